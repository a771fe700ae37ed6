"""The most that a partition can give to one job."""

import math
from collections import defaultdict
from dataclasses import dataclass

from brwtip.study.slurm.commands import SlurmError, ask, will_pass


@dataclass(frozen=True)
class Partition:
    minutes: float
    nodes: tuple[tuple[int, int], ...]  # CPUs and MB of the largest nodes that one job may span

    @property
    def cpus(self) -> int:
        return sum(cpus for cpus, _ in self.nodes)

    def megabytes_each(self, cpus: int) -> int:
        """The most memory a CPU with which that many CPUs can be placed."""
        shares = (mb // used for held, mb in self.nodes for used in range(1, min(held, cpus) + 1))
        return sorted(shares, reverse=True)[cpus - 1]


def whole_minutes(limit: str) -> float:
    """From Slurm's [[days-]hours:]minutes:seconds; any word means no limit."""
    if not limit[0].isdigit():
        return math.inf
    days, _, clock = limit.rpartition("-")
    *_, hours, minutes, _ = ["0", *clock.split(":")]
    return (int(days or 0) * 24 + int(hours)) * 60 + int(minutes)


def _node_groups() -> list[list[str]]:
    try:
        lines = ask("sinfo", "--all", "--noheader", "--exact", "--format=%R|%l|%s|%D|%c|%m")
    except SlurmError as error:
        if will_pass(str(error)):
            raise
        return []  # a cluster may keep its nodes private
    return [line.split("|") for line in lines if line.count("|") == 5]


def read_partitions() -> dict[str, Partition]:
    """Empty if Slurm does not tell. Nodes that are down count too: they may come back."""
    limits = {}
    nodes: dict[str, list[tuple[int, int]]] = defaultdict(list)
    for name, time, span, count, cpus, mb in _node_groups():
        widest = span.rpartition("-")[2]
        limits[name] = whole_minutes(time), int(widest) if widest.isdigit() else None
        if int(count):
            nodes[name] += [(int(cpus), int(mb))] * int(count)
    return {
        name: Partition(minutes, tuple(sorted(nodes[name], reverse=True)[:widest]))
        for name, (minutes, widest) in limits.items()
    }
