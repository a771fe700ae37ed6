"""The Slurm jobs that a run would submit, for `brwtip plan`."""

import shutil
import sys

from brwtip.study.cluster import Cluster
from brwtip.study.layout import Layout
from brwtip.study.packing import Pack, pack
from brwtip.study.slurm.destination import direct_commands
from brwtip.study.slurm.policy import Policy
from brwtip.study.slurm.request import Request, fit, named_partition, named_qos
from brwtip.study.tasks import left_for_slurm


def _site_policy(cluster: Cluster) -> Policy:
    policy = Policy()
    if shutil.which("sinfo"):
        print("asking Slurm for its limits", file=sys.stderr)
        direct_commands([cluster.resources])
        policy = Policy.read(with_qos=bool(named_qos(cluster.resources)))
    if not policy.partitions:
        print("note: no Slurm answers here, so its limits are not applied", file=sys.stderr)
    return policy


def jobs_to_submit(layout: Layout, cluster: Cluster) -> list[tuple[Pack, Request]]:
    """Return the work and the request of each job that a run of the whole study would submit."""
    if not (tasks := left_for_slurm(layout, cluster.ranks_per_shard)):
        return []
    policy, jobs = _site_policy(cluster), []
    partition, qos = named_partition(cluster.resources), named_qos(cluster.resources)
    for each in pack(tasks, cluster, policy.limits(partition, qos, cluster)):
        largest = max(each.tasks.values(), key=lambda task: task.cost.memory_mb)
        request = Request.of(each, largest.kind, cluster.resources)
        fit(request, policy, partition, qos, cluster)
        jobs.append((each, request))
    return jobs
