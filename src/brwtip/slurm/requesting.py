"""What a job asks of Slurm, and how it starts there."""

import os
import re
import shlex
import shutil
from collections.abc import Iterator
from typing import Any

import snakemake_executor_plugin_slurm as plugin
from snakemake_interface_common.exceptions import WorkflowError

from brwtip.slurm.destination import CLUSTER_VARIABLE
from brwtip.slurm.extension import PLUGIN
from brwtip.slurm.policy import Policy, fit
from brwtip.slurm.script import write_script
from brwtip.study.cluster import CLUSTER_FILE, Cluster
from brwtip.study.jobs import BATCH_SECONDS, NOTHING_TO_REUSE
from brwtip.support.errors import require


class Requesting(plugin.Executor):
    """Adds the cluster's settings to each request, and keeps it within the site's limits."""

    def __init__(self, workflow: Any, logger: Any, cluster: Cluster) -> None:
        # Inside an allocation the plugin drops every SLURM_ variable; these locate the cluster.
        locators = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT", CLUSTER_VARIABLE)
        self._locators = {name: os.environ[name] for name in locators if name in os.environ}
        self.cluster, self.policy = cluster, Policy()
        super().__init__(workflow, logger)

    def __post_init__(self) -> None:
        os.environ.update(self._locators)
        if not shutil.which("sbatch"):
            raise WorkflowError(f"{os.uname().nodename} has no sbatch; to run here, use --cores N")
        settings = self.executor_settings
        if settings.array_jobs:
            raise WorkflowError(
                "--slurm-array-jobs cannot be used: the plugin would give every task of an MPI "
                f"array the same shard. To queue fewer jobs, set max_jobs in {CLUSTER_FILE}"
            )
        settings.reservation = settings.reservation or self.cluster.reservation
        self._script = write_script(self.cluster.setup)
        super().__post_init__()
        require(PLUGIN, self, "_fallback_partition", "run_uuid", "slurm_logdir")
        self._fallback_partition = ""  # the default partition would override the site's routing

    def account_of(self, job: Any) -> str:
        """Empty for Slurm's default. Of a list, the plugin takes the first."""
        named = job.resources.get("slurm_account") or os.environ.get("SBATCH_ACCOUNT", "")
        return re.split(r"[,\s]", str(named).strip())[0]

    def get_account_arg(self, job: Any) -> Iterator[str]:
        """The plugin would guess from past jobs, or ask the database anew for every job."""
        account = self.account_of(job)
        yield f" -A {shlex.quote(account)}" if account else ""

    def partition_of(self, job: Any) -> str:
        """Empty if the choice is the site's."""
        words = shlex.split(super().get_partition_arg(job))
        return words[1] if words else os.environ.get("SBATCH_PARTITION", "")

    def get_partition_arg(self, job: Any) -> str:
        """The plugin calls this just before it reads the job's resources."""
        named = self.partition_of(job)
        qos = self.executor_settings.qos or job.resources.get("qos") or os.environ.get("SBATCH_QOS")
        fit(job, self.policy, named, str(qos or ""), self.cluster.max_minutes)
        return f" -p {shlex.quote(named)}" if named else ""

    def get_job_exec_prefix(self, job: Any) -> str:
        is_fresh = job.name == "shard" and not job.params.reuse
        prefix = f"export {NOTHING_TO_REUSE}={'1' * is_fresh}"
        if isinstance(minutes := job.resources.get("runtime"), int):
            # A third of the time, since estimates err; and less after a job that saved nothing.
            prefix += f" {BATCH_SECONDS}={minutes * 20 / 2 ** (job.attempt - 1)}"
        return prefix

    def get_python_executable(self) -> str:
        return shlex.join(["bash", str(self._script), super().get_python_executable()])

    def additional_general_args(self) -> str:
        # The job-step plugin would start a second Snakemake, without SLURM_CONF and the like.
        return ""
