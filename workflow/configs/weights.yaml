# yaml-language-server: $schema=schema.json
# Sums over the particles other than their count: the derivative martingale, a polymer's partition
# function, and the generating function at T = inf.
study: weights
title: The Lalley-Sellke frame, the polymer and the generating function
realizations: 8192
shard_size: 8192
figures: [lalley_sellke, polymer, scaling_form]
log_moments_at: []

ensembles:
  # Each window holds Z_T, which takes about 5 √T.
  - {T: 10, delta_x: 35, measure: workflow/configs/lalley_sellke.py}
  - {T: 100, delta_x: 65, measure: workflow/configs/lalley_sellke.py}
  - {T: 1000, delta_x: 170, measure: workflow/configs/lalley_sellke.py}
  - {T: 4000, delta_x: 320, measure: workflow/configs/lalley_sellke.py}
  # The two β lie on either side of γ0 = 1.43.
  - {T: 1000, delta_x: 10, log_moments_at: 10, polymer_beta: [1, 2],
     measure: workflow/configs/polymer.py}
  - {T: 1000, xmin: 1400, delta_x: 10, log_moments_at: 10, polymer_beta: [1, 2],
     measure: workflow/configs/polymer.py}
  - {T: inf, xmin: inf, model: bbm, delta_x: [25, 50, 100, 200, 400, 800]}
