"""The model `BRW`: a branching random walk on a lattice, with any law of offspring and jumps.

In each step a particle draws an *outcome*, and is replaced by that outcome's children, its *brood*.
Each child then jumps independently. A user's law passes through these files in turn:

- `distributions.py` replaces any distribution of scipy.stats by a table of probabilities.
- `laws.py` checks the laws of jumps and of offspring, and puts them on whole numbers.
- `model.py` has `BRW` itself, which combines them into broods.
- `walk.py` turns the broods into arrays, and computes the walk's moments and limits.

The kernels are in `models/brw/`. See docs/models.md, "Any branching law".
"""
