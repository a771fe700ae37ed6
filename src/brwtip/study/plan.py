"""What a study will cost, before anything runs."""

from typing import NamedTuple

from brwtip.physics.cost import (
    STARTUP_SECONDS,
    Cost,
    realization_seconds,
    shard_cost,
    table_cost,
    total,
)
from brwtip.study.catalogue import CONDITIONED, FREE, is_fitted
from brwtip.study.config import Member
from brwtip.study.layout import Layout, member_cost

_SECONDS_PER_FIGURE = 2


class Stage(NamedTuple):
    name: str
    jobs: int
    cost: Cost


def merge_cost(member: Member) -> Cost:
    shards, disk = -(-member.realizations // member.shard_size), member_cost(member, 1).disk_mb
    return Cost(STARTUP_SECONDS / 2 + 0.005 * shards + 0.01 * disk, 100 + 0.01 * shards, disk)


def history_cost(layout: Layout) -> Cost:
    assert layout.history_spec is not None
    cost = shard_cost(layout.history_spec, 1, 1, 1)
    return Cost(cost.seconds + realization_seconds(layout.history_spec), cost.memory_mb + 300, 10)


def presentation_cost(layout: Layout) -> Cost:
    """Of each of analysis, figures and report, which hold the ensembles in memory."""
    study, figures = layout.study, len(layout.figure_names)
    largest = max(member.realizations for member in study.members)
    data_mb = sum(merge_cost(member).disk_mb for member in study.members)
    fits = sum(is_fitted(need, layout.figure_names) for need in (FREE, CONDITIONED))
    resampling = 0.4 * data_mb + fits * study.fits.resamples * (0.005 + 1e-6 * largest)
    return Cost(
        4 + resampling + _SECONDS_PER_FIGURE * figures / 3, 400 + 3 * data_mb, 0.2 * figures
    )


def stages(layout: Layout, ranks: int) -> list[Stage]:
    def stage(name: str, costs: list[Cost]) -> Stage:
        return Stage(name, len(costs), total(costs))

    return [
        stage("FKPP tables", [table_cost(problem) for problem in layout.problems.values()]),
        *(
            Stage(key, -(-member.realizations // member.shard_size), member_cost(member, ranks))
            for key, member in layout.members.items()
        ),
        stage("merges", [merge_cost(member) for member in layout.study.members]),
        stage("exact values", [solve.cost for solve in layout.solves]),
        stage("history for Figure 2", [history_cost(layout) for _ in layout.histories]),
        stage("analysis, figures, report", [presentation_cost(layout)] * 3),
    ]


def check_affordable(layout: Layout, ranks: int) -> None:
    cost = total([stage.cost for stage in stages(layout, ranks)])
    cost.check(f"study {layout.study.study}", layout.study.max_core_hours)
