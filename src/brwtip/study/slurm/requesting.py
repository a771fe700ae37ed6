"""What a job asks of Slurm, and how it starts there."""

import math
import os
import shlex
from typing import Any, ClassVar

import snakemake_executor_plugin_slurm as plugin
from snakemake_interface_common.exceptions import WorkflowError

from brwtip.study.cluster import CLUSTER_FILE, Cluster
from brwtip.study.jobs import BATCH_SECONDS
from brwtip.study.slurm.partitions import Partition
from brwtip.study.slurm.script import write_script


class Requesting(plugin.Executor):
    """Adds the cluster's settings to each request, and keeps it within the partition's limits."""

    cluster: ClassVar[Cluster]

    def __init__(self, workflow: Any, logger: Any) -> None:
        # Inside an allocation the plugin drops every SLURM_ variable; these locate the cluster.
        locators = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT")
        self._locators = {name: os.environ[name] for name in locators if name in os.environ}
        self.limits: dict[str, Partition] = {}
        super().__init__(workflow, logger)

    def __post_init__(self) -> None:
        os.environ.update(self._locators)
        settings = self.executor_settings
        if settings.array_jobs:
            raise WorkflowError(
                "--slurm-array-jobs cannot be used: the plugin would give every task of an MPI "
                f"array the same shard. To queue fewer jobs, set max_jobs in {CLUSTER_FILE}"
            )
        settings.reservation = settings.reservation or self.cluster.reservation
        self._script = write_script(self.cluster.setup)
        super().__post_init__()
        self._fallback_account_arg = ""  # Slurm's default, rather than a guess from past jobs

    def get_partition_arg(self, job: Any) -> str:
        """The plugin calls this just before it reads the job's resources."""
        argument: str = super().get_partition_arg(job)
        resources, longest = job.resources, self.cluster.max_minutes or math.inf
        elsewhere = any(map(resources.get, ("slurm_cluster", "cluster", "clusters")))
        if argument and self.limits and not elsewhere:
            names = shlex.split(argument)[1].split(",")
            longest = min(longest, *(self._partition(name).minutes for name in names))
            self._fit_memory(job, names)
        if isinstance(resources.get("runtime"), int):
            resources.runtime = min(resources.runtime, longest)
        return argument

    def _partition(self, name: str) -> Partition:
        if name not in self.limits:
            known = ", ".join(self.limits)
            raise WorkflowError(f"{CLUSTER_FILE}: partition: Slurm has no {name!r}, only {known}")
        return self.limits[name]

    def _fit_memory(self, job: Any, names: list[str]) -> None:
        """Refuse a first request that no nodes can meet; cut a retry's down to what they can."""
        ranks, wanted = job.resources.get("tasks", 1), job.resources.get("mem_mb_per_cpu")
        if not (isinstance(ranks, int) and isinstance(wanted, int)):
            return
        partitions, where = list(map(self._partition, names)), f"partition {','.join(names)}"
        if ranks > (cpus := max(partition.cpus for partition in partitions)):
            raise WorkflowError(
                f"rule {job.name} needs {ranks} CPUs, but {where} gives a job at most {cpus}; "
                f"change ranks_per_shard or partition in {CLUSTER_FILE}"
            )
        most = max(each.megabytes_each(ranks) for each in partitions if each.cpus >= ranks)
        if wanted > most and job.attempt == 1:
            raise WorkflowError(
                f"rule {job.name} needs {ranks} × {wanted} MB, but {where} gives at most "
                f"{ranks} × {most} MB; change ranks_per_shard or partition in {CLUSTER_FILE}, "
                f"or pass --set-resources {job.name}:mem_mb_per_cpu={most}"
            )
        job.resources.mem_mb_per_cpu = min(wanted, most)

    def get_job_exec_prefix(self, job: Any) -> str:
        if not isinstance(minutes := job.resources.get("runtime"), int):
            return ""
        # A third of the time, since estimates err; and less after a job that saved nothing.
        return f"export {BATCH_SECONDS}={minutes * 20 / 2 ** (job.attempt - 1)}"

    def get_python_executable(self) -> str:
        return shlex.join(["bash", str(self._script), super().get_python_executable()])

    def additional_general_args(self) -> str:
        # The job-step plugin would start a second Snakemake, without SLURM_CONF and the like.
        return ""
