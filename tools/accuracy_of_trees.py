"""Measures what the tree sampler for bbm is compared with, and prints three Markdown tables.

They are the tables of docs/verification.md, "Trees of BBM":

- `exact` sets the tree sampler beside the exact solver.
- `leap` sets the leap sampler beside the tree sampler, also in what the solver cannot give.
- `published` gives the bias of the paper's rule.

Run as `python tools/accuracy_of_trees.py [table ...]`. All three take about an hour on one core.
"""

import sys
from math import hypot, inf
from typing import Any

import numpy as np

import brwtip
from brwtip.estimates.estimators import jackknife_mean, with_error
from brwtip.support.arrays import Floats

# With this many trees, a bias of 0.005 in ⟨ln n⟩ is three standard errors.
AGAINST_EXACT = 400_000
AGAINST_LEAP = PUBLISHED = 100_000


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_head(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def sampled(T: float, xmin: float | None, **settings: Any) -> brwtip.Ensemble:
    return brwtip.sample(T, xmin, **{"model": "bbm", "sampler": "tree"} | settings)


def against_exact() -> None:
    """Print the sampled values less the exact ones, for Δx = 2."""
    print_head("T", "Xmin", "ln ⟨n⟩", "⟨ln n⟩", "s.d. of ln n")
    for T, xmin in [(20, None), (300, None), (300, 430), (inf, inf), (1e6, None), (inf, None)]:
        ensemble = sampled(T, xmin, delta_x=2, n=AGAINST_EXACT)
        solver, found = ensemble.exact(), ensemble.summary().loc[2]
        exact = solver.ln_mean_n(2), *solver.ln_n_moments(2)
        cells = [
            with_error(found[name] - value, found[f"{name}_error"])
            for name, value in zip(("ln_mean_n", "mean_ln_n", "sd_ln_n"), exact, strict=True)
        ]
        print_row(f"{T:g}", xmin or "free", *cells)


def observables(ensemble: brwtip.Ensemble) -> dict[str, Floats]:
    """Return what the two samplers are compared in, with one value for each realization."""
    near, far = ensemble.log_n.T
    # A leader that is missing is put on the window's edge.
    depths = np.nan_to_num(ensemble.tip[:, None] - ensemble["leaders"], nan=ensemble.delta_x[-1])
    return {
        "⟨ln n⟩ at Δx = 2": near,
        "⟨ln n⟩ at Δx = 4": far,
        "covariance of these two": (near - near.mean()) * (far - far.mean()),
        "covariance of the first gap and ln n at Δx = 4": depths[:, 1] * (far - far.mean()),
        "mean depth of the 10th particle": depths[:, 9],
        "mean depth of the 300th particle": depths[:, 299],
    }


def against_leap() -> None:
    """Print the leap sampler's values less the tree sampler's."""
    questions = {"T = 20, free": (20, None), "T = 300, Xmin = 430": (300, 430)}
    settings = {"delta_x": [2, 4], "leaders": 300, "n": AGAINST_LEAP}
    rows: dict[str, list[str]] = {}
    for T, xmin in questions.values():
        leap, tree = (
            observables(sampled(T, xmin, sampler=s, **settings)) for s in ("leap", "tree")
        )
        for name in leap:
            (ours, error), (theirs, other) = jackknife_mean(leap[name]), jackknife_mean(tree[name])
            rows.setdefault(name, []).append(with_error(float(ours - theirs), hypot(error, other)))
    print_head("leap less tree", *questions)
    for name, cells in rows.items():
        print_row(name, *cells)


def published_bias() -> None:
    """Print ⟨ln n⟩ under the published rule, less the exact value."""
    sizes = [0.5, 1, 2, 3]
    print_head("T", "Xmin", *(f"Δx = {size}" for size in sizes))
    for T, xmin in [(3, 6), (300, 430), (inf, inf)]:
        found = sampled(T, xmin, delta_x=sizes, n=PUBLISHED, rule="published").summary()
        shifts = found["mean_ln_n"] - brwtip.exact(T, xmin, model="bbm").ln_n_moments(sizes)[0]
        print_row(T, xmin, *map(with_error, shifts, found["mean_ln_n_error"]))


TABLES = {"exact": against_exact, "leap": against_leap, "published": published_bias}

if __name__ == "__main__":
    for table in sys.argv[1:] or TABLES:
        TABLES[table]()
