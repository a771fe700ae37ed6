# yaml-language-server: $schema=schema.json
# Past the paper's largest time, towards the limit law of (γ0 Δx - ln n) / Δx^(2/3).
# alpha = 0.6 puts Xmin a distance √T ahead of the front; each widest Δx is just inside it.
study: beyond
title: Towards the limit law, to T = 100,000
realizations: 2048
log_moments_at: []
figures: [limit_law]

ensembles:
  - {T: 1000, alpha: 0.6, delta_x: [5, 10, 20, 30], log_moments_at: [30]}
  - {T: 4000, alpha: 0.6, delta_x: [5, 10, 20, 30, 60], log_moments_at: [60]}
  - {T: 16000, alpha: 0.6, delta_x: [5, 10, 20, 30, 60, 120]}
  - {T: 1e5, alpha: 0.6, delta_x: [5, 10, 20, 30, 60, 120, 200, 300], log_moments_at: [5],
     realizations: 1024, shard_size: 512}
