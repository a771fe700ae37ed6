"""The most that a partition can give to one job, and the state of its nodes."""

import math
import re
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass

from brwtip.study.slurm.commands import rows_if_told

_UNDECLARED_MB = 1  # what Slurm gives a node without RealMemory


@dataclass(frozen=True)
class Partition:
    """One of Slurm's partitions, as sinfo describes it."""

    minutes: float  # the longest job
    nodes: tuple[tuple[int, int], ...]  # the CPUs and MB of each, even if it is out of service
    fewest_nodes: int = 1
    most_nodes: int | None = None
    is_default: bool = False
    is_up: bool = True
    busy_nodes: int = 0
    nodes_out_of_service: int = 0

    def _room(self, megabytes: int) -> int:
        """Return the most CPUs that one job can have, with this much memory for each."""
        held = (min(cpus, mb // megabytes) if megabytes else cpus for cpus, mb in self.nodes)
        return sum(sorted(held, reverse=True)[: self.most_nodes])

    @property
    def cpus(self) -> int:
        return self._room(0)

    @property
    def declares_memory(self) -> bool:
        return any(mb > _UNDECLARED_MB for _, mb in self.nodes)

    def megabytes_each(self, cpus: int) -> int:
        """Return the most memory that each of this many CPUs can have; 0 if there are too few."""
        amounts = range(1, max((mb for _, mb in self.nodes), default=0) + 1)
        return bisect_left(amounts, True, key=lambda megabytes: self._room(megabytes) < cpus)


def whole_minutes(limit: str) -> float:
    """Return the minutes in Slurm's [[days-]hours:]minutes:seconds. Other text means no limit."""
    if not (time := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):\d+", limit)):
        return math.inf
    days, hours, minutes = map(int, time.groups("0"))
    return (days * 24 + hours) * 60 + minutes


def _partition(groups: list[list[str]]) -> Partition:
    """Return a partition from sinfo's rows, of which each describes a group of like nodes."""
    nodes = []
    busy = out_of_service = 0
    for *_, states, cpus, mb in groups:
        allocated, _, other, count = map(int, states.split("/"))
        if count:
            nodes += [(int(cpus), int(mb))] * count
        busy += allocated
        out_of_service += other
    name, state, time, span, *_ = groups[0]
    fewest, most = span.partition("-")[0], span.rpartition("-")[2]
    return Partition(
        whole_minutes(time),
        tuple(nodes),
        int(fewest),
        int(most) if most.isdigit() else None,
        name.endswith("*"),
        state == "up",
        busy,
        out_of_service,
    )


def read_partitions() -> dict[str, Partition]:
    """Return the partitions by name; none if Slurm does not tell, or uses an unknown form."""
    # Without --noconvert, 1536 CPUs are printed as 1.50K.
    options = ["--all", "--noheader", "--exact", "--noconvert", "--format=%P|%a|%l|%s|%F|%c|%m"]
    groups = defaultdict(list)
    for row in rows_if_told("sinfo", *options, fields=7):
        groups[row[0].removesuffix("*")].append(row)
    try:
        return {name: _partition(rows) for name, rows in groups.items()}
    except ValueError:
        return {}
