"""Where brwtip meets Snakemake. The rules in workflow/rules/common.smk call this package.

- `opening.py` finds the cluster and the study that a command line, or a module's `config`, means.
- `hooks.py` acts as a run starts, and when Snakemake deletes a study's files.
- `console.py` is the logger plugin that shows one line of progress. It learns of the run from
  `run.py`, and of each job's progress from `tally.py`.
"""
