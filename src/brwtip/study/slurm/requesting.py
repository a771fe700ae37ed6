"""The sbatch command of a job, and the order that the job carries out."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import snakemake_executor_plugin_slurm as plugin
from snakemake.shell import shell
from snakemake_executor_plugin_slurm.submit_string import get_submit_command
from snakemake_executor_plugin_slurm.utils import set_gres_string
from snakemake_executor_plugin_slurm.validation import validate_slurm_extra
from snakemake_interface_common.exceptions import WorkflowError

from brwtip.run.batches import BATCH_SECONDS
from brwtip.study.cluster import CLUSTER_FILE, Cluster
from brwtip.study.jobs import TIME_FACTOR
from brwtip.study.packing import Limits
from brwtip.study.slurm import PLUGIN
from brwtip.study.slurm.bundles import Bundle, label_of
from brwtip.study.slurm.commands import SlurmError
from brwtip.study.slurm.destination import CLUSTER_VARIABLE
from brwtip.study.slurm.orders import Command, Order, order_path, receipt_path
from brwtip.study.slurm.policy import Policy
from brwtip.study.slurm.queue import rule_and_wildcards
from brwtip.study.slurm.request import Request, fit, named_partition, named_qos
from brwtip.study.slurm.script import write_script
from brwtip.study.tasks import task_of
from brwtip.support.errors import BrwtipError, require

# As `sbatch --parsable` prints it, or as a site's wrapper does that drops the option.
_JOB_NUMBER = re.compile(r"^\s*(?:Submitted batch job )?(\d+)(?:;\S+| on cluster \S+)?\s*$", re.M)


def job_number(printed: str) -> str:
    """Return the job's number from what sbatch has printed, which may start with a banner."""
    if numbers := _JOB_NUMBER.findall(printed):
        return str(numbers[-1])
    raise SlurmError(f"sbatch printed no job number, but '{' '.join(printed.split())}'.")


def _needs_snakemake(job: Any) -> bool:
    """Return whether the user has given a rule something that only Snakemake can set up."""
    software = job.conda_env_spec or job.container_img_url or job.env_modules
    shell_prefix = getattr(shell, "_process_prefix", None)
    return bool(software or shell_prefix or job.benchmark or job.is_shadow or not job.is_shell)


