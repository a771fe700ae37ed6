"""What one Slurm job asks for, and keeping that within the site's limits."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from brwtip.study import jobs
from brwtip.study.cluster import CLUSTER_FILE, Cluster
from brwtip.study.packing import Pack
from brwtip.study.slurm.policy import Policy
from brwtip.support.errors import BrwtipError


class Resources(dict[str, Any]):
    """Snakemake's resources, which the plugin reads both as keys and as attributes."""

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(name) from None


@dataclass
class Request:
    """The plugin builds the sbatch command from this, as it would from a job of Snakemake's."""

    name: str  # of a rule, for messages
    resources: Resources
    attempt: int = 1
    threads: int = 1

    @classmethod
    def of(cls, pack: Pack, name: str, resources: Mapping[str, Any], attempt: int = 1) -> Self:
        """Return the request for a pack. What `resources` has is kept, unless the pack is wider."""
        ranks = max(task.ranks for task in pack.tasks.values())
        own = {
            "runtime": jobs.minutes(pack.seconds, attempt),
            "mem_mb_per_cpu": pack.megabytes,
            "tasks": ranks,
            "cpus_per_task": 1,
        }
        request = cls(name, Resources(own | dict(resources)), attempt)
        if pack.whole_nodes:
            request.resources.update(nodes=pack.whole_nodes, tasks=pack.cpus, cpus_per_task=1)
        elif pack.cpus > ranks:  # processes without MPI, which must be on the job's first node
            request.resources["cpus_per_task"] *= pack.cpus
        return request


def named_partition(resources: Mapping[str, Any]) -> str:
    """Return the partitions that a job names. Empty if the choice is the site's."""
    return str(resources.get("slurm_partition") or os.environ.get("SBATCH_PARTITION", ""))


def named_qos(resources: Mapping[str, Any]) -> str:
    return str(resources.get("qos") or os.environ.get("SBATCH_QOS", ""))


def _check_partition(request: Request, policy: Policy, named: str) -> None:
    if unknown := [name for name in named.split(",") if name and name not in policy.partitions]:
        in_file = request.resources.get("slurm_partition")
        source = f"{CLUSTER_FILE}: partition" if in_file else "SBATCH_PARTITION"
        known = ", ".join(policy.partitions)
        raise BrwtipError(f"{source}: Slurm has no {unknown[0]!r}, only {known}")


def _fit_nodes(request: Request, policy: Policy, named: str, cluster: Cluster) -> None:
    """Refuse a first request that no nodes can meet. Cut a retry's memory to what they have."""
    resources, partitions = request.resources, policy.destinations(named) or policy.partitions
    ranks, wanted = resources.get("tasks", 1), resources.get("mem_mb_per_cpu")
    where = f"partition {','.join(partitions)}"
    largest = max((cpus for each in partitions.values() for cpus, _ in each.nodes), default=0)
    if cluster.whole_node_cpus and cluster.whole_node_cpus > largest:
        raise BrwtipError(
            f"{CLUSTER_FILE}: whole_node_cpus is {cluster.whole_node_cpus}, but the nodes of "
            f"{where} have at most {largest} CPUs"
        )
    if not isinstance(ranks, int):
        return
    if ranks > (cpus := max(each.cpus for each in partitions.values())):
        raise BrwtipError(
            f"rule {request.name} needs {ranks} CPUs, but {where} gives a job at most {cpus}; "
            f"change ranks_per_shard or partition in {CLUSTER_FILE}"
        )
    if not any(each.declares_memory for each in partitions.values()):
        resources.update(mem_mb_per_cpu=0, mem_mb=0)  # Slurm would refuse any amount
    elif isinstance(wanted, int):
        most = max(each.megabytes_each(ranks) for each in partitions.values())
        if wanted > most and request.attempt == 1:
            raise BrwtipError(
                f"rule {request.name} needs {ranks} × {wanted} MB, but {where} gives at most "
                f"{ranks} × {most} MB; change ranks_per_shard or partition in {CLUSTER_FILE}, "
                f"or pass --set-resources {request.name}:mem_mb_per_cpu={most}"
            )
        resources["mem_mb_per_cpu"] = min(wanted, most)


def fit(request: Request, policy: Policy, named: str, qos: str, cluster: Cluster) -> None:
    """Change a request to what the site gives, in the named partitions and with this QOS.

    Raise if the job could never run there.
    """
    resources = request.resources
    if cluster.whole_node_cpus:
        resources.update(mem_mb_per_cpu=0, mem_mb=0)  # a whole node comes with all its memory
        if "nodes" not in resources:  # a rule of the user's own
            ranks = resources.get("tasks") or 1
            cpus = ranks * max(resources.get("cpus_per_task") or request.threads, 1)
            resources["nodes"] = math.ceil(cpus / cluster.whole_node_cpus)
    if policy.partitions:
        _check_partition(request, policy, named)
        _fit_nodes(request, policy, named, cluster)
    if isinstance(minutes := resources.get("runtime"), int):
        resources["runtime"] = min(minutes, policy.limits(named, qos, cluster).minutes)
