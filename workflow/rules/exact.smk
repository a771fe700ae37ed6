from brwtip.study.solving import as_text


rule exact:
    """One run of the solver serves several ensembles and windows."""
    output:
        update(RESULTS + "/exact/{key}.h5"),
    params:
        task=exact_task,
        brwtip=BRWTIP,
        asked=lambda wildcards: as_text(solve_of(wildcards)),
        # Other files in the folder are from earlier configurations, and go if this job is forced.
        study_keys=lambda wildcards: list(STUDIES[wildcards.study].solves),
        log=log_folder,
    # The longest first, so that none is left to finish alone.
    priority: lambda wildcards: round(exact_task(wildcards).seconds)
    resources:
        **requests(exact_task),
    shell:
        logged("{params.brwtip} solve {params.asked:q} -o {output:q}")


rule data:
    """Everything that the analysis reads."""
    localrule: True
    input:
        MAIN.data,
