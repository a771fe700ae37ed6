"""Comparisons of a sampled ensemble with a reference, each of which yields z-scores.

A z-score is a difference in units of its standard error, or the normal deviate that has the same
p-value as an exact test. So a correct sampler gives scores of order 1. Every function `against_...`
takes a spec and its ensemble; `cases.py` says which to apply to what.
"""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from brwtip import api
from brwtip.estimates.ensemble import Ensemble
from brwtip.estimates.estimators import jackknife_mean, moments
from brwtip.fkpp.building import build_table
from brwtip.problem.kinds import BRW, Lattice
from brwtip.problem.spec import Spec
from brwtip.samplers.naive import naive_families, sample_naive
from brwtip.solver.exact import Exact, solver_for
from brwtip.solver.front import Front
from brwtip.support.arrays import Floats
from brwtip.verify.enumeration import tip_and_counts

# <n> is tested only up to this γ0 Δx. In wider windows it rests on rare realizations, and its score
# is far from normal.
_LIGHT_TAILS_UP_TO = 8
_LEAST_EXPECTED = 20  # in the χ² test, outcomes that are expected less often are pooled
_LEAST_ERROR = 1e-9  # keeps the score finite for a quantity that does not vary
_ANCESTOR_TIMES = (0.05, 0.5, 0.9, 0.98, 1)  # the shares of T at which the ancestor's law is tested
_FAMILY_TRAITS = (
    "ln population",
    "first branching",
    "last branching",
    "ln length of all branches",
    "ancestor of two leaders",
    "leftmost position",
)


class Score(NamedTuple):
    """The result of comparing one quantity with its reference."""

    quantity: str  # the name in the printed table
    sampled: float  # the value that is being tested
    reference: float  # the value that it should have
    z: float  # the z-score of their difference


Scores = Iterator[Score]


def _score(quantity: str, sampled: float, reference: float, *errors: float) -> Score:
    """Return the score of a difference, given the independent errors that contribute to it."""
    error = math.hypot(*errors, _LEAST_ERROR)
    return Score(quantity, sampled, reference, (sampled - reference) / error)


def _mean_score(quantity: str, values: Floats, reference: float) -> Score:
    """Return the score of the mean of `values` against an exact reference."""
    mean, error = jackknife_mean(values)
    return _score(quantity, float(mean), reference, float(error))


def _two_sample_score(quantity: str, values: Floats, references: Floats) -> Score:
    """Return the score of the mean of `values` against the mean of an independent sample."""
    ours, our_error = map(float, jackknife_mean(values))
    theirs, their_error = map(float, jackknife_mean(references))
    return _score(quantity, ours, theirs, our_error, their_error)


def _frequency_score(quantity: str, happened: NDArray[np.bool], probability: float) -> Score:
    """Return the score of how often an event happened, against its exact probability.

    The score comes from the exact binomial test, which holds for rare events too.
    """
    test = stats.binomtest(int(happened.sum()), len(happened), min(max(probability, 0), 1))
    z = math.copysign(stats.norm.isf(test.pvalue / 2), happened.mean() - probability)
    return Score(quantity, happened.mean(), probability, z)


def _exact_moments(solver: Exact, size: float) -> Floats:
    """Return ln <n>, <ln n> and the standard deviation of ln n, for the window of this size."""
    return np.array([solver.ln_mean_n(size), *solver.ln_n_moments(size)])


def _moment_scores(
    spec: Spec, log_n: Floats, size: float, reference: Floats, errors: Floats
) -> Scores:
    """Yield the scores of the three moments of one window, in the order of `_exact_moments`.

    `reference` and `errors` hold the exact values and their errors. ln <n> is left out if the
    window is too wide.
    """
    e_folds = size * spec.model.gamma0 if spec.walk.has_front else 0
    for (name, found), value, error in zip(moments(log_n).items(), reference, errors, strict=True):
        if name != "ln_mean_n" or e_folds <= _LIGHT_TAILS_UP_TO:
            yield _score(f"{name}({size:g})", float(found.value), value, float(found.error), error)


