"""What a site allows a job, as far as Slurm tells, and keeping a request within that."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

from brwtip.slurm.commands import rows_if_told
from brwtip.slurm.partitions import Partition, read_partitions, whole_minutes
from brwtip.study.cluster import CLUSTER_FILE
from brwtip.support.errors import BrwtipError


class Qos(NamedTuple):
    minutes: float
    passes_partitions: bool  # whether its jobs may be longer than their partition allows


@dataclass(frozen=True)
class Policy:
    """Where Slurm does not tell, a request has the benefit of the doubt until Slurm objects."""

    partitions: dict[str, Partition] = field(default_factory=dict)
    settings: dict[str, str] = field(default_factory=dict)  # of slurm.conf
    has_objected: bool = False
    routed_to: str = ""  # where the site has sent a job that named no partition

    def refreshed(self) -> Self:
        """What Slurm does not tell this time stays as it was."""
        rows = rows_if_told("scontrol", "show", "config", fields=2, separator="=")
        settings = {row[0]: row[1] for row in rows} or self.settings
        return replace(self, partitions=read_partitions() or self.partitions, settings=settings)

    @cached_property
    def _qos(self) -> dict[str, Qos]:
        query = ["sacctmgr", "--noheader", "--parsable2", "show", "qos"]
        return {
            name: Qos(whole_minutes(wall), "PartitionTimeLimit" in flags)
            for name, wall, flags in rows_if_told(*query, "format=Name,MaxWall,Flags", fields=3)
        }

    def has(self, setting: str) -> bool:
        return self.settings.get(setting, "none") not in ("none", "(null)")

    def destinations(self, named: str) -> dict[str, Partition]:
        """The partitions that a job which names these may run in. Empty if that is unknown."""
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
        """The longest job in these partitions and with this QOS; either may be empty."""
        limits = [each.minutes for each in self.destinations(named).values()] or [math.inf]
        longest = min(limits) if self.needs_all_partitions else max(limits)
        if not qos:
            return longest
        rule = self._qos.get(qos.lower(), Qos(math.inf, not self.has_objected))
        return rule.minutes if rule.passes_partitions else min(rule.minutes, longest)


def _fit_memory(job: Any, policy: Policy, named: str) -> None:
    """Refuse a first request that no nodes can meet; cut a retry's down to what they can."""
    resources, partitions = job.resources, policy.destinations(named) or policy.partitions
    ranks, wanted = resources.get("tasks", 1), resources.get("mem_mb_per_cpu")
    where = f"partition {','.join(partitions)}"
    if not isinstance(ranks, int):
        return
    if ranks > (cpus := max(each.cpus for each in partitions.values())):
        raise BrwtipError(
            f"rule {job.name} needs {ranks} CPUs, but {where} gives a job at most {cpus}; "
            f"change ranks_per_shard or partition in {CLUSTER_FILE}"
        )
    if not any(each.declares_memory for each in partitions.values()):
        resources.mem_mb_per_cpu = resources.mem_mb = 0  # Slurm would refuse any amount
    elif isinstance(wanted, int):
        most = max(each.megabytes_each(ranks) for each in partitions.values())
        if wanted > most and job.attempt == 1:
            raise BrwtipError(
                f"rule {job.name} needs {ranks} × {wanted} MB, but {where} gives at most "
                f"{ranks} × {most} MB; change ranks_per_shard or partition in {CLUSTER_FILE}, "
                f"or pass --set-resources {job.name}:mem_mb_per_cpu={most}"
            )
        resources.mem_mb_per_cpu = min(wanted, most)


def fit(job: Any, policy: Policy, named: str, qos: str, max_minutes: int | None) -> None:
    """Change the resources of a job that goes to the named partitions, or to the site's choice."""
    if policy.partitions:
        if unknown := [name for name in named.split(",") if name and name not in policy.partitions]:
            source = f"{CLUSTER_FILE}: partition"
            source = source if job.resources.get("slurm_partition") else "SBATCH_PARTITION"
            known = ", ".join(policy.partitions)
            raise BrwtipError(f"{source}: Slurm has no {unknown[0]!r}, only {known}")
        _fit_memory(job, policy, named)
    if isinstance(minutes := job.resources.get("runtime"), int):
        job.resources.runtime = min(minutes, policy.minutes(named, qos), max_minutes or math.inf)
