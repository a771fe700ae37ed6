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
    minutes: float
    nodes: tuple[tuple[int, int], ...]  # CPUs and MB; those out of service may come back
    fewest_nodes: int = 1
    most_nodes: int | None = None
    is_default: bool = False
    is_up: bool = True
    busy_nodes: int = 0
    nodes_out_of_service: int = 0

    def _room(self, megabytes: int) -> int:
        """The CPUs that one job can have with that much memory for each."""
        held = (min(cpus, mb // megabytes) if megabytes else cpus for cpus, mb in self.nodes)
        return sum(sorted(held, reverse=True)[: self.most_nodes])

    @property
    def cpus(self) -> int:
        return self._room(0)

    @property
    def declares_memory(self) -> bool:
        return any(mb > _UNDECLARED_MB for _, mb in self.nodes)

    def megabytes_each(self, cpus: int) -> int:
        """The most memory a CPU with which that many CPUs can be placed; 0 if they cannot."""
        amounts = range(1, max((mb for _, mb in self.nodes), default=0) + 1)
        return bisect_left(amounts, True, key=lambda megabytes: self._room(megabytes) < cpus)


def whole_minutes(limit: str) -> float:
    """From Slurm's [[days-]hours:]minutes:seconds; anything else means no limit."""
    if not (time := re.fullmatch(r"(?:(?:(\d+)-)?(\d+):)?(\d+):\d+", limit)):
        return math.inf
    days, hours, minutes = map(int, time.groups("0"))
    return (days * 24 + hours) * 60 + minutes


def _partition(groups: list[list[str]]) -> Partition:
    """From sinfo's rows, one for each group of like nodes."""
    nodes, busy, out_of_service = [], 0, 0
    for *_, states, cpus, mb in groups:
        allocated, _, other, count = map(int, states.split("/"))
        nodes += [(int(cpus), int(mb))] * count if count else []
        busy, out_of_service = busy + allocated, out_of_service + other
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
    """Empty if Slurm does not tell, or not in a form that is known here."""
    # Without --noconvert, 1536 CPUs are printed as 1.50K.
    options = ["--all", "--noheader", "--exact", "--noconvert", "--format=%P|%a|%l|%s|%F|%c|%m"]
    groups = defaultdict(list)
    for row in rows_if_told("sinfo", *options, fields=7):
        groups[row[0].removesuffix("*")].append(row)
    try:
        return {name: _partition(rows) for name, rows in groups.items()}
    except ValueError:
        return {}
