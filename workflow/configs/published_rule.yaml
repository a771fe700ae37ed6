# yaml-language-server: $schema=schema.json
# The check in the paper's closing note: its marked-particle rule against the corrected one.
study: published_rule
title: The published rule against the corrected one
sampler: step
realizations: 1024
shard_size: 512
delta_x: [0, 1, 2, 3, 4, 5]
log_moments_at: [1, 2, 3, 4, 5]
figures: [published_rule]

ensembles:
  - {T: 1000, xmin: 1400}
  - {T: 1000, xmin: 1400, rule: published}
