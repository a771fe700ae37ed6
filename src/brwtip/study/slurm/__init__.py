"""A layer over Snakemake's Slurm plugin, so that a run finishes or says why it does not.

Snakemake calls each run of a rule a job. Here that is a *task*, and a *Slurm job* runs several.
`extension.py` puts this layer in the plugin's place. Its executor is four classes, each built on
the one before:

- `requesting.py` writes a job's `sbatch` command, from its `request.py` and with its `script.py`.
- `submitting.py` gets Slurm to accept the job, at the `pace.py` that computing centres ask for.
- `dispatching.py` gathers Snakemake's tasks into the jobs of `bundles.py`.
- `watching.py` follows each job to its end, with the records of `following.py`.

A job runs `worker.py`, and speaks with the run through the two files of `orders.py`. What Slurm
tells is read by `queue.py`, `partitions.py` and `policy.py`, through `commands.py`, and is judged
by `obstacles.py`. `preview.py` shows the jobs for `brwtip plan`. See docs/slurm.md.

Snakemake's own groups are not used, because a group is retried and touched as a whole, and needs
settings in a profile.
"""

PLUGIN = "snakemake-executor-plugin-slurm"
