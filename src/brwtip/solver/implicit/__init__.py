"""The implicit scheme: exact values at a cost that grows as ln T, for bbm and for fine lattices.

Seen from the front, the solution changes on the scale of the time itself, so an implicit scheme can
take steps in proportion to t. See docs/exact.md, "The methods". The modules are best read in this
order:

- `equation.py` states the equations for the two functions w and d, their units, and their start.
- `grids.py` chooses the nodes and times for a question. A `fineness` divides every spacing.
- `stepping.py` takes the time steps, with weights from `stencils.py`. It advances several values of
  λ at once, in the SIMD vectors of `vectors.py`.
- `weighted_start.py` adds the nodes and the start that bbm needs for a weight.
- `run.py` puts these together into one run, from the start to the final time.
- `readout.py` turns the final d into probabilities.
- `method.py` presents all this as a `Method`, and lets questions share their runs.
- `ancestor.py` gives the law of the common ancestor's time in bbm.
"""
