# A centre that gives every job whole nodes, as LUMI's partition `standard` and Trillium do.
# These settings have not been tried at any such centre. Copy them to ../site.yaml, and adapt them.

account: project_0000000
partition: standard
whole_node_cpus: 128   # count cores, not hardware threads
job_minutes: 60
ranks_per_shard: 8     # so 16 shards run side by side
