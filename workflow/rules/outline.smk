def outlined(wildcards):
    (spec,) = STUDIES[wildcards.study].histories.values()
    return spec


rule outline:
    """The realization of Figure 2."""
    output:
        "results/{study}/outline/{key}.h5",
    params:
        flags=lambda wildcards: jobs.flags(outlined(wildcards)),
        log=log_folder,
    resources:
        **requests(lambda wildcards: cost.outline_cost(outlined(wildcards))),
    shell:
        "{BRWTIP} outline {params.flags} -o {output:q} " + LOGGED
