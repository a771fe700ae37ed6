"""The cases that `brwtip verify` runs, listed in `CASES`.

A `Case` samples one ensemble and compares it with references (`comparisons.py`). A `SolverCase`
compares two exact methods (`solvers.py`). `verdict.py` collects the scores of both kinds. The
option `--only` selects cases by a part of their names.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from brwtip import api
from brwtip.estimates.ensemble import Ensemble
from brwtip.problem.question import Question
from brwtip.problem.spec import SAMPLERS, Spec
from brwtip.verify.comparisons import (
    Scores,
    against_ancestor_law,
    against_enumeration,
    against_exact,
    against_exact_gaps,
    against_exact_law,
    against_mean_beyond,
    against_naive,
    against_naive_families,
)
from brwtip.verify.continuous import against_finer_table
from brwtip.verify.solvers import against_fine_lattices, against_recursion

_FEWEST_REALIZATIONS = 200  # however low the effort is, since z-scores assume a large sample
Comparison = Callable[[Spec, Ensemble], Scores]


class Options(NamedTuple):
    """The options of `brwtip verify` that change how the cases are sampled."""

    effort: float = 1.0  # the factor on each case's number of realizations
    threshold: float = 100  # the leap sampler's threshold
    rule: str = "corrected"  # the step sampler's rule; "published" is biased, and must fail
    seed: int = 1  # the seed of all samples


class Case(NamedTuple):
    """An ensemble to sample, and the references to compare it with."""

    name: str  # its first word chooses the sampler
    realizations: int  # the size of the ensemble at an effort of 1
    comparisons: tuple[Comparison, ...]  # functions from comparisons.py
    parameters: dict[str, Any]  # the keys of the ensemble's spec, such as T and delta_x

    def spec(self, options: Options) -> Spec:
        """Return the spec to sample, with those of the options that its sampler takes."""
        sampler = self.name.split()[0]
        settings: dict[str, Any] = {}
        if SAMPLERS[sampler].by_leaps:
            settings["threshold"] = options.threshold
        if SAMPLERS[sampler].colours:
            settings["rule"] = options.rule
        return Spec.of(sampler=sampler, seed=options.seed, **settings, **self.parameters)

    def scores(self, options: Options) -> Scores:
        """Sample the ensemble, and yield the scores of all its comparisons."""
        spec = self.spec(options)
        count = max(round(self.realizations * options.effort), _FEWEST_REALIZATIONS)
        ensemble = api.sample(**dict(spec), n=count)
        for compare in self.comparisons:
            yield from compare(spec, ensemble)


class SolverCase(NamedTuple):
    """A question for two exact methods to agree on. Nothing is sampled, so no option applies."""

    name: str  # the name in the printed table
    compare: Callable[[Question, float], Scores]  # a function from solvers.py or continuous.py
    question: Question  # the model, T and condition
    delta_x: float  # the size of the window, in model units

    def scores(self, options: Options) -> Scores:
        return self.compare(self.question, self.delta_x)


def _case(
    compare: Comparison,
    name: str,
    realizations: int,
    also: Comparison | None = None,
    **parameters: Any,
) -> Case:
    """Return a case with the comparison `compare`, and with `also` as a second if it is given."""
    comparisons = (compare, also) if also else (compare,)
    return Case(name, realizations, comparisons, parameters)


# Four steps are few enough to enumerate. The leap sampler takes a short leap and a full one.
_FOUR_STEPS: dict[str, Any] = {
    "model": {"dt": 0.25, "dx": 1, "p_left": 0.35, "p_right": 0.45, "p_branch": 0.2},
    "T": 1,
    "delta_x": (0, 1, 3),
}
# This T is short enough for naive simulation.
_SHORT_TIME: dict[str, Any] = {"T": 3, "xmin": 3.5, "delta_x": (1, 4), "leaders": 2}
_COARSE = {"dt": 0.1, "dx": 0.3}
_SKEWED = {"p_left": 0.44, "p_right": 0.55}
_BBM: dict[str, Any] = {"model": "bbm", "delta_x": (0.7, 4), "leaders": 2}
_RESCALED = {"variance": 2, "rate": 3}

# This law has death, up to three children, and jumps that depend on the brood.
_MORTAL = {
    "dx": 0.5,
    "outcomes": [
        {"p": 0.2, "children": []},
        {"p": 0.5, "children": [{-1: 0.5, 1: 0.5}]},
        {"p": 0.3, "children": [-1, 1, {0: 0.9, 3: 0.1}]},
    ],
}
_TWO_STEPS: dict[str, Any] = {"model": _MORTAL, "T": 2, "delta_x": (0, 0.5, 1.5)}
_EVERY_SECOND_SITE = {
    "dt": 0.02,
    "dx": 0.1,
    "offspring": {1: 0.98, 2: 0.02},
    "jump": {-1: 0.5, 1: 0.5},
}
_GAUSSIAN = {"offspring": 2, "jump": {"gaussian_sd": 1}, "dx": 0.25}
_POISSON = {"offspring": {"poisson": 1.5}, "jump": {"uniform": [-1, 2]}, "dx": 0.5}
_BINARY = {"offspring": 2, "jump": {-1: 0.5, 1: 0.5}}
_CRITICAL = _BINARY | {"offspring": {0: 0.5, 2: 0.5}}
_ALWAYS_TWO = {"offspring": 2, "jump": {-1: 0.3, 0: 0.4, 1: 0.3}}
# This condition is so rare that the table needs the lower tail of the tip's law.
_RARELY_LOW: dict[str, Any] = {
    "model": {"offspring": {1: 0.3, 2: 0.7}, "jump": {-1: 0.1, 0: 0.4, 1: 0.5}},
    "T": 3,
    "xmax": -2,
    "delta_x": (0, 1),
}
# These laws have no γ0, so the leap sampler cannot take them.
_NO_FRONT: dict[str, dict[str, Any]] = {
    "binary": {"model": _BINARY, "T": 3, "delta_x": (0, 2)},
    "dying": {"model": _BINARY | {"offspring": {0: 0.6, 2: 0.4}}, "T": 3, "delta_x": (0, 2)},
}

# Each of these makes a case with certain comparisons, from its name, its number of realizations and
# the keys of its spec.
_enumerated = partial(_case, against_enumeration)
_naive = partial(_case, against_naive)
_exact = partial(_case, against_exact)
_with_law = partial(_exact, also=against_exact_law)
_gaps = partial(_case, against_exact_gaps)
_complete = partial(_exact, also=against_mean_beyond, keep="all")
_families = partial(_naive, also=against_naive_families, keep="all")
_ancestry = partial(_exact, also=against_ancestor_law)

CASES: tuple[Case | SolverCase, ...] = (
    *(
        _enumerated(f"{sampler} enumeration conditioned", 10_000, **_FOUR_STEPS, xmin=2)
        for sampler in SAMPLERS
    ),
    *(_enumerated(f"{sampler} enumeration free", 10_000, **_FOUR_STEPS) for sampler in SAMPLERS),
    _enumerated("step enumeration complete", 10_000, **_FOUR_STEPS, xmin=2, keep="all"),
    _enumerated("step enumeration unconditioned", 10_000, **_FOUR_STEPS, keep="all"),
    *(_naive(f"{sampler} naive T=3", 5_000, **_SHORT_TIME) for sampler in SAMPLERS),
    _exact("leap exact T=3", 10_000, T=3, xmin=6, delta_x=(2, 5, 10)),
    _exact("leap exact T=10", 10_000, T=10, xmin=20, delta_x=(2, 5, 10)),
    _with_law("leap exact T=100 conditioned", 10_000, T=100, xmin=145, delta_x=(2, 5, 30)),
    _with_law("leap exact T=100 free", 16_000, T=100, delta_x=(2, 5, 30)),
    _with_law("leap exact T=1000", 1_000, T=1000, xmin=1400, delta_x=(2, 30)),
    _exact("leap exact far out", 4_000, T=40, xmin=280, delta_x=(2, 60)),
    _exact("leap exact top speed", 2_000, T=10, xmin=99, delta_x=(2, 40)),
    _exact("leap exact coarse", 4_000, model=_COARSE, T=50.3, xmin=63, delta_x=(1.5, 15)),
    _exact("leap exact skewed", 4_000, model=_SKEWED, T=30, xmin=76, delta_x=(2, 15)),
    _gaps("leap exact gaps", 4_000, T=20, delta_x=15, leaders=4),
    _complete("step exact complete", 10_000, T=3, xmin=6, delta_x=(2, 10)),
    _exact("step exact mean field", 2_000, T=10, xmin=10, delta_x=(2, 10), threshold=1000),
    _exact("step exact T=100", 500, T=100, xmin=145, delta_x=(1, 3)),
    _exact("step exact far out", 1_000, T=40, xmin=280, delta_x=(2, 20)),
    _ancestry("tree exact conditioned", 4_000, T=30, xmin=42, delta_x=(1, 3)),
    _ancestry("tree exact free", 2_000, T=20, delta_x=1),
    *(_enumerated(f"{sampler} brw enumeration free", 5_000, **_TWO_STEPS) for sampler in SAMPLERS),
    *(
        _enumerated(f"{sampler} brw enumeration tip", 5_000, **_TWO_STEPS, tip=1)
        for sampler in SAMPLERS
    ),
    _naive("leap brw naive", 4_000, model=_MORTAL, T=8, xmin=4, delta_x=(1, 3), leaders=2),
    _with_law("leap brw exact mortal", 4_000, model=_MORTAL, T=100, delta_x=(1, 15)),
    _with_law("leap brw exact Gaussian", 4_000, model=_GAUSSIAN, T=60, xmin=72, delta_x=(2, 20)),
    _exact(
        "leap brw exact parity", 4_000, model=_EVERY_SECOND_SITE, T=30.02, xmin=31, delta_x=(1, 8)
    ),
    _complete("step brw exact complete", 2_000, model=_MORTAL, T=12, xmin=7, delta_x=(1, 6)),
    _ancestry("tree brw exact", 2_000, model=_MORTAL, T=100, xmin=52, delta_x=(1, 3)),
    _exact("leap exact tip", 4_000, T=100, tip=140, delta_x=(2, 10)),
    _exact("leap bbm exact tip", 4_000, model=_RESCALED, T=8, tip=28, delta_x=(1, 6)),
    *(
        _enumerated(f"{sampler} enumeration xmax", 5_000, **_FOUR_STEPS, xmin=-2, xmax=0)
        for sampler in SAMPLERS
    ),
    *(_enumerated(f"{sampler} brw enumeration low", 5_000, **_RARELY_LOW) for sampler in SAMPLERS),
    *(
        _enumerated(f"{sampler} brw enumeration {name}", 5_000, **keys)
        for name, keys in _NO_FRONT.items()
        for sampler in ("step", "tree")
    ),
    _with_law("leap exact low", 4_000, T=40, xmax=10, delta_x=(2, 10)),
    _exact("leap exact low tip", 4_000, T=20, tip=-30, delta_x=(2, 5)),
    _exact("leap brw exact low", 4_000, model=_MORTAL, T=100, xmin=0, xmax=5, delta_x=(1, 6)),
    _exact("leap bbm exact low", 4_000, model="bbm", T=20, xmax=0, delta_x=(1, 5)),
    _exact("leap bbm exact very low", 4_000, model="bbm", T=8, xmax=-25, delta_x=(1, 3)),
    _exact("step brw exact low", 2_000, model=_ALWAYS_TWO, T=20, xmax=5, delta_x=(0, 2)),
    _exact("step brw exact binary", 2_000, model=_BINARY, T=40, delta_x=(0, 6)),
    _exact("tree brw exact critical", 2_000, model=_CRITICAL, T=100, delta_x=(2, 10)),
    _naive("leap brw naive Poisson", 4_000, model=_POISSON, T=5, delta_x=(1, 3), leaders=2),
    _naive("leap bbm naive low", 2_000, **_BBM, T=3, xmax=-2),
    _naive("leap bbm naive T=2", 10_000, **_BBM, T=2, xmin=3.5),
    _naive("leap bbm naive T=5", 5_000, **_BBM, T=5, xmin=6),
    _naive("leap bbm naive T=5 free", 10_000, **_BBM, T=5),
    _with_law(
        "leap bbm exact T=20 conditioned", 10_000, model="bbm", T=20, xmin=30, delta_x=(2, 30)
    ),
    _with_law("leap bbm exact T=20 free", 10_000, model="bbm", T=20, delta_x=(2, 10)),
    _with_law("leap bbm exact T=300", 2_000, model="bbm", T=300, xmin=430, delta_x=(2, 10, 30)),
    _exact("leap bbm exact far out", 4_000, model="bbm", T=10, xmin=40, delta_x=(2, 10)),
    _gaps("leap bbm exact gaps", 4_000, model="bbm", T=20, delta_x=15, leaders=3),
    _families("tree bbm naive families free", 5_000, **_BBM, T=3),
    _families("tree bbm naive families", 5_000, **_BBM | {"model": _RESCALED}, T=1, xmin=3.5),
    _families("tree bbm naive families low", 2_000, **_BBM, T=3, xmin=-3, xmax=-1),
    _ancestry("tree bbm exact T=20 free", 10_000, model="bbm", T=20, delta_x=(0.5, 2)),
    _ancestry("tree bbm exact T=300", 10_000, model="bbm", T=300, xmin=430, delta_x=(2, 3)),
    _exact("tree bbm exact alpha", 4_000, model="bbm", T=1e6, alpha=0.5, delta_x=(1, 3)),
    _exact("tree bbm exact tip", 4_000, model=_RESCALED, T=8, tip=28, delta_x=(1, 2)),
    _exact("tree bbm exact far out", 4_000, model="bbm", T=10, xmin=40, delta_x=(2, 10)),
    _exact("tree bbm exact low", 4_000, model="bbm", T=20, xmax=0, delta_x=(1, 3)),
    _exact("tree bbm exact very low", 4_000, model="bbm", T=8, xmax=-25, delta_x=(1, 3)),
    _exact("tree bbm exact T=inf free", 4_000, model="bbm", T=math.inf, delta_x=(0.5, 1.5)),
    _exact("tree bbm exact T=inf", 10_000, model="bbm", T=math.inf, xmin=math.inf, delta_x=(1, 3)),
    SolverCase("tree bbm table", against_finer_table, Question.of(model="bbm", T=math.inf), 0),
    SolverCase("solver recursion conditioned", against_recursion, Question(T=250, xmin=370), 20),
    SolverCase("solver recursion skewed", against_recursion, Question.of(model=_SKEWED, T=250), 5),
    SolverCase("solver bbm", against_fine_lattices, Question.of(model="bbm", T=10, xmin=16), 4),
)
