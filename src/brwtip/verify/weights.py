"""The cases of `brwtip verify` for weighted sums, E[λ^n], the mode of n and Z_T.

Exact values are compared with enumeration, and with each other as in `solvers.py`. Samples are
compared with the solver and with enumeration. `verdict.py` runs `WEIGHT_CASES` after those of
`cases.py`.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from brwtip import api
from brwtip.problem.question import Question
from brwtip.run.measuring.realization import Realization
from brwtip.solver.exact import Exact, solver_for
from brwtip.solver.method import Bounded
from brwtip.solver.weights import exponential
from brwtip.support.arrays import Floats
from brwtip.verify.cases import Options, SolverCase
from brwtip.verify.comparisons import Score, Scores
from brwtip.verify.enumeration import positions_by_outcome
from brwtip.verify.solvers import against_fine_lattices, against_recursion, bounded_scores

_LAMBDAS = np.array([0.3, 0.9])
_ROUNDING = 1e-12  # the error of an enumerated value
_FEWEST_REALIZATIONS = 200  # however low the effort is, since z-scores assume a large sample
_POLYMER = exponential(2)


def _uneven(depths: Floats) -> Floats:
    """Return a weight that falls, vanishes on a stretch, and then jumps up."""
    return np.where(depths < 0.75, np.exp(-depths), np.where(depths < 1.25, 0, 3 + depths))


def _solved(solver: Exact, ask: Callable[[Exact], list[float]]) -> Bounded:
    return Bounded.of(ask(solver), ask(solver.errors))


def against_enumerated_sums(question: Question, size: float) -> Scores:
    """Compare the solver's weighted sum, its E[λ^n] and its mode with those of every outcome."""
    outcomes, chances = positions_by_outcome(question)
    windows = [each[0] - each[each >= each[0] - size] for each in outcomes]
    counts = np.array([len(depths) for depths in windows])
    sums = np.array([_uneven(depths).sum() for depths in windows])
    mean_ln = chances @ np.log(sums)
    solver = solver_for(question)

    names = ("ln_mean_S", "mean_ln_S", "sd_ln_S", *(f"E[{each}^S]" for each in _LAMBDAS))
    found = _solved(
        solver.weighted(_uneven),
        lambda s: [float(s.ln_mean_n(size)), *s.ln_n_moments(size), *s.generating(size, _LAMBDAS)],
    )
    sd_ln = math.sqrt(chances @ (np.log(sums) - mean_ln) ** 2)
    true = [math.log(chances @ sums), mean_ln, sd_ln, *(chances @ _LAMBDAS ** sums[:, None])]
    yield from bounded_scores(names, found, Bounded.of(true, _ROUNDING))

    names = ("ln_mode_n", *(f"E[{each}^n]" for each in _LAMBDAS))
    found = _solved(solver, lambda s: [s.ln_mode_n(size), *s.generating(size, _LAMBDAS)])
    mode = np.bincount(counts, chances).argmax()
    true = [math.log(mode), *(chances @ _LAMBDAS ** counts[:, None])]
    yield from bounded_scores(names, found, Bounded.of(true, _ROUNDING))


def against_largest_p_n(question: Question, size: float) -> Scores:
    """Compare a mode that comes from smoothed p_n with the largest of the p_n themselves."""
    solver = solver_for(question)
    found = _solved(solver, lambda s: [s.ln_mode_n(size)])
    law = solver.p_n(size, round(1.5 * math.exp(found.value[0])))
    yield from bounded_scores(("ln_mode_n",), found, Bounded.of(math.log(1 + law.argmax())))


def _sampled_score(name: str, values: Floats, reference: float) -> Score:
    z = (values.mean() - reference) / values.std(ddof=1) * math.sqrt(len(values))
    return Score(name, values.mean(), reference, z)


def _polymer_of(realization: Realization) -> dict[str, float]:
    return {"S": float(realization.counts @ _POLYMER(realization.mean_depths))}


def _martingale_of(realization: Realization) -> dict[str, float]:
    return {"Z": realization.derivative_martingale()}


def _against_exact_polymer(question: Question, size: float, sums: Floats) -> Scores:
    """Compare sampled sums of e^(-2d) with the solver's <ln S> and E[λ^S]."""
    solver = solver_for(question).weighted(_POLYMER)
    yield _sampled_score("mean_ln_S", np.log(sums), solver.ln_n_moments(size)[0])
    yield _sampled_score("E[0.9^S]", 0.9**sums, float(solver.generating(size, 0.9)))


def _against_enumerated_martingale(question: Question, size: float, values: Floats) -> Scores:
    """Compare the sampled Z_T with that of every outcome. Its heavy tails are tamed by arctan."""
    outcomes, chances = positions_by_outcome(question)
    model = question.model
    lags = [model.velocity * question.T - positions for positions in outcomes]
    true = np.array([lag @ np.exp(-model.gamma0 * lag) for lag in lags])
    yield _sampled_score("arctan Z_T", np.arctan(values), chances @ np.arctan(true))


class MeasuredCase(NamedTuple):
    """One number to measure in each realization of the leap sampler, and its comparison."""

    name: str  # the name in the printed table
    realizations: int  # the size of the ensemble at an effort of 1
    measure: Callable[[Realization], dict[str, float]]  # gives the number, by its name
    column: str  # that name
    compare: Callable[[Question, float, Floats], Scores]  # takes the question, Δx and the numbers
    question: Question  # the model, T and condition
    delta_x: float  # the size of the window, in model units

    def scores(self, options: Options) -> Scores:
        ensemble = api.sample(
            **dict(self.question),
            delta_x=self.delta_x,
            n=max(round(self.realizations * options.effort), _FEWEST_REALIZATIONS),
            sampler="leap",
            seed=options.seed,
            threshold=options.threshold,
            measure=self.measure,
        )
        return self.compare(self.question, self.delta_x, ensemble[self.column])


# In this law a particle can die, jump, or have three children.
_MORTAL = {
    "dx": 0.5,
    "outcomes": [
        {"p": 0.1, "children": []},
        {"p": 0.3, "children": [{-1: 0.5, 1: 0.5}]},
        {"p": 0.6, "children": [-1, 0, {0: 0.9, 3: 0.1}]},
    ],
}
_TWO_STEPS = partial(Question.of, model=_MORTAL, T=2)
_polymer = partial(MeasuredCase, measure=_polymer_of, column="S", compare=_against_exact_polymer)

WEIGHT_CASES: tuple[SolverCase | MeasuredCase, ...] = (
    SolverCase("solver weights enumeration free", against_enumerated_sums, _TWO_STEPS(), 2),
    SolverCase("solver weights enumeration tip", against_enumerated_sums, _TWO_STEPS(tip=1.5), 2),
    SolverCase(
        "solver weights recursion",
        partial(against_recursion, weight=_uneven),
        Question(T=70, xmin=105),
        4,
    ),
    SolverCase(
        "solver weights bbm",
        partial(against_fine_lattices, weight=_POLYMER),
        Question.of(model="bbm", T=3, xmin=5),
        2,
    ),
    SolverCase("solver mode", against_largest_p_n, Question(T=70), 3.5),
    _polymer("leap weights", 4_000, question=Question(T=70, xmin=105), delta_x=8),
    _polymer("leap weights bbm", 4_000, question=Question.of(model="bbm", T=20), delta_x=8),
    MeasuredCase(
        "leap martingale enumeration",
        5_000,
        _martingale_of,
        "Z",
        _against_enumerated_martingale,
        _TWO_STEPS(),
        4,
    ),
)
