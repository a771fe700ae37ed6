"""Keeping a job's request within what the site allows."""

import math
from typing import Any

from brwtip.errors import BrwtipError
from brwtip.study.cluster import CLUSTER_FILE
from brwtip.study.slurm.policy import Policy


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
