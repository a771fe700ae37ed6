# yaml-language-server: $schema=schema.json
# A tip held far behind the front, from a speed of -0.85 times the front's up to nearly the front's.
study: low_tip
title: A tip held low
model: bbm
delta_x: [6]
log_moments_at: []
realizations: 1024
shard_size: 2e4
figures: [low_tip]

ensembles:
  - {T: 50, xmax: [-60, -45, -30, -15, 0, 15, 30, 45, 60]}
  - {T: 200, xmax: [-240, -180, -120, -60, 60, 180]}
  - {T: 200, xmax: [0, 120, 240], realizations: 2e4, log_moments_at: [6]}
  - {T: 200, realizations: 2e4, log_moments_at: [6]}
