"""What a figure or a table declares about itself, and which figures a study gets.

Each figure's module defines a `FigureSpec`, which plugins.py finds. The plan reads from it what
must be computed, and report/ reads how to draw and describe the result.

Every start of Snakemake plans the study, and so imports the figures' modules. They must therefore
not import matplotlib or numba until they draw. A test checks this.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from brwtip.solver.request import Request
from brwtip.storage.text_tables import Rows
from brwtip.study.config import Limit, PlannedEnsemble, Study
from brwtip.study.plugins import FIGURES, figure_spec_named
from brwtip.support.errors import BrwtipError

_SUMMARY_OF_MEASUREMENTS = "measured"  # the name of that figure in the gallery


class Requirement(NamedTuple):
    """A test for the ensembles that a figure shows.

    A study can have the figure only if it has such an ensemble, or an entry at T = inf that serves
    instead.
    """

    description: str  # completes the message "figure ... needs"
    accepts: Callable[[PlannedEnsemble], bool]  # whether a sampled ensemble will do
    accepts_limit: Callable[[Limit], bool] = lambda limit: False  # whether an entry at T = inf will

    def is_met_by(self, study: Study) -> bool:
        return any(map(self.accepts, study.planned)) or any(map(self.accepts_limit, study.limits))


def _is_main_with_windows(ensemble: PlannedEnsemble) -> bool:
    """Return whether an ensemble is a main one, with a finite T, a front and a Δx > 0."""
    spec = ensemble.spec
    return ensemble.is_main and not spec.is_limit and spec.walk.has_front and spec.delta_x[-1] > 0


ANY = Requirement("any ensemble", lambda ensemble: True)
FREE = Requirement(
    "a free ensemble with delta_x > 0 and a finite T",
    lambda ensemble: _is_main_with_windows(ensemble) and ensemble.spec.condition.is_free,
)
CONDITIONED = Requirement(
    "a conditioned ensemble with delta_x > 0 and a finite T",
    lambda ensemble: _is_main_with_windows(ensemble) and ensemble.spec.condition.is_forced,
)


class Statement(NamedTuple):
    """A sentence in the opening of the report."""

    lead: str  # the first words, which are set in bold
    text: str = ""  # the words that follow the lead
    tone: str = ""  # the style of the lead: good, bad, open or quiet
    details: tuple[str, ...] = ()  # the items of a list below the sentence
    is_headline: bool = False  # A statement that is no headline is folded away.


@dataclass(frozen=True)
class TableSpec:
    """A CSV file in a study's tables/. A table with a title also gets a section in the report.

    Mathematics in a title, a text, a caption or a cell stands between $ signs. `for_readers` and
    `findings` get the rows as they are read back from the file, with each ensemble's name in place
    of its key.
    """

    name: str  # the file's name, without its suffix
    make: Callable[[Any], Rows]  # computes the rows from the study's `Results`
    title: str = ""  # the heading of the table's section in the report
    text: str = ""  # the paragraph above the table
    # This returns the rows that the report shows, if the file has too many for that.
    abridged: Callable[[Rows], Rows] = field(default=list, kw_only=True)
    # This turns one row into the cells that the report shows, by their headings.
    for_readers: Callable[[dict[str, Any]], dict[str, Any]] = dict
    is_prose: bool = False  # whether the cells are sentences, which may wrap
    # This maps the text of a cell to its style, which is one of the tones of a `Statement`.
    tones: Mapping[str, str] = field(default_factory=dict)
    # This draws statements for the report's opening from the rows.
    findings: Callable[[Rows], list[Statement]] = lambda rows: []
    # This maps each symbol that the report must explain to its explanation.
    symbols: Mapping[str, str] = field(default_factory=dict)
    # The table may be written in other formats beside the CSV file. This maps the suffix of each,
    # such as "tex", to a function that returns the file's text.
    other_formats: Mapping[str, Callable[[Rows], str]] = field(default_factory=dict)

    @property
    def file_names(self) -> list[str]:
        """The names of the CSV file and of the table's files in other formats."""
        return [f"{self.name}.{suffix}" for suffix in ("csv", *self.other_formats)]


@dataclass(frozen=True)
class FigureSpec:
    """A figure: how to draw it, its words in the report, and the data and tables that it needs."""

    title: str
    caption: str
    requirement: Requirement  # which ensembles the figure shows
    draw: Callable[[Any], Any]  # makes a matplotlib figure from the study's `Results`
    tables: tuple[TableSpec, ...] = ()  # the tables that a study gets with this figure
    # This says whether a study that names no figures gets this one, if it meets the requirement.
    by_default: Callable[[Study], bool] = lambda study: False
    # If this is True, the figure's ensembles are resampled for fits, and the plan counts that cost.
    is_fitted: bool = False
    # The figure needs these further exact quantities for each of its ensembles. The keys are those
    # of `request_for` in solver/exact.py, and a value is True or a count.
    solves: Mapping[str, int] = field(default_factory=dict)
    # The report opens with the figure of the highest prominence. Below 0, a figure only fills in.
    prominence: int = 0
    # This is True if the figure draws the one realization that the study's key `shown` describes.
    shows_outline: bool = False
    # This returns requests for what `solves` cannot say: values at chosen windows, β or λ.
    requests: Callable[[Study], Iterable[Request]] = lambda study: ()


def figure_specs_of(study: Study) -> dict[str, FigureSpec]:
    """Return those of the package's figures that a study gets, by name.

    A study that names no figures gets the default ones whose requirements it meets. If it names a
    figure and does not meet the requirement, a BrwtipError is raised. A study with measurements
    always gets their summary. own_files.py deals with the user's own figures.
    """
    named = [name for name in study.figures or () if name in FIGURES]
    figure_specs: dict[str, FigureSpec] = {name: figure_spec_named(name) for name in named}
    for name, figure_spec in figure_specs.items():
        if not figure_spec.requirement.is_met_by(study):
            raise BrwtipError(f"figure {name} needs {figure_spec.requirement.description}")
    for name in FIGURES if study.figures is None else [_SUMMARY_OF_MEASUREMENTS]:
        figure_spec = figure_spec_named(name)
        if figure_spec.by_default(study) and figure_spec.requirement.is_met_by(study):
            figure_specs[name] = figure_spec
    return figure_specs