def against_exact(spec: Spec, ensemble: Ensemble) -> Scores:
    """Compare the mean tip, the moments of every window, and p_1 and p_2 with the exact solver.

    p_n is the probability that the narrowest window holds n particles. A tip that has only one
    possible position is not compared.
    """
    solver = solver_for(spec)
    positions, law = solver.tip_law()
    if len(law) > 1:
        yield _mean_score("tip", ensemble.tip, float(positions @ law))
    solver.ln_mean_n(spec.delta_x[-1])  # the solver keeps this pass, which serves all windows
    for size, log_n in zip(spec.delta_x, ensemble.log_n.T, strict=True):
        exact = _exact_moments(solver, size)
        errors = _exact_moments(solver.errors, size)
        yield from _moment_scores(spec, log_n, size, exact, errors)
    for n, probability in enumerate(solver.p_n(spec.delta_x[0], 2), 1):
        happened = np.round(np.exp(ensemble.log_n[:, 0])) == n
        yield _frequency_score(f"p_{n}({spec.delta_x[0]:g})", happened, probability)


def against_exact_law(spec: Spec, ensemble: Ensemble) -> Scores:
    """Compare the law of ln n in the widest window with the exact one.

    The scores are those of the shares of realizations below the exact median, and below the 10% and
    90% points of the exact density.
    """
    solver = solver_for(spec)
    size, log_n = spec.delta_x[-1], ensemble.log_n[:, -1]
    yield _frequency_score(f"below median({size:g})", log_n < solver.ln_median_n(size), 0.5)
    points, density = solver.ln_n_density(size)
    below = cumulative_trapezoid(density, points, initial=0)
    for share in (0.1, 0.9):
        happened = log_n < np.interp(share, below, points)
        yield _frequency_score(f"below {share:.0%} point({size:g})", happened, share)


def against_exact_gaps(spec: Spec, ensemble: Ensemble) -> Scores:
    """Compare the mean gaps between the leading particles with the exact ones."""
    exact, _ = solver_for(spec).gaps(spec.leaders - 1)
    for rank, gaps in enumerate(-np.diff(ensemble["leaders"]).T):
        yield _mean_score(f"gap {rank + 1}", gaps, exact[rank])


def against_mean_beyond(spec: Spec, ensemble: Ensemble) -> Scores:
    """Compare the mean number of particles at or beyond Xmin with its exact value.

    Without a condition, that mean follows from the linear equation. The number is zero whenever X <
    Xmin, so the conditioned mean is the free one over P(X ≥ Xmin). The paper's published rule fails
    this test.
    """
    walk, steps = spec.walk, spec.steps
    # The kernel is the law of one particle's displacement, from the rightmost site down.
    sites_beyond = walk.max_displacement(steps, 0) - int(spec.floor) + 1
    share_beyond = walk.kernel(steps, 0)[:sites_beyond].sum()
    log_population = steps * walk.log_growth(0)
    mean = share_beyond * math.exp(log_population - build_table(spec).log_p_tail)
    yield _mean_score("n beyond Xmin", np.exp(ensemble["log_n_beyond"]), mean)


def against_ancestor_law(spec: Spec, ensemble: Ensemble) -> Scores:
    """Compare the time of the last common ancestor with its exact law, at a few times.

    The ancestor is that of all particles at or beyond Xmin, or beyond the median of a free tip.
    Realizations without such particles are left out.
    """
    times, p_common_ancestor = solver_for(spec).ancestor_law()
    found = ensemble["ancestor_beyond"][np.isfinite(ensemble["ancestor_beyond"])]
    slack = spec.walk.dt / 2 if spec.walk.has_sites else 0  # On a lattice, times lie on steps.
    for step in times.searchsorted(np.array(_ANCESTOR_TIMES) * spec.T + slack, "right") - 1:
        happened = found >= times[step] - slack
        yield _frequency_score(f"P(ancestor ≥ {times[step]:g})", happened, p_common_ancestor[step])


