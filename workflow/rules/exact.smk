SOLVES = {(name, solve.key): solve for name, layout in STUDIES.items() for solve in layout.solves}


def solve_of(wildcards):
    return SOLVES[wildcards.study, wildcards.key]


def means_for(wildcards):
    layout, solve = STUDIES[wildcards.study], solve_of(wildcards)
    means = layout.solves[solve]
    return source_for(layout.exact(solve), layout.exact(means)) if means else []


rule exact:
    input:
        means_for,
    output:
        "results/{study}/exact/{key}.h5",
    params:
        flags=lambda wildcards: jobs.solve_flags(solve_of(wildcards)),
        means=lambda wildcards, input: "--means" if input else "",
        log=log_folder,
    resources:
        **requests(lambda wildcards: solve_of(wildcards).cost),
    shell:
        "{BRWTIP} exact {params.flags} {params.means} {input:q} -o {output:q} " + LOGGED


rule data:
    """Everything that the analysis reads."""
    localrule: True
    input:
        MAIN.data,