class Requesting(plugin.Executor):
    """Adds the cluster's settings to each request, and keeps it within the site's limits."""

    run_uuid: str  # the name of the run's jobs

    def __init__(self, workflow: Any, logger: Any, cluster: Cluster) -> None:
        # Inside an allocation the plugin drops every SLURM_ variable; these locate the cluster.
        locators = ("SLURM_CONF", "SLURM_CONF_SERVER", "SLURM_JWT", CLUSTER_VARIABLE)
        self._locators = {name: os.environ[name] for name in locators if name in os.environ}
        self.cluster, self.policy = cluster, Policy()
        self._outdated: set[Any] = set()  # jobs whose file existed as the run started
        super().__init__(workflow, logger)

    def __post_init__(self) -> None:
        os.environ.update(self._locators)
        if not shutil.which("sbatch"):
            raise WorkflowError(f"{os.uname().nodename} has no sbatch; to run here, use --cores N")
        settings = self.executor_settings
        if settings.array_jobs:
            raise WorkflowError(
                "--slurm-array-jobs cannot be used: the plugin would give every task of an MPI "
                f"array the same shard. To queue fewer jobs, set job_minutes in {CLUSTER_FILE}"
            )
        if self.workflow.remote_execution_settings.immediate_submit:
            raise WorkflowError(
                "--immediate-submit cannot be used: jobs would start before their inputs exist"
            )
        settings.reservation = settings.reservation or self.cluster.reservation
        settings.status_command = None  # it is not used, and the plugin would query Slurm about it
        self._script = write_script(self.cluster.setup)
        super().__post_init__()
        require(PLUGIN, self, "_failed_nodes", "_fallback_partition", "run_uuid", "slurm_logdir")
        self._fallback_partition = ""  # the default partition would override the site's routing
        jobs = self.dag.needrun_jobs()
        self._outdated = {job for job in jobs if any(map(os.path.exists, job.output))}

    def account_of(self, request: Request) -> str:
        """Return the account, or nothing for Slurm's default. Of a list, the first counts."""
        named = request.resources.get("slurm_account") or os.environ.get("SBATCH_ACCOUNT", "")
        return re.split(r"[,\s]", str(named).strip())[0]

    def partition_of(self, request: Request) -> str:
        """Return the partitions that the job or the plugin names, or nothing for the site's."""
        words = shlex.split(self.get_partition_arg(request))
        return words[1] if words else named_partition(request.resources)

    def qos_of(self, request: Request) -> str:
        return str(self.executor_settings.qos or named_qos(request.resources))

    def limits_of(self, request: Request) -> Limits:
        return self.policy.limits(self.partition_of(request), self.qos_of(request), self.cluster)

    def fit(self, request: Request) -> None:
        """Change a request to what the site gives. Raise if it cannot be submitted at all."""
        fit(request, self.policy, self.partition_of(request), self.qos_of(request), self.cluster)
        try:
            validate_slurm_extra(request)
        except WorkflowError as error:
            raise BrwtipError(
                f"{CLUSTER_FILE}: sbatch_options, or slurm_extra of rule {request.name}: {error}"
            ) from None

    def log_folder(self, comment: str) -> Path:
        """Return the folder of Slurm's own log for a job, where the plugin would have it."""
        rule, wildcards = rule_and_wildcards(comment)
        return Path(self.slurm_logdir, f"rule_{rule}", wildcards)

    def any_copy_will_do(self, job: Any) -> bool:
        """Return whether a job counts as done once its file exists, whoever has made that.

        A shard always does, because one that is forced has been deleted before any job.
        """
        task = task_of(job)
        return bool(task and task.makes_data and (task.sample or job not in self._outdated))

    def _command(self, job: Any, cpus: int) -> Command:
        """Return how a Slurm job runs one of Snakemake's jobs.

        brwtip's own rules need only a shell. A further Snakemake would take seconds to start, and
        would query Slurm as it does.
        """
        task = task_of(job)
        if task is None or _needs_snakemake(job):
            return Command(label_of(job), self.format_job_exec(job), cpus)
        inputs, outputs = list(map(str, job.input)), list(map(str, job.output))
        command = Command(label_of(job), job.shellcmd, cpus, inputs, outputs)
        if not task.makes_data:
            return replace(command, if_made="delete")
        return replace(command, if_made="skip") if self.any_copy_will_do(job) else command

    def write_order(self, bundle: Bundle) -> None:
        pack = bundle.pack
        ranks = [task.ranks for task in pack.tasks.values()] if pack else [1]
        order = Order(
            commands=list(map(self._command, bundle.jobs, ranks)),
            cpus=pack.cpus if pack else 1,
            cluster=self.cluster.model_dump(),
            latency_seconds=self.workflow.execution_settings.latency_wait,
        )
        order.write(order_path(self.run_uuid, bundle.comment))

    def _job_command(self, bundle: Bundle) -> str:
        order, request = order_path(self.run_uuid, bundle.comment), bundle.request
        words = ["bash", str(self._script), str(receipt_path(order))]
        words += [sys.executable, "-P", "-m", "brwtip.study.slurm.worker", str(order)]
        if bundle.pack and isinstance(minutes := request.resources.get("runtime"), int):
            # Batches get shorter after a job that saved nothing.
            seconds = 60 * minutes / TIME_FACTOR / 2 ** (request.attempt - 1)
            words = ["env", f"{BATCH_SECONDS}={seconds}", *words]
        return shlex.join(words)

    def sbatch(self, bundle: Bundle) -> str:
        """Submit a job and return its number. Raise SlurmError if Slurm does not take it."""
        request, logs = bundle.request, self.log_folder(bundle.comment)
        logs.mkdir(parents=True, exist_ok=True)
        account, partition = self.account_of(request), self.partition_of(request)
        parameters = {
            "run_uuid": self.run_uuid,
            "slurm_logfile": logs / "%j.log",
            "comment_str": bundle.comment,
            "account": f"-A {shlex.quote(account)}" if account else "",
            "partition": f"-p {shlex.quote(partition)}" if partition else "",
            "workdir": self.workflow.workdir_init,
        }
        call = get_submit_command(request, parameters, self.executor_settings, self._failed_nodes)
        call += set_gres_string(request)
        command, script = self._job_command(bundle), ""
        if self.executor_settings.pass_command_as_script:
            call, script = f"{call} /dev/stdin", f"#!/bin/sh\n{command}\n"
        else:
            call += f" --wrap={shlex.quote(command)}"
        self.logger.debug(f"sbatch call: {call}")
        result = subprocess.run(
            call, shell=True, input=script, capture_output=True, errors="replace"
        )
        if result.returncode:
            # A site's own filter may explain its refusal on either stream.
            message = " ".join(f"{result.stdout} {result.stderr}".split())
            raise SlurmError(f"sbatch failed with the message '{message}'.")
        return job_number(result.stdout)

    def additional_general_args(self) -> str:
        # The job-step plugin would start a second Snakemake, without SLURM_CONF and the like.
        return ""
