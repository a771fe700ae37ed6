"""What a figure or a table tells the engine about itself, and which figures a study gets.

Planning a study reads these, in every start of Snakemake. So their modules must not import
matplotlib or numba until they draw; a test holds that.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from brwtip.storage.text_tables import Rows
from brwtip.study.config import Limit, PlannedEnsemble, Study
from brwtip.study.plugins import FIGURES, figure_spec_named
from brwtip.support.errors import BrwtipError


class Requirement(NamedTuple):
    """The ensembles that a figure shows. A study must have one, or an entry at T = inf that
    serves instead."""

    description: str
    accepts: Callable[[PlannedEnsemble], bool]
    accepts_limit: Callable[[Limit], bool] = lambda limit: False

    def is_met_by(self, study: Study) -> bool:
        return any(map(self.accepts, study.planned)) or any(map(self.accepts_limit, study.limits))


def _has_windows(ensemble: PlannedEnsemble) -> bool:
    return ensemble.is_main and ensemble.spec.walk.has_front and ensemble.spec.delta_x[-1] > 0


ANY = Requirement("any ensemble", lambda ensemble: True)
FREE = Requirement(
    "a free ensemble with delta_x > 0",
    lambda ensemble: _has_windows(ensemble) and ensemble.spec.condition.is_free,
)
CONDITIONED = Requirement(
    "a conditioned ensemble with delta_x > 0",
    lambda ensemble: _has_windows(ensemble) and ensemble.spec.condition.is_forced,
)


class Statement(NamedTuple):
    """A sentence of the report's opening."""

    lead: str  # set in bold
    text: str = ""
    tone: str = ""  # good, bad, open or quiet
    details: tuple[str, ...] = ()
    is_headline: bool = False  # the others are folded away


@dataclass(frozen=True)
class TableSpec:
    """One CSV file of a study's tables/, and its section of the report if it has a title.

    In a title, a text, a caption or a cell, mathematics stands between $ signs. The callables that
    serve readers get the rows as they are read back, with each ensemble's name in place of its key.
    """

    name: str
    make: Callable[[Any], Rows]  # from the study's `Results`
    title: str = ""
    text: str = ""
    for_readers: Callable[[dict[str, Any]], dict[str, Any]] = dict  # one row, by heading
    is_prose: bool = False  # its cells are sentences, which wrap
    tones: Mapping[str, str] = field(default_factory=dict)  # by the text of a cell
    findings: Callable[[Rows], list[Statement]] = lambda sheet: []
    symbols: Mapping[str, str] = field(default_factory=dict)  # that the report must explain
    twins: Mapping[str, Callable[[Rows], str]] = field(default_factory=dict)  # by their suffix

    @property
    def file_names(self) -> list[str]:
        return [f"{self.name}.{suffix}" for suffix in ("csv", *self.twins)]


@dataclass(frozen=True)
class FigureSpec:
    """A figure, with all that goes with it."""

    title: str
    caption: str
    requirement: Requirement
    draw: Callable[[Any], Any]  # from the study's `Results` to a matplotlib figure
    tables: tuple[TableSpec, ...] = ()
    by_default: Callable[[Study], bool] = lambda study: False  # if the study names no figures
    is_fitted: bool = False  # its ensembles are resampled for fits, which the plan must pay for
    # Further exact quantities of its ensembles, by their keys in `solver/exact.py`.
    solves: Mapping[str, int] = field(default_factory=dict)
    prominence: int = 0  # a report opens with the figure that has the most
    shows_outline: bool = False  # of the realization that the key `shown` describes


def figure_specs_of(study: Study) -> dict[str, FigureSpec]:
    """By name: those that the study asks for, or else the default ones that its entries allow."""
    names = FIGURES if study.figures is None else study.figures
    figure_specs: dict[str, FigureSpec] = {name: figure_spec_named(name) for name in names}
    if study.figures is None:
        return {
            name: figure_spec
            for name, figure_spec in figure_specs.items()
            if figure_spec.by_default(study) and figure_spec.requirement.is_met_by(study)
        }
    for name in study.figures:
        if not figure_specs[name].requirement.is_met_by(study):
            raise BrwtipError(f"figure {name} needs {figure_specs[name].requirement.description}")
    return figure_specs
