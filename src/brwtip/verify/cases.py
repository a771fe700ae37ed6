"""What is verified."""

from collections.abc import Callable
from typing import Any, NamedTuple

from brwtip.physics.problem import Spec
from brwtip.store.ensembles import Ensemble
from brwtip.verify import comparisons as c

Comparison = Callable[[Spec, Ensemble], c.Scores]


class Settings(NamedTuple):
    effort: float = 1.0
    threshold: float = 100
    rule: str = "corrected"
    seed: int = 1


class Case(NamedTuple):
    name: str
    realizations: int
    comparisons: tuple[Comparison, ...]
    parameters: dict[str, Any]

    def spec(self, settings: Settings) -> Spec:
        sampler = self.name.split()[0]
        knob: dict[str, dict[str, Any]] = {
            "leap": {"threshold": settings.threshold},
            "step": {"rule": settings.rule},
            "tree": {},
        }
        return Spec.of(sampler=sampler, seed=settings.seed, **knob[sampler], **self.parameters)


def _case(name: str, realizations: int, *comparisons: Comparison, **parameters: Any) -> Case:
    return Case(name, realizations, comparisons, parameters)


# Four steps, which the leap sampler takes as a short leap and a full one.
_TINY: dict[str, Any] = {
    "model": {"dt": 0.25, "dx": 1, "p_left": 0.35, "p_right": 0.45, "p_branch": 0.2},
    "T": 1,
    "delta_x": (0, 1, 3),
}
_SHORT: dict[str, Any] = {"T": 3, "xmin": 3.5, "delta_x": (1, 4), "leaders": 2}
_COARSE = {"dt": 0.1, "dx": 0.3}
_SKEWED = {"p_left": 0.44, "p_right": 0.55}
_SAMPLERS = ("leap", "step", "tree")

CASES = (
    *(
        _case(f"{s} enumeration conditioned", 10_000, c.against_enumeration, **_TINY, xmin=2)
        for s in _SAMPLERS
    ),
    *(_case(f"{s} enumeration free", 10_000, c.against_enumeration, **_TINY) for s in _SAMPLERS),
    _case("step enumeration complete", 10_000, c.against_enumeration, **_TINY, xmin=2, keep="all"),
    _case("step enumeration unconditioned", 10_000, c.against_enumeration, **_TINY, keep="all"),
    *(_case(f"{s} naive T=3", 5_000, c.against_naive, **_SHORT) for s in _SAMPLERS),
    _case("leap exact T=3", 10_000, c.against_exact, T=3, xmin=6, delta_x=(2, 5, 10)),
    _case("leap exact T=10", 10_000, c.against_exact, T=10, xmin=20, delta_x=(2, 5, 10)),
    _case(
        "leap exact T=100 conditioned", 10_000, c.against_exact, T=100, xmin=145, delta_x=(2, 5, 30)
    ),
    _case("leap exact T=100 free", 16_000, c.against_exact, T=100, delta_x=(2, 5, 30)),
    _case("leap exact T=1000", 1_000, c.against_exact, T=1000, xmin=1400, delta_x=(2, 30)),
    _case("leap exact far out", 4_000, c.against_exact, T=40, xmin=280, delta_x=(2, 60)),
    _case("leap exact top speed", 2_000, c.against_exact, T=10, xmin=99, delta_x=(2, 40)),
    _case(
        "leap exact coarse",
        4_000,
        c.against_exact,
        model=_COARSE,
        T=50.3,
        xmin=63,
        delta_x=(1.5, 15),
    ),
    _case(
        "leap exact skewed", 4_000, c.against_exact, model=_SKEWED, T=30, xmin=76, delta_x=(2, 15)
    ),
    _case("leap exact gaps", 4_000, c.against_exact_gaps, T=20, delta_x=15, leaders=4),
    _case(
        "step exact complete",
        10_000,
        c.against_exact,
        c.against_mean_beyond,
        T=3,
        xmin=6,
        delta_x=(2, 10),
        keep="all",
    ),
    _case(
        "step exact mean field",
        2_000,
        c.against_exact,
        T=10,
        xmin=10,
        delta_x=(2, 10),
        threshold=1000,
    ),
    _case("step exact T=100", 500, c.against_exact, T=100, xmin=145, delta_x=(1, 3)),
    _case("step exact far out", 1_000, c.against_exact, T=40, xmin=280, delta_x=(2, 20)),
    _case(
        "tree exact conditioned",
        4_000,
        c.against_exact,
        c.against_ancestor_law,
        T=30,
        xmin=42,
        delta_x=(1, 3),
    ),
    _case("tree exact free", 2_000, c.against_exact, c.against_ancestor_law, T=20, delta_x=1),
    _case(
        "leap bbm naive T=2",
        10_000,
        c.against_naive,
        model="bbm",
        T=2,
        xmin=3.5,
        delta_x=(0.7, 4),
        leaders=2,
    ),
    _case(
        "leap bbm naive T=5",
        5_000,
        c.against_naive,
        model="bbm",
        T=5,
        xmin=6,
        delta_x=(0.7, 4),
        leaders=2,
    ),
    _case(
        "leap bbm naive T=5 free",
        10_000,
        c.against_naive,
        model="bbm",
        T=5,
        delta_x=(0.7, 4),
        leaders=2,
    ),
    _case(
        "leap bbm lattices conditioned",
        10_000,
        c.against_fine_lattices,
        model="bbm",
        T=20,
        xmin=30,
        delta_x=(2, 10),
    ),
    _case(
        "leap bbm lattices free",
        10_000,
        c.against_fine_lattices,
        model="bbm",
        T=20,
        delta_x=(2, 10),
    ),
)
