"""Ways to set a sample against a reference, each giving z-scores."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from brwtip.estimates.ensemble import Ensemble
from brwtip.estimates.estimators import jackknife_mean, moments
from brwtip.fkpp.building import build_table
from brwtip.problem.kinds import BRW, Lattice
from brwtip.problem.spec import Spec
from brwtip.samplers.naive import sample_naive
from brwtip.solver.exact import Exact, solver_for
from brwtip.solver.front import Front
from brwtip.support.arrays import Floats
from brwtip.verify.enumeration import tip_and_counts

_LIGHT_TAILS_UP_TO = 8  # γ0 Δx; beyond, <n> rests on rare realizations and z is far from normal
_LEAST_EXPECTED = 20


class Score(NamedTuple):
    quantity: str
    sampled: float
    reference: float
    z: float


Scores = Iterator[Score]


def _score(quantity: str, sampled: float, reference: float, *errors: float) -> Score:
    return Score(quantity, sampled, reference, (sampled - reference) / math.hypot(*errors, 1e-9))


def _mean_score(quantity: str, values: Floats, reference: float) -> Score:
    mean, error = jackknife_mean(values)
    return _score(quantity, float(mean), reference, float(error))


def _frequency_score(quantity: str, happened: NDArray[np.bool], probability: float) -> Score:
    """From the exact binomial tail, which holds for rare events too."""
    test = stats.binomtest(int(happened.sum()), len(happened), min(max(probability, 0), 1))
    z = math.copysign(stats.norm.isf(test.pvalue / 2), happened.mean() - probability)
    return Score(quantity, happened.mean(), probability, z)


def _exact_moments(solver: Exact, size: float) -> Floats:
    return np.array([solver.ln_mean_n(size), *solver.ln_n_moments(size)])


def _moment_scores(
    spec: Spec, log_n: Floats, size: float, reference: Floats, errors: Floats
) -> Scores:
    for (name, found), value, error in zip(moments(log_n).items(), reference, errors, strict=True):
        e_folds = size * spec.model.gamma0 if spec.walk.has_front else 0
        if name != "ln_mean_n" or e_folds <= _LIGHT_TAILS_UP_TO:
            yield _score(f"{name}({size:g})", float(found.value), value, float(found.error), error)


def against_exact(spec: Spec, ensemble: Ensemble) -> Scores:
    solver = solver_for(spec)
    positions, law = solver.tip_law()
    if len(law) > 1:
        yield _mean_score("tip", ensemble.tip, float(positions @ law))
    solver.ln_mean_n(spec.delta_x[-1])  # one pass serves the narrower windows too
    for size, log_n in zip(spec.delta_x, ensemble.log_n.T, strict=True):
        exact, errors = (_exact_moments(view, size) for view in (solver, solver.errors))
        yield from _moment_scores(spec, log_n, size, exact, errors)
    for n, probability in enumerate(solver.p_n(spec.delta_x[0], 2), 1):
        happened = np.round(np.exp(ensemble.log_n[:, 0])) == n
        yield _frequency_score(f"p_{n}({spec.delta_x[0]:g})", happened, probability)


def against_exact_law(spec: Spec, ensemble: Ensemble) -> Scores:
    """At the widest window: the shares below the exact median, and below the density's deciles."""
    solver, size, log_n = solver_for(spec), spec.delta_x[-1], ensemble.log_n[:, -1]
    yield _frequency_score(f"below median({size:g})", log_n < solver.ln_median_n(size), 0.5)
    points, density = solver.ln_n_density(size)
    below = cumulative_trapezoid(density, points, initial=0)
    for share in (0.1, 0.9):
        happened = log_n < np.interp(share, below, points)
        yield _frequency_score(f"below {share:.0%} point({size:g})", happened, share)


def against_exact_gaps(spec: Spec, ensemble: Ensemble) -> Scores:
    exact, _ = solver_for(spec).gaps(spec.leaders - 1)
    for rank, gaps in enumerate(-np.diff(ensemble["leaders"]).T):
        yield _mean_score(f"gap {rank + 1}", gaps, exact[rank])


