"""Running the samplers and the solver: what lies between a user's call and the numerics.

An ensemble is cut into shards, which are the ranges of realizations of single jobs, and a shard
into batches, which are sampled and saved at once. From the outside in:

- `shard.py` makes the file of one shard, and `batches.py` finds which batches it still lacks.
- `communicator.py` and `launch.py` connect the MPI ranks that share a shard.
- `sampling.py` samples a list of batches, on several cores through `workers.py`. `brwtip.sample`
  enters here.
- `recording.py` calls the sampler for one batch, and turns its realizations into columns.
  `algorithms.py` lists the samplers, each with its table.
- `measuring/` runs a user's own measurement on each realization.

`exact.py` runs the exact solver for the command line and for studies.
"""
