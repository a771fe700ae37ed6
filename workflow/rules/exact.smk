rule exact:
    input:
        means_for,
    output:
        "results/{study}/exact/{key}.h5",
    params:
        brwtip=BRWTIP,
        flags=lambda wildcards: jobs.solve_flags(solve_of(wildcards)),
        means=lambda wildcards, input: "--means" if input else "",
        log=log_folder,
    # The longest first, so that none is left to finish alone.
    priority: lambda wildcards: round(solve_of(wildcards).cost.seconds)
    resources:
        **requests(lambda wildcards: solve_of(wildcards).cost),
    shell:
        logged("{params.brwtip} exact {params.flags} {params.means} {input:q} -o {output:q}")


rule data:
    """Everything that the analysis reads."""
    localrule: True
    input:
        MAIN.data,
