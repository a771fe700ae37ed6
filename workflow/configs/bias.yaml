# yaml-language-server: $schema=schema.json
# The leap sampler's bias: against its threshold, and at a coarse one against T and the window.
study: bias
title: Bias of the leap sampler
delta_x: [2, 5, 30]
log_moments_at: [2, 5, 30]
realizations: 4e4
shard_size: 1e5
figures: [bias, gaps]

ensembles:
  # Each has a seed of its own, or they would share their tips.
  - {T: 100, threshold: 2, seed: 2}
  - {T: 100, threshold: 10, seed: 3}
  - {T: 100, realizations: 4e5, leaders: 4}
  - {T: 100, xmin: 145, threshold: 2, seed: 2}
  - {T: 100, xmin: 145, threshold: 10, seed: 3}
  - {T: 100, xmin: 145, realizations: 5e5, leaders: 4}
  - {T: 100, model: bbm, threshold: 2, seed: 2, realizations: 1e4}
  - {T: 100, model: bbm, realizations: 3e4, leaders: 4}
  - {T: 100, xmin: 147, model: bbm, realizations: 3e4, leaders: 4}
  - {T: 2000, realizations: 16000}
  - {T: 2000, threshold: 2, seed: 2, realizations: 8000, delta_x: [2, 5, 30, 90], log_moments_at: [2, 5, 30, 90]}
  - {T: 16000, threshold: 2, seed: 2, realizations: 2048, delta_x: [2, 5, 30, 90], log_moments_at: [2, 5, 30, 90]}