def against_mean_beyond(spec: Spec, ensemble: Ensemble) -> Scores:
    """The mean number of particles at or beyond Xmin: a linear quantity over P(X ≥ Xmin)."""
    walk, steps, table = spec.walk, spec.steps, build_table(spec)
    share = walk.kernel(steps, 0)[: walk.max_displacement(steps, 0) - int(spec.floor) + 1].sum()
    mean = share * math.exp(steps * walk.log_growth(0) - table.log_p_tail)
    yield _mean_score("n beyond Xmin", np.exp(ensemble["log_n_beyond"]), mean)


def against_ancestor_law(spec: Spec, ensemble: Ensemble) -> Scores:
    times, alone = solver_for(spec).ancestor_law()
    found = ensemble["ancestor_beyond"][np.isfinite(ensemble["ancestor_beyond"])]
    for step in (np.array([0.05, 0.5, 0.9, 0.98, 1]) * spec.steps).astype(int):
        happened = found > times[step] - spec.walk.dt / 2
        yield _frequency_score(f"P(ancestor ≥ {times[step]:g})", happened, alone[step])


def against_enumeration(spec: Spec, ensemble: Ensemble) -> Scores:
    """Pearson's χ² on the joint law of the tip and all counts, with rare outcomes pooled."""
    assert isinstance(spec.model, Lattice | BRW)
    weights = tip_and_counts(spec, spec.delta_x)
    total = sum(weights.values())
    law = {outcome: weight / total for outcome, weight in weights.items()}
    outcomes = np.column_stack([ensemble.tip / spec.model.dx, np.exp(ensemble.log_n)])
    seen, size = Counter(map(tuple, np.round(outcomes).astype(int).tolist())), len(ensemble)
    common = sorted((o for o in law if law[o] * size >= _LEAST_EXPECTED), key=law.__getitem__)[1:]
    observed, expected = [seen[o] for o in common], [law[o] * size for o in common]
    test = stats.chisquare([*observed, size - sum(observed)], [*expected, size - sum(expected)])
    z = math.inf if set(seen) - set(law) else stats.norm.isf(test.pvalue / 2)
    yield Score("χ² of (X, n)", test.statistic, len(common), z)


def _front_scores(spec: Spec, tips: Floats) -> Scores:
    """`brwtip.front` against free tips, with its tails a standard deviation from the median."""
    law, alive = Front(spec.free), math.exp(build_table(spec).log_p_tail)
    yield _mean_score("front: mean", tips, law.mean)
    yield _mean_score("front: variance", (tips - law.mean) ** 2, law.sd**2)
    low, high = law.median - law.sd, law.median + law.sd
    yield _frequency_score("front: below", tips <= low, math.exp(law.ln_p_below(low)) / alive)
    yield _frequency_score("front: beyond", tips >= high, math.exp(law.ln_p_beyond(high)) / alive)


def against_naive(spec: Spec, ensemble: Ensemble) -> Scores:
    naive, attempts = sample_naive(spec, len(ensemble), np.random.default_rng(spec.seed))

    def observables(columns: dict[str, Floats]) -> dict[str, Floats]:
        tip, log_n = columns["tip"], columns["log_n"].T
        gap = np.nan_to_num(tip - columns["leaders"][:, 1], nan=spec.delta_x[-1])
        logs = {f"mean_ln_n({size:g})": log_n[i] for i, size in enumerate(spec.delta_x)}
        return {
            "tip": tip,
            "gap 1": gap,
            **logs,
            "ln n × tip": log_n[-1] * (tip - (spec.condition.least or 0)),
        }

    references = observables(naive)
    for name, values in observables(ensemble.columns).items():
        ours, our_error = map(float, jackknife_mean(values))
        theirs, their_error = map(float, jackknife_mean(references[name]))
        yield _score(name, ours, theirs, our_error, their_error)
    if spec.condition.is_free:
        yield from _front_scores(spec, naive["tip"])
    if not spec.condition.is_free or spec.walk.can_die:
        accepted = len(ensemble) / attempts
        error = math.sqrt((1 - accepted) / len(ensemble))
        yield _score("ln_p_tail", build_table(spec).log_p_tail, math.log(accepted), error)
