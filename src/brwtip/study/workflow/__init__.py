"""Where brwtip meets Snakemake: the study that a command line means, hooks, and the display."""
