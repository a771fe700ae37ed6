# yaml-language-server: $schema=schema.json
# Figure 4.1 of M. Hofer, Branching Brownian Motion at the Tip (master's thesis, 2023).
study: thesis
title: The run of Hofer's thesis, on its own lattice
model:  # a particle steps left or right, and now and then splits as it does
  dt: 0.01
  dx: 0.1
  outcomes:
    - {p: 0.495, children: [-1]}
    - {p: 0.495, children: [1]}
    - {p: 0.005, children: [-1, -1]}
    - {p: 0.005, children: [1, 1]}
delta_x: [20, 50, 80, 100]
measure: workflow/configs/thesis.py
realizations: 5500
shard_size: 2750
exact_share: 0
figures: [limit_law]

ensembles:
  - {T: 5000, tip: 7131.6}  # 100 ahead of the first site at or beyond m_T, which alpha: 1 gives
