# A centre that shares its nodes among jobs, and wants no job under 20 to 30 minutes, as CSC does.
# These settings have not been tried at any such centre. Copy them to ../site.yaml, and adapt them.

account: project_0000000
partition: small
job_minutes: 30
max_jobs: 100
ranks_per_shard: 4
