"""The solver's method for a tip far behind the front, and for walks that have no front.

Tilted rows cannot serve there, so this method advances untilted rows through every step, once for
each λ. See docs/exact.md, "The methods", and docs/method.md, "Both tails".

- `method.py` is the `Method` itself, which reads the tip's law and E[λ^n] from the last row.
- `start.py` gives the first row for a window and a λ, and `rows.py` advances it to the time T.
- `band.py` finds the few sites of each row that matter for a tip held low.
- `first_branching.py` has the law of the first branching's time, which needs untilted rows for any
  question.
"""
