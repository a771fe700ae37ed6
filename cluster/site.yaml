# Your cluster. Nothing here changes the data or makes finished shards run again.
# An empty key means Slurm's default, or no limit.

account:
partition:
qos:
constraint:      # features that the nodes must have
reservation:
job_minutes: 20  # light work is packed into jobs of about this length
whole_node_cpus: # the CPUs of a node, only where every job is given whole nodes
max_minutes:     # longest job, if less than the partition allows
max_jobs:        # jobs queued or running at once
sbatch_options:  # further words for sbatch, such as --mail-type=FAIL
setup:           # shell lines that start each job, such as [module load openmpi]

ranks_per_shard: 2
# Inside a Slurm job; `-n RANKS` is appended. Without the last flag, ranks outlive a killed one.
launcher: srun --mpi=pmi2 --kill-on-bad-exit
local_launcher: mpiexec     # with `snakemake --cores N`
mpi_library:                # path of the site's libmpi.so; empty for the mpich wheel
