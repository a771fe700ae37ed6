"""The FKPP table: the solution u(τ, ξ) by which the samplers and the solver are steered.

u(τ, ξ) is the probability that one particle has, after a time τ, a descendant at a distance ξ ahead
of it or farther. A sampler that runs forwards in time t needs u at τ = T - t, and so reads the
table backwards. See docs/method.md, "The FKPP equation" and "The FKPP table". Lengths here are in
sites, and times in steps.

A *row* is u at one time, and a *slab* is a run of rows in flat arrays. A *table* stores a few rows
as checkpoints, and replays the others on demand. Far ahead u is too small for a double, so a row
holds it times exp(θξ), where θ is the *tilt*. Far behind the front, u levels off at the *survival
probability*, that any particle is alive.

Callers start from `building.build_table`. The other files are best read in this order:

- `frame.py` and `rows.py`: how a row is stored, and which sites it keeps.
- `interface.py` and `stepwise.py`: how a row is advanced, with each model's kernels from `models/`.
  The linear part is left to `convolution.py`.
- `slabs.py` and `table.py`: the checkpoints and their replay. `tails.py` reads the last row as the
  law of the tip.
- `truncation.py`, with `shifts.py`: a short cut for the wide rows of a long time.
- `untilted.py`: rows without a tilt, for a tip far behind the front or a walk without a front.

`continuous/` is a table of another kind, which shares nothing with these. It serves trees of BBM.
"""
