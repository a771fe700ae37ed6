rule exact:
    """One run of the solver serves several ensembles and windows."""
    output:
        "results/{study}/exact/{key}.h5",
    params:
        brwtip=BRWTIP,
        asked=lambda wildcards: solve_of(wildcards).text,
        # Other files in the folder are from earlier configurations, and go if this job is forced.
        study_keys=lambda wildcards: [solve.key for solve in STUDIES[wildcards.study].solves],
        log=log_folder,
    # The longest first, so that none is left to finish alone.
    priority: lambda wildcards: round(solve_of(wildcards).cost.seconds)
    resources:
        **requests(lambda wildcards: solve_of(wildcards).cost),
    shell:
        logged("{params.brwtip} solve {params.asked:q} -o {output:q}")


rule data:
    """Everything that the analysis reads."""
    localrule: True
    input:
        MAIN.data,
