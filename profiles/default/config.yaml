# Snakemake reads this on every run, local or not.

# One line of progress, in place of an account of every job.
logger: brwtip
# File names carry a digest of their parameters, so only a newer input calls for a rerun.
rerun-triggers: [mtime]
# Files appear by rename and are never half-written: what a killed run left behind is good.
ignore-incomplete: true
keep-incomplete: true
# Two copies of a job do no harm, while the lock of a killed run would block the next one.
nolock: true
keep-going: true
# The default solves an integer programme in each round, which is slow for thousands of shards.
scheduler: greedy
# All but source-cache, which Snakemake would keep in a home that may be read-only.
shared-fs-usage:
  [persistence, input-output, sources, storage-local-copies, software-deployment, software-deployment-cache]
