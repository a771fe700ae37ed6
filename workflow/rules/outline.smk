rule outline:
    """The one realization that a study draws."""
    output:
        update(RESULTS + "/outline/{key}.h5"),
    params:
        task=outline_task,
        brwtip=BRWTIP,
        flags=lambda wildcards: jobs.flags(outlined(wildcards)),
        log=log_folder,
    # Ordered with the exact values, the longest first.
    priority: lambda wildcards: round(outline_task(wildcards).seconds)
    resources:
        **requests(outline_task),
    shell:
        logged("{params.brwtip} outline {params.flags} -o {output:q}")
