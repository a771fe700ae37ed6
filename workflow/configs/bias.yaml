# yaml-language-server: $schema=schema.json
# The leap sampler's bias: against its threshold, and at a coarse one against T and the window.
study: bias
title: Bias of the leap sampler
delta_x: [2, 5, 30]
log_moments_at: [2, 5, 30]
realizations: 4e4
shard_size: 2e5
figures: [bias, gaps]

# Ensembles of one problem need different seeds, or they would share their tips.
ensembles:
  - {T: 100, realizations: 4e5, delta_x: [2, 5], log_moments_at: [2, 5]}
  - {T: 100, xmin: 145, realizations: 1e6, delta_x: [2, 5], log_moments_at: [2, 5]}
  - {T: 100, seed: 2, threshold: 2}
  - {T: 100, seed: 3, threshold: 10, leaders: 4}
  - {T: 100, xmin: 145, seed: 2, threshold: 2}
  - {T: 100, xmin: 145, seed: 3, threshold: 10, leaders: 4}
  - {T: 100, model: bbm, realizations: 2e4, leaders: 4}
  - {T: 100, xmin: 147, model: bbm, realizations: 2e4, leaders: 4}
  - {T: 2000, realizations: 16000, leaders: 4}
  - {T: 2000, seed: 2, threshold: 2, realizations: 8000, delta_x: [2, 5, 30, 90], log_moments_at: [2, 5, 30, 90]}
  - {T: 16000, threshold: 2, realizations: 2048, delta_x: [2, 5, 30, 90], log_moments_at: [2, 5, 30, 90]}
