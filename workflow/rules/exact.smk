from brwtip.solver.request import cost_of
from brwtip.study.solving import as_text


rule exact:
    """One run of the solver serves several ensembles and windows."""
    output:
        "results/{study}/exact/{key}.h5",
    params:
        brwtip=BRWTIP,
        asked=lambda wildcards: as_text(solve_of(wildcards)),
        # Other files in the folder are from earlier configurations, and go if this job is forced.
        study_keys=lambda wildcards: list(STUDIES[wildcards.study].solves),
        log=log_folder,
    # The longest first, so that none is left to finish alone.
    priority: lambda wildcards: round(cost_of(solve_of(wildcards)).seconds)
    resources:
        **requests(lambda wildcards: cost_of(solve_of(wildcards))),
    shell:
        logged("{params.brwtip} solve {params.asked:q} -o {output:q}")


rule data:
    """Everything that the analysis reads."""
    localrule: True
    input:
        MAIN.data,
