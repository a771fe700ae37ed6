# yaml-language-server: $schema=schema.json
# The leap sampler's bias against its threshold.
study: bias
title: Bias of the leap sampler against its threshold
delta_x: [2, 5, 10, 30]
log_moments_at: [2, 5, 10, 30]
realizations: 1e5
shard_size: 5e4
figures: [bias]

ensembles:
  - {T: 100, threshold: 3}
  - {T: 100, threshold: 10}
  - {T: 100, threshold: 30}
  - {T: 100, realizations: 2e5}
  - {T: 100, xmin: 145, threshold: 3}
  - {T: 100, xmin: 145, threshold: 10}
  - {T: 100, xmin: 145, threshold: 30}
  - {T: 100, xmin: 145, realizations: 4e5}
  - {T: 2000, threshold: 3, realizations: 1e4}
  - {T: 2000, threshold: 10, realizations: 1e4}
  - {T: 2000, realizations: 1e4}
  - {T: 2000, xmin: 2800, threshold: 3, realizations: 2e4}
  - {T: 2000, xmin: 2800, threshold: 10, realizations: 2e4}
  - {T: 2000, xmin: 2800, realizations: 2e4}
