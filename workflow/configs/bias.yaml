# yaml-language-server: $schema=schema.json
# The leap sampler's bias. The sizes and the criteria are fixed before the run.
#   A free tip of the lattice: |estimate| + 2 errors, of <ln n> and of ln <n>, is under 0.005 at
#   T = 100, and under 0.012 at T = 4000.
#   The others at the default threshold: no |z| passes Bonferroni's bound at 1%.
study: bias
title: Bias of the leap sampler
delta_x: [2, 30, 90]
log_moments_at: [2, 30, 90]
shard_size: 5e4
figures: [bias, gaps]

ensembles:
  - {T: 100, realizations: 1.2e6}
  - {T: 100, xmin: 145, realizations: 6e5}
  - {T: 4000, realizations: 2e5, leaders: 4}
  # Up to a quarter of an hour each, on one recent core.
  - {T: 4000, xmin: 5600, realizations: 1.5e5, leaders: 4}
  - {T: 2000, model: bbm, realizations: 2e5, leaders: 4}
  - {T: 2000, realizations: 3e5, model: {offspring: 2, jump: {gaussian_sd: 1}, dx: 0.25}}
  - T: 4000
    realizations: 2e5
    delta_x: [2, 10, 30]
    log_moments_at: [2, 10, 30]
    model:
      dx: 0.5
      outcomes:
        - {p: 0.2, children: []}
        - {p: 0.5, children: [{-1: 0.5, 1: 0.5}]}
        - {p: 0.3, children: [-1, 1, {0: 0.9, 3: 0.1}]}
  # Low thresholds amplify the bias. They need seeds of their own, or they would share their tips.
  - {T: [100, 4000], seed: 2, threshold: 2, realizations: 4e4}
  - {T: [100, 4000], seed: 3, threshold: 10, realizations: 4e4}
