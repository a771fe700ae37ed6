# yaml-language-server: $schema=schema.json
# What the paper leaves open: continuous branching Brownian motion, gaps, genealogy, and how the
# long tail of n forms.
study: outlook
title: Branching Brownian motion, gaps and genealogy
model: bbm
realizations: 8192
shard_size: 4096
delta_x: [0, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30]
leaders: 7
figures: [1, 4, 7, gaps, ancestors, long_tails]
fits: {mean: [10, 30], typical: [5, 15]}
shown: {delta_x: [10, 20, 30]}

ensembles:
  - {T: 1000}
  - {T: 1000, alpha: 0.9}
  - {T: 1000, model: lattice}
  - {T: 1000, xmin: 1400, model: lattice}
  - {T: 1000, model: lattice, sampler: tree, delta_x: [2], leaders: 2, realizations: 1024}
  - {T: 1000, xmin: 1400, model: lattice, sampler: tree, delta_x: [4], leaders: 2, realizations: 2048}
  - {T: 8000, alpha: 0.6, model: lattice, delta_x: [60], realizations: 1024, log_moments_at: [],
     measure: workflow/configs/long_tails.py}
