# The profile of `snakemake --profile slurm`. Your account and partition go in ../site.yaml.
executor: slurm
jobs: 500
retries: 2
latency-wait: 60
# squeue is asked after twelve times this many seconds, and never more often than after six times.
# A job's success is learnt from its receipt, without that wait.
slurm-init-seconds-before-status-checks: 5
# Slurm's own logs say why a job was ended.
slurm-keep-successful-logs: true
slurm-delete-logfiles-older-than: 0
# All but source-cache, which Snakemake would keep in a home that may be read-only.
shared-fs-usage:
  [persistence, input-output, sources, storage-local-copies, software-deployment, software-deployment-cache]
