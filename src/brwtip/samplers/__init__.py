"""The samplers, which draw realizations of a branching walk from its FKPP table.

Each sampler reads u(τ, ξ) from the table, and uses it to steer the tip to its condition and to drop
the particles that will never come near the tip. See docs/method.md.

- `leap/` is the fast default. It takes many steps at once, and replaces crowded particles by their
  mean density.
- `step.py` is the reference. It moves the particles of each site by one δt at a time.
- `tree.py` follows every particle alone, and so gives a family tree (`genealogy.py`).
- `continuous/` is the tree sampler for BBM. It needs no lattice, and works up to T = ∞.
- `naive.py` simulates the definition of the walk. It serves only to check the others.

On a lattice, the step and tree samplers share their rule for one step, which is in `stepwise/`.
`history.py` replays the step sampler with snapshots.

`run/recording.py` calls a sampler with one random generator for each realization (`streams.py`),
and gets back the particles of each at the final time (`final_particles.py`).
"""
