"""Estimates of what a study will cost, made before anything runs.

A `Cost` has CPU seconds, the memory of one process, and disk space. Those of sampling and solving
come from problem/cost.py and solver/request.py; this module adds rough ones for merging and
presenting. `brwtip plan` prints the `stages`, tasks.py sizes Slurm jobs from the same costs, and
`checked_layout` refuses a study that is too large.
"""

from pathlib import Path
from typing import NamedTuple

from brwtip.problem.cost import COMPILING, STARTUP_SECONDS, Cost, outline_cost, table_cost, total
from brwtip.problem.spec import Spec
from brwtip.solver.request import cost_of
from brwtip.study.cluster import Cluster
from brwtip.study.config import PlannedEnsemble, Study
from brwtip.study.layout import Layout
from brwtip.study.reading import load
from brwtip.support.errors import BrwtipError

_SECONDS_PER_FIGURE = 2
# The analysis, the figures and the report are three tasks. Each is charged a third of the time that
# drawing and fitting take.
_PRESENTATION_TASKS = 3


class Stage(NamedTuple):
    """One row of the table that `brwtip plan` prints."""

    name: str  # a kind of work, or the key of an ensemble
    tasks: int  # how many tasks the stage has
    cost: Cost  # the total over those tasks


def merge_cost(ensemble: PlannedEnsemble) -> Cost:
    """Return the cost of copying an ensemble's shards into one file."""
    shards = ensemble.shard_count
    disk_mb = ensemble.cost(ranks=1).disk_mb
    return Cost(
        seconds=STARTUP_SECONDS / 2 + 0.005 * shards + 0.01 * disk_mb,
        memory_mb=100 + 0.01 * shards,
        disk_mb=disk_mb,
    )


def _fitted_specs(layout: Layout) -> list[Spec]:
    """Return the specs of the ensembles that some figure of the study fits."""
    requirements = {
        figure_spec.requirement
        for figure_spec in layout.figure_specs.values()
        if figure_spec.is_fitted
    }
    return [
        ensemble.spec
        for ensemble in layout.study.planned
        if any(requirement.accepts(ensemble) for requirement in requirements)
    ]


def drawing_cost(layout: Layout) -> Cost:
    """Return the cost of the task that draws the figures, which is also that of the report's task.

    Each of the two holds all the ensembles in memory.
    """
    study = layout.study
    figures = len(layout.figure_specs)
    largest = max((ensemble.realizations for ensemble in study.planned), default=0)
    data_mb = sum(merge_cost(ensemble).disk_mb for ensemble in study.planned)
    fits = len(_fitted_specs(layout)) / _PRESENTATION_TASKS
    seconds_per_resample = 0.005 + 1e-6 * largest
    resampling = 0.4 * data_mb + fits * study.fits.resamples * seconds_per_resample
    seconds = 4 + resampling + _SECONDS_PER_FIGURE * figures / _PRESENTATION_TASKS
    return Cost(seconds, memory_mb=400 + 3 * data_mb, disk_mb=0.11 * figures)


def analysis_cost(layout: Layout) -> Cost:
    """Return the cost of the analysis, which is dearer than the figures or the report.

    Besides a `drawing_cost`, the analysis finds the front for each conditioned ensemble that it
    fits. That takes the FKPP table of a free tip, which costs next to nothing for trees of bbm.
    """
    forced = [spec for spec in _fitted_specs(layout) if spec.condition.is_forced]
    free_tips = {spec.free for spec in forced if not spec.abilities.is_continuous}
    tables = total(map(table_cost, free_tips))
    own = drawing_cost(layout)
    # This is the tables' memory as in `table_cost`, without the base memory of a second process.
    held_mb = 2 * tables.disk_mb
    return Cost(own.seconds + tables.seconds, own.memory_mb + held_mb, own.disk_mb)


def own_file_cost(layout: Layout) -> Cost:
    """Return a guess at the cost of one of the user's own figures or tables.

    The user's code is not known, so this allows for reading all the ensembles, and for one figure.
    """
    data_mb = sum(merge_cost(ensemble).disk_mb for ensemble in layout.study.planned)
    return Cost(4 + _SECONDS_PER_FIGURE + 0.4 * data_mb, 400 + 3 * data_mb, disk_mb=0.11)


def _warm_up_files(layout: Layout) -> set[Path]:
    return {layout.warm_up(ensemble.spec) for ensemble in layout.study.planned}


def stages(layout: Layout, ranks: int) -> list[Stage]:
    """Return the costs of a whole study, finished or not, with `ranks` MPI ranks for each shard."""

    def stage(name: str, costs: list[Cost]) -> Stage:
        return Stage(name, len(costs), total(costs))

    drawing = drawing_cost(layout)
    return [
        stage("compiling", [COMPILING] * len(_warm_up_files(layout))),
        stage("FKPP tables", [table_cost(question) for question in layout.questions.values()]),
        *(
            Stage(key, ensemble.shard_count, ensemble.cost(ranks))
            for key, ensemble in layout.planned.items()
        ),
        stage("merges", [merge_cost(ensemble) for ensemble in layout.study.planned]),
        stage("exact values", list(map(cost_of, layout.solves.values()))),
        stage("outline", [outline_cost(layout.outlined)] if layout.outlined else []),
        stage("analysis, figures, report", [analysis_cost(layout), drawing, drawing]),
        stage("your figures and tables", [own_file_cost(layout)] * len(layout.own_files)),
    ]


def checked_layout(study: Study, cluster: Cluster, source: object) -> Layout:
    """Return a study's layout, after every check that can be made without running a task.

    A study that is invalid or too large raises a BrwtipError that starts with `source`, the name of
    its files.
    """
    try:
        layout = Layout(study)
        cost = total(stage.cost for stage in stages(layout, cluster.ranks_per_shard))
        cost.check(f"study {study.study}", study.max_core_hours)
    except BrwtipError as error:
        raise BrwtipError(f"{source}: {error}") from None
    return layout


def open_study(path: Path, cluster: Cluster) -> Layout:
    """Return the checked layout of the study in one file."""
    return checked_layout(load(Study, path), cluster, path)
