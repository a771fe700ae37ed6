"""What a study will cost, before anything runs."""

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


class Stage(NamedTuple):
    name: str
    tasks: int
    cost: Cost


def merge_cost(ensemble: PlannedEnsemble) -> Cost:
    shards, disk = ensemble.shard_count, ensemble.cost(1).disk_mb
    return Cost(STARTUP_SECONDS / 2 + 0.005 * shards + 0.01 * disk, 100 + 0.01 * shards, disk)


def _fitted(layout: Layout) -> list[Spec]:
    needs = {
        figure_spec.requirement
        for figure_spec in layout.figure_specs.values()
        if figure_spec.is_fitted
    }
    return [each.spec for each in layout.study.planned if any(n.accepts(each) for n in needs)]


def drawing_cost(layout: Layout) -> Cost:
    """Of the figures, and of the report. Each holds the ensembles in memory."""
    study, figures = layout.study, len(layout.figure_specs)
    largest = max((ensemble.realizations for ensemble in study.planned), default=0)
    data_mb = sum(merge_cost(ensemble).disk_mb for ensemble in study.planned)
    fits = len(_fitted(layout)) / 3
    resampling = 0.4 * data_mb + fits * study.fits.resamples * (0.005 + 1e-6 * largest)
    seconds = 4 + resampling + _SECONDS_PER_FIGURE * figures / 3
    return Cost(seconds, memory_mb=400 + 3 * data_mb, disk_mb=0.11 * figures)


def presentation_cost(layout: Layout) -> Cost:
    """Of the analysis, the dearest of the three. It also solves for the front of each conditioned
    ensemble that it fits, which takes the table of a free tip."""
    tables = total(
        map(table_cost, {spec.free for spec in _fitted(layout) if spec.condition.is_forced})
    )
    own = drawing_cost(layout)
    held_mb = 2 * tables.disk_mb  # as in `table_cost`, without a second process
    return Cost(own.seconds + tables.seconds, own.memory_mb + held_mb, own.disk_mb)


def _warm_ups(layout: Layout) -> set[Path]:
    return {layout.warm_up(ensemble.spec) for ensemble in layout.study.planned}


def stages(layout: Layout, ranks: int) -> list[Stage]:
    def stage(name: str, costs: list[Cost]) -> Stage:
        return Stage(name, len(costs), total(costs))

    return [
        stage("compiling", [COMPILING] * len(_warm_ups(layout))),
        stage("FKPP tables", [table_cost(question) for question in layout.questions.values()]),
        *(
            Stage(key, ensemble.shard_count, ensemble.cost(ranks))
            for key, ensemble in layout.planned.items()
        ),
        stage("merges", [merge_cost(ensemble) for ensemble in layout.study.planned]),
        stage("exact values", list(map(cost_of, layout.solves.values()))),
        stage("outline", [outline_cost(layout.outlined)] if layout.outlined else []),
        stage(
            "analysis, figures, report", [presentation_cost(layout), *[drawing_cost(layout)] * 2]
        ),
    ]


def checked_layout(study: Study, cluster: Cluster, source: object) -> Layout:
    """Return a study's layout, after every check that needs no job. Errors name `source`."""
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
