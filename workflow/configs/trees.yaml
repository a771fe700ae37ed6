# yaml-language-server: $schema=schema.json
# Exact trees of branching Brownian motion: one is drawn, and two ensembles are sampled at T = inf.
study: trees
title: The tip of BBM at infinite time
model: bbm
sampler: tree
realizations: 16384
shard_size: 4096
leaders: 4
beta: 4  # The particles behind the window then hold only about 1e-3 of a pair's weight.
figures: [tree, gaps, genealogy]

ensembles:
  - {T: inf, delta_x: [1, 2, 3]}
  - {T: inf, xmin: inf, delta_x: [1, 2, 3, 5]}
  - {T: 100, xmin: 143, delta_x: [1, 3, 5], leaders: 0, realizations: 1024}
