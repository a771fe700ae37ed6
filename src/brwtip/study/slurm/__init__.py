"""A layer over Snakemake's Slurm plugin, so that a run finishes or says why it does not."""

PLUGIN = "snakemake-executor-plugin-slurm"
