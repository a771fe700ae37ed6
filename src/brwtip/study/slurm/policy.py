"""What a site allows a job, as far as Slurm tells."""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from brwtip.study.cluster import Cluster
from brwtip.study.packing import Limits
from brwtip.study.slurm.commands import rows_if_told
from brwtip.study.slurm.partitions import Partition, read_partitions, whole_minutes


class Qos(NamedTuple):
    """The time limit of one of Slurm's "qualities of service"."""

    minutes: float
    passes_partitions: bool  # whether its jobs may be longer than their partition allows


def _read_qos() -> dict[str, Qos]:
    query = ["sacctmgr", "--noheader", "--parsable2", "show", "qos"]
    return {
        name: Qos(whole_minutes(wall), "PartitionTimeLimit" in flags)
        for name, wall, flags in rows_if_told(*query, "format=Name,MaxWall,Flags", fields=3)
    }


@dataclass(frozen=True)
class Policy:
    """The site's partitions, settings and QOS, from which the limits on a job follow.

    Where Slurm does not tell, a request has the benefit of the doubt until Slurm objects.
    """

    partitions: dict[str, Partition] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)  # of slurm.conf
    qos: dict[str, Qos] = field(default_factory=dict)
    has_objected: bool = False  # whether Slurm has refused or stalled a job of this run
    routed_to: str = ""  # where the site has sent a job that named no partition

    @classmethod
    def read(cls, with_qos: bool) -> Self:
        """Return what Slurm tells, in two queries, and a third if a job names a QOS."""
        rows = rows_if_told("scontrol", "show", "config", fields=2, separator="=")
        settings = {row[0]: row[1] for row in rows}
        return cls(read_partitions(), settings, _read_qos() if with_qos else {})

    def refreshed(self) -> Self:
        """Return a copy with the partitions' present state, from one query of Slurm."""
        return replace(self, partitions=read_partitions() or self.partitions)

    def has(self, setting: str) -> bool:
        return self.settings.get(setting, "none") not in ("none", "(null)")

    def destinations(self, named: str) -> dict[str, Partition]:
        """Return the partitions that a job which names these may run in; none if unknown."""
        may_route = self.has("JobSubmitPlugins") or self.has("CliFilterPlugins")
        if names := named or self.routed_to:
            return {
                name: each for name, each in self.partitions.items() if name in names.split(",")
            }
        if may_route and not self.has_objected:
            return {}
        return {name: each for name, each in self.partitions.items() if each.is_default}

    @property
    def needs_all_partitions(self) -> bool:
        """Whether a job must fit every partition that it names, rather than one."""
        return self.settings.get("EnforcePartLimits") == "ALL"

    def minutes(self, named: str, qos: str) -> float:
        """Return the time limit in these partitions and with this QOS; either may be empty."""
        limits = [each.minutes for each in self.destinations(named).values()] or [math.inf]
        longest = min(limits) if self.needs_all_partitions else max(limits)
        if not qos:
            return longest
        rule = self.qos.get(qos.lower(), Qos(math.inf, not self.has_objected))
        return rule.minutes if rule.passes_partitions else min(rule.minutes, longest)

    def limits(self, named: str, qos: str, cluster: Cluster) -> Limits:
        """Return what a job is given in these partitions and with this QOS; either may be empty."""
        partitions = (self.destinations(named) or self.partitions).values()
        nodes = [node for each in partitions for node in each.nodes]
        declared = [mb for each in partitions if each.declares_memory for _, mb in each.nodes]
        return Limits(
            min(self.minutes(named, qos), cluster.max_minutes or math.inf),
            min((cpus for cpus, _ in nodes), default=math.inf),
            min(declared, default=math.inf),
        )
