# yaml-language-server: $schema=schema.json
# Every figure of the paper, from smaller ensembles: a few minutes on two cores.
study: quick
title: The paper's figures, to T = 2000
realizations: 2048
shard_size: 2048
delta_x: [0, 2, 5, 7, 10, 15, 20, 30, 40, 50, 60]

ensembles:
  - {T: 500, alpha: 0.9}
  - {T: 1000, xmin: 1400}
  - {T: 2000, xmin: 2800}
  - {T: [500, 1000, 2000]}
  - {T: inf, xmin: inf}

fits: {mean: [10, 60], typical: [5, 20]}
shown: {delta_x: [10, 30, 60], T: 1000}
