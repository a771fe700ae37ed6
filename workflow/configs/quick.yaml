# yaml-language-server: $schema=schema.json
# Every figure of the paper, from smaller ensembles: a few minutes on two cores.
study: quick
title: The paper's figures, to T = 2000
realizations: 2048
shard_size: 2048
exact_share: 1
delta_x: [0, 1, 2, 3, 5, 7, {from: 10, to: 60, step: 5}]

ensembles:
  - {T: 500, alpha: 0.9}
  - {T: 1000, xmin: 1400}
  - {T: 2000, xmin: 2800}
  - {T: [500, 1000, 2000]}
  - {T: inf, xmin: inf, delta_x: [0, 2, 5, 10, 15, 20, 30, 45, 60]}

fits: {mean: [10, 60], typical: [5, 20]}
shown: {delta_x: [10, 30, 60], T: 1000, depth: 100}
