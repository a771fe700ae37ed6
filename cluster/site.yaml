# Your cluster. Nothing here changes the data or makes finished shards run again.

account:     # Slurm account; empty for your default
partition:   # Slurm partition; empty for the cluster's default
ranks_per_shard: 2

# Inside a Slurm job; `-n RANKS` is appended. Without the last flag, ranks outlive a killed one.
launcher: srun --mpi=pmi2 --kill-on-bad-exit
local_launcher: mpiexec     # with `snakemake --cores N`
mpi_library:                # path of the site's libmpi.so; empty for the mpich wheel
