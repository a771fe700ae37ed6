# yaml-language-server: $schema=workflow/configs/schema.json
# The study of Le, Mueller and Munier, arXiv:2003.04362. Keys: docs/configuration.md.
study: paper
title: The tip of a branching random walk, to T = 16000 and T = ∞
seed: 1
model: {dt: 0.01, dx: 0.1}   # so p_branch = 0.01, and p_left = p_right = 0.495
realizations: 4096
shard_size: 2048
delta_x: [0, 1, 2, 3, 5, 7, {from: 10, to: 90, step: 5}]

ensembles:
  - {T: 1000, xmin: 1400}
  - {T: 2000, xmin: 2800}
  - {T: 4000, xmin: 5600}
  - {T: 8000, xmin: 11185}
  - {T: 16000, xmin: 22350}
  - {T: [1000, 2000, 4000, 8000]}
  # Solved exactly, and not sampled: the limit that the paper's conjecture is about.
  - T: inf
    xmin: inf
    delta_x: [0, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 40, 50, 60, 75, 90, 110, 140, 180, 240, 320, 450, 650, 1000]

fits:
  mean: [10, 90]      # range of Δx for (c̄, ā)
  gumbel: 30          # Δx for the Gumbel c
  typical: [10, 50]   # range of Δx for (c, ζ): inside the scaling region at T = 16000

shown: {depth: 100}   # Figure 2 keeps what ends beyond Xmin - 100