def against_enumeration(spec: Spec, ensemble: Ensemble) -> Scores:
    """Compare the joint law of the tip and all counts with full enumeration, by Pearson's χ².

    Rare outcomes are pooled. The score's two values are χ² and its degrees of freedom, and z is
    infinite if an impossible outcome was sampled.
    """
    assert isinstance(spec.model, Lattice | BRW)
    weights = tip_and_counts(spec, spec.delta_x)
    total = sum(weights.values())
    law = {outcome: weight / total for outcome, weight in weights.items()}
    outcomes = np.column_stack([ensemble.tip / spec.model.dx, np.exp(ensemble.log_n)])
    seen = Counter(map(tuple, np.round(outcomes).astype(int).tolist()))
    size = len(ensemble)
    frequent = [outcome for outcome in law if law[outcome] * size >= _LEAST_EXPECTED]
    # The rarest of these joins the pool, so that the pool too is expected often enough.
    common = sorted(frequent, key=lambda outcome: law[outcome])[1:]
    observed = [seen[outcome] for outcome in common]
    expected = [law[outcome] * size for outcome in common]
    test = stats.chisquare([*observed, size - sum(observed)], [*expected, size - sum(expected)])
    z = math.inf if set(seen) - set(law) else stats.norm.isf(test.pvalue / 2)
    yield Score("χ² of (X, n)", test.statistic, len(common), z)


def _front_scores(spec: Spec, tips: Floats) -> Scores:
    """Compare `brwtip.front` with a sample of free tips: its mean, its variance and both tails.

    The tails are tested one standard deviation from the median. The sample holds only runs that
    survived, so their probabilities are divided by the survival probability.
    """
    law = Front(spec.free)
    survival = math.exp(build_table(spec).log_p_tail)
    yield _mean_score("front: mean", tips, law.mean)
    yield _mean_score("front: variance", (tips - law.mean) ** 2, law.sd**2)
    low, high = law.median - law.sd, law.median + law.sd
    yield _frequency_score("front: below", tips <= low, math.exp(law.ln_p_below(low)) / survival)
    yield _frequency_score(
        "front: beyond", tips >= high, math.exp(law.ln_p_beyond(high)) / survival
    )


def against_naive(spec: Spec, ensemble: Ensemble) -> Scores:
    """Compare the ensemble with as many realizations from naive simulation.

    The means of the tip, the first gap, ln n, and a product that shows their correlation are
    compared. The naive runs also test `brwtip.front` if the tip is free. If runs can be rejected,
    the share that was accepted tests the table's probability of the condition.
    """
    naive, attempts = sample_naive(spec, len(ensemble), np.random.default_rng(spec.seed))

    def observables(columns: dict[str, Floats]) -> dict[str, Floats]:
        tip, log_n = columns["tip"], columns["log_n"].T
        # If the widest window holds no second particle, the gap is taken as that window's size.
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
        yield _two_sample_score(name, values, references[name])
    if spec.condition.is_free:
        yield from _front_scores(spec, naive["tip"])
    if not spec.condition.is_free or spec.walk.can_die:
        accepted = len(ensemble) / attempts
        error = math.sqrt((1 - accepted) / len(ensemble))  # the standard error of ln(accepted)
        yield _score("ln_p_tail", build_table(spec).log_p_tail, math.log(accepted), error)


def against_naive_families(spec: Spec, ensemble: Ensemble) -> Scores:
    """Compare complete trees of bbm with as many from naive simulation, in the `_FAMILY_TRAITS`.

    A time is taken as T if there is no branching.
    """

    def traits(positions: Floats, branchings: Floats, of_leaders: float) -> list[float]:
        first, last = (branchings.min(), branchings.max()) if len(branchings) else (spec.T, spec.T)
        length = spec.T + (spec.T - branchings).sum()
        return [
            math.log(len(positions)),
            first,
            last,
            math.log(length),
            of_leaders,
            positions.min(),
        ]

    ours, theirs = [], []
    for tree in api.trees(**dict(spec), n=len(ensemble)):
        count = len(tree.leaves)
        ours.append(traits(tree.leaves, tree.time[count:], tree.ancestor_time(range(count)[:2])))
    for ends, partings in naive_families(spec, len(ensemble), np.random.default_rng(spec.seed)):
        leaders = ends.argsort()[-2:]
        between_leaders = partings[leaders.min() : leaders.max()]
        theirs.append(traits(ends, partings, between_leaders.min(initial=spec.T)))
    yield from map(_two_sample_score, _FAMILY_TRAITS, np.transpose(ours), np.transpose(theirs))
