# yaml-language-server: $schema=schema.json
# Four models at one time and one window in their own units: γ0³ v'' T = 2000 and γ0 Δx = 30.
study: universality
title: One law of the tip for four branching walks
realizations: 4096
shard_size: 4096
figures: [universality]

ensembles:
  - &lattice {model: lattice, T: 1015, delta_x: 21}
  - &bbm {model: bbm, T: 1000, delta_x: 21.2}
  - &generations  # two children in every generation, with Gaussian jumps
    model: {offspring: 2, jump: {gaussian_sd: 1}, dx: 0.25}
    T: 1443
    delta_x: 25.5
  - &mortal  # death, and skewed jumps that depend on the brood
    model:
      dx: 0.5
      outcomes:
        - {p: 0.2, children: []}
        - {p: 0.5, children: [{-1: 0.5, 1: 0.5}]}
        - {p: 0.3, children: [-1, 1, {0: 0.9, 3: 0.1}]}
    T: 2760
    delta_x: 19.5
  - {<<: *lattice, alpha: 0.6}
  - {<<: *bbm, alpha: 0.6}
  - {<<: *generations, alpha: 0.6}
  - {<<: *mortal, alpha: 0.6}
