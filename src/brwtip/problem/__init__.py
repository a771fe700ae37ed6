"""The statement of a problem: which branching process, until when, and under what condition.

Nothing here samples or solves, and nothing imports numba. All later layers start from these
objects, each of which builds on the one before:

- A `Model` (`model.py`) is a branching process as a user states it, in *model units* of length and
  time. There are three kinds: `lattice.py`, `bbm.py` and `brw/`, which `kinds.py` lists.
- A `Walk` (`walks.py`) is a model in *grid units*, which are sites and steps. The numerical code
  works with walks.
- A `Question` (`question.py`) is a model, a final time T and a `Condition` (`conditions.py`) on the
  *tip* X, the rightmost position at time T. It determines an FKPP table, and exact values.
- A `Spec` (`spec.py`) is a question with all else that determines its samples, such as the sampler,
  the seed and the *windows* [X - Δx, X] in which particles are counted (`windows.py`).

`cost.py` estimates the time, memory and disk that a question or a spec will take.
`continuous.py` puts a question about BBM into the units of its tree sampler, and has its limits.
"""
