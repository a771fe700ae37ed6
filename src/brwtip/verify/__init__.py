"""The checks behind `brwtip verify`, which compare the numerics with independent references.

- `cases.py` lists the cases: what is sampled, and what it is compared with.
- `comparisons.py` compares a sample with a reference, and gives a z-score for each quantity. The
  references are the exact solver, naive simulation, and the enumeration in `enumeration.py`.
- `solvers.py` compares the solver's methods with each other.
- `continuous.py` measures the error of the table that steers the trees of BBM.
- `weights.py` has the cases for weighted sums, E[λ^n], the mode of n and Z_T.
- `verdict.py` runs the cases, and judges all their scores together.

See docs/verification.md.
"""
