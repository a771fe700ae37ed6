"""Ensembles made up to follow a chosen law, for testing fits, verdicts and figures.

No sampler runs, so these tests are quick, and know the values that a fit should find.
"""

import numpy as np

from brwtip.problem.kinds import Lattice
from brwtip.problem.spec import Spec
from brwtip.report.analysis.results import Solved, StudyEnsemble
from brwtip.storage.ensembles import Header
from brwtip.study.config import PlannedEnsemble

SIZES = np.array([5, 7, *range(10, 95, 5)], dtype=float)  # the default window sizes Δx
GAMMA0 = Lattice().gamma0
DIFFUSIVITY = Lattice().diffusivity  # γ0 v''


def ensemble_of(log_n, exact, *, sizes=SIZES, distance=None, resamples=50, **question):
    """Return a study's ensemble with this `log_n`, of the shape (realizations, windows).

    `exact` maps the names of exact quantities to their values. `distance` is Xmin - m_T, which
    would take an FKPP table to compute. By default it is the distance that gives α = 0.9.
    """
    spec = Spec(delta_x=sizes, **question)
    size = len(log_n)
    header = Header(spec, spec.digest, spec.condition.least, range(size), {})
    columns = {"index": np.arange(size), "log_n": log_n}
    key = f"{spec.label}-{spec.digest[:8]}"
    planned = PlannedEnsemble(spec, size, size, size, None, True)
    solved = Solved(spec.question, sizes, dict(exact))
    ensemble = StudyEnsemble(header, columns, key, planned, solved, resamples)
    vars(ensemble)["distance"] = distance or spec.model.scaling_distance(spec.T, 0.9)
    return ensemble


def correlated_normal(rng, count, sizes=SIZES):
    """Return standard normal numbers in an array of the shape (count, windows).

    Those of neighbouring windows are correlated, as real counts are.
    """
    steps = rng.normal(size=(count, len(sizes))) * np.sqrt(np.diff(sizes, prepend=0))
    return np.cumsum(steps, axis=1) / np.sqrt(sizes)


def free_mean(c, shift, T, sizes=SIZES):
    """Return ln <n> = ln(c d) + γ0 Δx - d² / 2γ0v''T for each window, where d = Δx + shift."""
    depth = sizes + shift
    return np.log(c * depth) + GAMMA0 * sizes - depth**2 / (2 * DIFFUSIVITY * T)


def left_out_error(statistic, rows):
    """Return the jackknife error of a statistic by its definition, leaving out each row in turn."""
    left_out = [statistic(np.delete(rows, i, axis=0)) for i in range(len(rows))]
    return np.std(left_out, axis=0) * np.sqrt(len(rows) - 1)
