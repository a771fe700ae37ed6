rule outline:
    """The one realization that a study draws."""
    output:
        "results/{study}/outline/{key}.h5",
    params:
        brwtip=BRWTIP,
        flags=lambda wildcards: jobs.flags(outlined(wildcards)),
        to_log=logged(),
    resources:
        **requests(lambda wildcards: cost.outline_cost(outlined(wildcards))),
    shell:
        "{params.brwtip} outline {params.flags} -o {output:q} {params.to_log}"
