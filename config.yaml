# The study of Le, Mueller and Munier, arXiv:2003.04362. Keys: docs/configuration.md.
study: paper
title: The tip of a branching random walk, to T = 16000
seed: 1
model: {dt: 0.01, dx: 0.1, p_left: 0.495, p_right: 0.495, p_branch: 0.01}
realizations: 4096
delta_x: [0, 1, 2, 3, 5, 7, 10, 15, 20, 25, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75, 80, 85, 90]

ensembles:
  - {T: 1000, xmin: 1400}
  - {T: 2000, xmin: 2800}
  - {T: 4000, xmin: 5600}
  - {T: 8000, xmin: 11185}
  - {T: 16000, xmin: 22350, log_moments_at: [10, 30]}
  - {T: 1000}
  - {T: 2000}
  - {T: 4000}
  - {T: 8000}

fits:
  mean: [10, 90]      # range of Δx for (c̄, ā)
  gumbel: 30          # Δx for the Gumbel c
  typical: [10, 50]   # range of Δx for (c, ζ): inside the scaling region at T = 16000
