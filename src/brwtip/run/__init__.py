"""Running a shard: MPI ranks, batches kept on disk, and progress."""
