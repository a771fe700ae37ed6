"""The FKPP table of BBM at every real time and place, for the sampler in `samplers/continuous/`.

Everything here is in *natural units*, in which the variance and the branching rate are 1. A place
is given as y = ξ - √2 τ, where ξ is the distance to the target and τ is the time left. So y is
measured in a frame that moves with the front, and stays small however large τ is.

- `grid.py` has the times and places at which the solution is computed.
- `equation.py` solves the FKPP equation there.
- `splines.py` interpolates the solution, in compiled code.
- `tip.py` reads the law of the tip from it.
- `table.py` builds the table for a question. It is the entry to this folder.

See docs/method.md, "BBM in continuous time".
"""
