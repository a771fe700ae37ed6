"""The exact solver: the law of the tip, and of the count n in a window, without sampling.

Nearly everything follows from the generating function E[λ^n], which obeys the FKPP equation. See
docs/exact.md, "The generating function". A value passes through these modules, from the top down:

- `exact.py` and `front.py` hold the objects that `brwtip.exact` and `brwtip.front` return.
- `refinement.py` chooses a method for the question, by the rules in `applicability.py`.
- `log_count.py` turns E[λ^n] into the law of ln n, and `small_counts.py` into p_n and the gaps.
- `mode.py` finds the mode of n, and `sharp_law.py` the law of a sum that few particles carry. Both
  take E[λ^n] at complex λ, by `series.py`.
- `recursion/`, `implicit/` and `untilted/` are the three methods that compute E[λ^n]. They share
  the interface in `method.py`. See docs/exact.md, "The methods".
- `window.py` gives the methods their start: the factor of a particle at each depth. `weights.py`
  does so for any weight in place of the count, with `continuum.py` for bbm.

`checks.py` tests the results before they are returned, and `lambdas.py` the values of λ that a user
gives. `request.py` describes what a command or a study asks for, and estimates its cost from the
work in `efforts.py`.

These terms are used throughout:

- A *question* is a model, a final time T and a condition on the tip.
- `size` is the window's Δx in the model's units, and `span` is the same length in sites.
- `log_complement` is ln(1 - λ). A large n needs a λ so near 1 that a double could not hold it.
- An *argument* stands for a λ in a call of a method. It is ln(1 - λ) for a count, and ln(-ln λ) for
  a weighted sum S. With a weight, n in any name or formula stands for S.
- A *refinement sequence* is one method on ever finer grids, and each grid is a *level* of it. The
  changes from level to level give the error. A method without a grid has a single level.
"""
