"""The figures a study can have, and the ensembles that each one needs."""

from collections.abc import Callable
from typing import NamedTuple

from brwtip.errors import BrwtipError
from brwtip.study.config import Member, Study

PAPER_FIGURES = tuple(str(number) for number in range(1, 11))


class Need(NamedTuple):
    description: str
    accepts: Callable[[Member], bool]


def _has_windows(member: Member) -> bool:
    return member.is_main and member.spec.delta_x[-1] > 0


_NOTHING = Need("any ensemble", lambda member: True)
FREE = Need(
    "a free ensemble with delta_x > 0", lambda m: _has_windows(m) and not m.spec.conditioned
)
CONDITIONED = Need(
    "a conditioned ensemble with delta_x > 0", lambda m: _has_windows(m) and m.spec.conditioned
)
NEEDS = {
    **dict.fromkeys(("1", "2"), _NOTHING),
    **dict.fromkeys(("3", "4", "5"), FREE),
    **dict.fromkeys(("6", "7", "8", "9", "10", "limit_law"), CONDITIONED),
    "local_zeta": Need("a conditioned entry with delta_x > 0", CONDITIONED.accepts),
    "gaps": Need("leaders of 2 or more", lambda m: m.spec.leaders > 1 and m.spec.sampler != "tree"),
    "ancestors": Need("the tree sampler", lambda m: m.spec.sampler == "tree"),
    "bias": Need(
        "log_moments_at with the leap sampler",
        lambda m: bool(m.log_moments_at) and m.spec.sampler == "leap",
    ),
    "published_rule": Need("the step sampler", lambda m: m.spec.sampler == "step"),
    "universality": Need("an ensemble with delta_x > 0", lambda m: m.spec.delta_x[-1] > 0),
    "long_tails": Need(
        "an ensemble with measure: workflow/configs/long_tails.py",
        lambda m: m.script is not None and m.script.path.name == "long_tails.py",
    ),
}
# Figures that come with a table of the same name.
WITH_A_TABLE = ("gaps", "ancestors", "limit_law", "bias", "universality", "long_tails")


def is_fitted(need: Need, figures: tuple[str, ...]) -> bool:
    """The paper's fits are made where one of its figures is drawn."""
    return any(NEEDS[name] is need for name in figures if name in PAPER_FIGURES)


def figure_names(study: Study) -> tuple[str, ...]:
    """Those asked for; by default, those of the paper's that the ensembles allow, and the local
    ζ if there is a tip far ahead at T = inf."""
    possible = [name for name, need in NEEDS.items() if any(map(need.accepts, study.members))]
    at_infinity = ["local_zeta"] * any(limit.question.conditioned for limit in study.limits)
    possible += at_infinity
    if study.figures is None:
        return (*(name for name in PAPER_FIGURES if name in possible), *at_infinity)
    for name in study.figures:
        if name not in possible:
            raise BrwtipError(f"figure {name} needs {NEEDS[name].description}")
    return tuple(dict.fromkeys(study.figures))


def sheet_names(figures: tuple[str, ...]) -> list[str]:
    """Every file that the analysis writes into a study's tables/."""
    always = ["estimates", "against_exact", "table1", "fits", "claims", "exact"]
    with_figure: list[str] = [name for name in WITH_A_TABLE if name in figures]
    with_figure += ["local_zeta", "corrections"] * ("local_zeta" in figures)
    return [
        *(f"{name}.csv" for name in always + with_figure),
        "table1.tex",
        "fits.tex",
        "claims.md",
    ]
