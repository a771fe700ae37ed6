# A centre that bills whole nodes for at least 15 minutes and allows few queued jobs, as TACC does.
# These settings have not been tried at any such centre. Copy them to ../site.yaml, and adapt them.
# Start Snakemake on a login node, since the compute nodes may not submit jobs. A study of under
# 15 node-minutes costs less inside one allocation: see docs/slurm.md.

account: MY-ALLOCATION
partition: normal
whole_node_cpus: 56
job_minutes: 120
max_jobs: 20
ranks_per_shard: 4
