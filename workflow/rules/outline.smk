rule outline:
    """The one realization that a study draws."""
    output:
        "results/{study}/outline/{key}.h5",
    params:
        brwtip=BRWTIP,
        flags=lambda wildcards: jobs.flags(outlined(wildcards)),
        log=log_folder,
    resources:
        **requests(lambda wildcards: cost.outline_cost(outlined(wildcards))),
    shell:
        logged("{params.brwtip} outline {params.flags} -o {output:q}")
