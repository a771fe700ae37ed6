# config.yaml -> FKPP tables -> shards -> merged ensembles -> tables, figures and report.

import gc

# Python would search the objects of Snakemake's own imports for garbage again and again.
gc.freeze()


include: "workflow/rules/common.smk"
include: "workflow/rules/inputs.smk"
include: "workflow/rules/logs.smk"
include: "workflow/rules/sampling.smk"
include: "workflow/rules/outline.smk"
include: "workflow/rules/exact.smk"
include: "workflow/rules/presentation.smk"
include: "workflow/rules/checks.smk"


if not str(rules.table.output[0]).startswith("results/"):
    sys.exit("error: brwtip's module takes no prefix; its files go to results/<study>/")


rule all:
    """The whole study."""
    default_target: True
    localrule: True
    input:
        everything(MAIN),
