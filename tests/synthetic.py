"""Ensembles made up to follow a chosen law, for testing fits and verdicts."""

import numpy as np

from brwtip.problem.kinds import Lattice
from brwtip.problem.spec import Spec
from brwtip.report.analysis.results import Solved, StudyEnsemble
from brwtip.storage.ensembles import Header
from brwtip.study.config import PlannedEnsemble

SIZES = np.array([5, 7, *range(10, 95, 5)], dtype=float)
GAMMA0, DIFFUSIVITY = Lattice().gamma0, Lattice().diffusivity


def ensemble_of(log_n, exact, *, sizes=SIZES, distance=None, resamples=50, **question):
    """`distance` is Xmin - m_T, which would take a table to compute; by default α = 0.9."""
    spec, size = Spec(delta_x=sizes, **question), len(log_n)
    header = Header(spec, spec.digest, spec.condition.least, range(size), {})
    columns, key = {"index": np.arange(size), "log_n": log_n}, f"{spec.label}-{spec.digest[:8]}"
    planned = PlannedEnsemble(spec, size, size, size, None, True)
    solved = Solved(spec.question, sizes, dict(exact))
    ensemble = StudyEnsemble(header, columns, key, planned, solved, resamples)
    vars(ensemble)["distance"] = distance or spec.model.scaling_distance(spec.T, 0.9)
    return ensemble


def correlated_normal(rng, count, sizes=SIZES):
    """Of variance 1 at each window, and alike in neighbouring ones, as real counts are."""
    steps = rng.normal(size=(count, len(sizes))) * np.sqrt(np.diff(sizes, prepend=0))
    return np.cumsum(steps, axis=1) / np.sqrt(sizes)


def free_mean(c, shift, T, sizes=SIZES):
    depth = sizes + shift
    return np.log(c * depth) + GAMMA0 * sizes - depth**2 / (2 * DIFFUSIVITY * T)


def left_out_error(statistic, rows):
    """The jackknife, by its definition."""
    left_out = [statistic(np.delete(rows, i, axis=0)) for i in range(len(rows))]
    return np.std(left_out, axis=0) * np.sqrt(len(rows) - 1)
