"""What the Slurm layer makes of Slurm's answers, with stand-ins for its commands and its plugin."""

import asyncio
import math
import os
import subprocess
import threading
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import snakemake_executor_plugin_slurm as plugin
from snakemake.iocontainers import ResourceList
from snakemake_interface_executor_plugins.executors.base import SubmittedJobInfo

from brwtip import BrwtipError
from brwtip.slurm import commands, destination, extension, submitting, watching
from brwtip.slurm.obstacles import is_hopeless
from brwtip.slurm.policy import Policy, fit
from brwtip.slurm.queue import QueuedJob
from brwtip.study.cluster import Cluster

MAIN = "main*|up|1:00:00|1-infinite|1/1/0/2|2|8000"
SHORT = "short|up|5:00|1-infinite|1/1/0/2|2|8000"
BIG = "big|up|infinite|2-infinite|0/1/1/2|1536|64000"
PENDING = QueuedJob("1", "PENDING", "None", "9", "main", "lab", "9:00", "1", "other", "")
RUNNING = PENDING._replace(id="2", state="RUNNING")
POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"


class Job:
    name, output, wildcards = "table", ("table.h5",), None

    def __init__(self, attempt=1, **resources):
        self.attempt = attempt
        self.resources = ResourceList(fromdict={"runtime": 600, "mem_mb_per_cpu": 900} | resources)


class Slurm:
    """A busy cluster. A command whose answer is None fails."""

    def __init__(self):
        self.partitions, self.settings, self.queue = [MAIN, SHORT, BIG], [], []
        self.qos = ["normal||", "long|02:00:00|DenyOnLimit,PartitionTimeLimit", "debug|00:07:00|"]
        self.version, self.cancelled = ["slurm 22.05.8"], []

    def run(self, command, **_):
        if command[0] == "scancel":
            self.cancelled += command[1:]
        queue = self.queue and ["|".join(job) for job in self.queue]
        lines = {
            "sinfo": self.partitions,
            "scontrol": self.settings,
            "squeue": self.version if "--version" in command else queue,
            "sacctmgr": self.qos if "qos" in command else ["default|default", "default|lab"],
            "scancel": [],
        }[command[0]]
        return subprocess.CompletedProcess(command, lines is None, "\n".join(lines or []), "silent")


@pytest.fixture
def slurm(monkeypatch, tmp_path):
    slurm = Slurm()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(commands.subprocess, "run", slurm.run)
    return slurm


class Run(watching.Watching):
    """Its clock moves only while it waits. sbatch gives the refusals in turn, and then accepts."""

    def __init__(self):
        settings = plugin.ExecutorSettings(
            init_seconds_before_status_checks=5, status_command="squeue"
        )
        self.now, self.refusals, self.requests, self.failures = 0, iter(()), [], []
        super().__init__(Mock(executor_settings=settings), Mock(), Cluster(), "study")
        self.policy, self.run_uuid, self.stopping.wait = (
            Policy().refreshed(),
            "ours",
            self.pass_time,
        )
        self._partitions, self._fallback_partition = None, ""

    def pass_time(self, seconds):
        self.now += seconds
        return threading.Event.is_set(self.stopping)

    def sbatch(self, job):
        self.requests.append(f"{self.get_partition_arg(job)} -t {job.resources.runtime}".strip())
        if refusal := next(self.refusals, None):
            self._report_job_error_threadsafe(SubmittedJobInfo(job), refusal)

    def print_job_error(self, job_info, msg):
        self.failures.append(msg)

    def submit(self, refusals=(), **resources):
        self.refusals = iter(refusals)
        self.run_job(Job(**resources))

    def poll(self, info):
        """After the longest pause; tells whether the job is still followed."""

        async def active():
            return [each async for each in self.check_active_jobs([info])]

        self.now += self.longest_pause
        return bool(asyncio.run(active()))

    @property
    def said(self):
        return " ".join(call.args[0] for call in self.logger.warning.call_args_list)

    @property
    def stopped_for(self):
        call = self.workflow.scheduler.executor_error_callback.call_args
        return call and str(call.args[0])


@pytest.fixture
def run(slurm, monkeypatch):
    def start(self, workflow, logger):
        vars(self).update(workflow=workflow, logger=logger)
        self.executor_settings = workflow.executor_settings

    monkeypatch.setattr(plugin.Executor, "__init__", start)
    monkeypatch.setattr(plugin.Executor, "run_job", Run.sbatch)
    monkeypatch.setattr(submitting, "get_job_wildcards", lambda job: "")
    run = Run.__new__(Run)
    for module in (submitting, watching):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: run.now))
    run.__init__()
    return run


def followed(**resources):
    return SubmittedJobInfo(Job(**resources), "1", {"slurm_logfile": destination.FOLDER / "1.log"})


@pytest.mark.parametrize(
    ("setting", "named", "qos", "minutes"),
    [
        ("", "", "", 60),
        ("", "short,main", "", 60),
        ("EnforcePartLimits = ALL", "short,main", "", 5),
        ("", "short", "Long", 120),
        ("", "short", "normal", 5),
        ("", "main", "debug", 7),
        ("", "short", "private", math.inf),
        ("JobSubmitPlugins = (null)", "", "", 60),
        ("JobSubmitPlugins = lua", "", "", math.inf),
    ],
)
def test_the_longest_job(slurm, setting, named, qos, minutes):
    slurm.settings = [setting]
    assert Policy().refreshed().minutes(named, qos) == minutes


@pytest.mark.parametrize("partitions", [None, ["main*|up|5:00|1|0/1/0/1|1.50K|8000"]])
def test_nodes_that_cannot_be_read_set_no_limit(slurm, partitions):
    slurm.partitions, job = partitions, Job(tasks=9999)
    fit(job, Policy().refreshed(), "main", "", max_minutes=90)
    assert (job.resources.runtime, job.resources.mem_mb_per_cpu) == (90, 900)


def test_memory_is_cut_only_on_a_retry_and_only_where_the_job_will_run(slurm):
    def granted(attempt):
        job = Job(attempt, tasks=2, mem_mb_per_cpu=9000)
        fit(job, Policy().refreshed(), "", "", None)
        return job.resources.mem_mb_per_cpu

    assert granted(attempt=2) == 8000
    with pytest.raises(BrwtipError, match="partition main gives at most 2 × 8000 MB"):
        granted(attempt=1)
    slurm.settings = ["JobSubmitPlugins = lua"]
    assert granted(attempt=1) == 9000


def test_only_a_named_partition_is_sent(run):
    run.submit()
    os.environ["SBATCH_PARTITION"] = "short"
    run.submit()
    run.submit(slurm_partition="big")
    assert run.requests == ["-t 60", "-p short -t 5", "-p big -t 600"]


@pytest.mark.parametrize(
    "refusal", ["Unable to create job record", "Invalid authentication credential", "Try later"]
)
def test_an_unexplained_refusal_is_borne_for_minutes(run, refusal):
    run.submit(5 * [refusal])
    assert run.now > 60
    run.submit(20 * [refusal])
    assert (run.stopped_for, run.failures) == (None, [])
    assert f"{refusal} Check account" in run.said
    run.submit(999 * [refusal])
    assert refusal in run.stopped_for


@pytest.mark.parametrize(
    ("refusal", "state", "job", "account"),
    [
        ("Required partition not available", "drain", None, ""),
        ("One job at a time, please", "up", RUNNING._replace(name="ours"), ""),
        (f"QOSMaxSubmitJobPerUserLimit {POLICY}", "up", RUNNING, ""),
        (f"AssocMaxSubmitJobLimit {POLICY}", "up", RUNNING, "Lab"),
    ],
)
def test_a_refusal_with_a_passing_cause_is_waited_out(slurm, run, refusal, state, job, account):
    slurm.partitions, slurm.queue = [MAIN.replace("up", state)], [job] if job else []
    run.submit(100 * [refusal], slurm_account=account)
    assert (len(run.requests), run.stopped_for, run.failures) == (101, None, [])
    assert f"waiting for Slurm to take more jobs: {refusal}" in run.said


@pytest.mark.parametrize(
    ("refusal", "advice"),
    [
        (f"AssocMaxSubmitJobLimit {POLICY}", "No account is set, and most sites need one. Your"),
        ("Invalid account or account/partition combination", "Your accounts: default, lab"),
        (f"QOSMaxWallDurationPerJobLimit {POLICY}", "max_minutes"),
        ("unrecognized option '--fast'", "sbatch_options"),
    ],
)
def test_a_mistake_stops_the_run_at_the_second_refusal(slurm, run, refusal, advice):
    slurm.queue = [RUNNING]
    run.submit(100 * [refusal])
    assert advice in run.stopped_for
    assert len(run.requests) == 2


def test_after_a_first_job_a_full_queue_needs_no_jobs_in_sight(run):
    run.submit()
    run.submit(100 * [f"AssocGrpSubmitJobsLimit {POLICY}"])  # other people's fill it
    for _ in range(2):
        run.submit([f"AssocMaxSubmitJobLimit {POLICY}"])  # the last one has just ended
    assert (run.stopped_for, run.failures) == (None, [])


def test_one_bad_request_fails_alone(run):
    run.submit()
    run.submit(100 * ["Invalid feature specification"])
    assert (len(run.failures), run.stopped_for) == (1, None)


def test_a_site_that_does_not_route_gets_what_its_default_partition_allows(slurm, run):
    slurm.settings = ["JobSubmitPlugins = lua"]
    run.policy = run.policy.refreshed()
    run.submit(["Requested time limit is invalid"])
    assert run.requests == ["-t 600", "-t 60"]


@pytest.mark.parametrize("version", [None, ["slurm 22.05.8"]])
def test_only_a_broken_client_ends_the_wait_for_an_answer(slurm, run, version):
    slurm.version = version
    question = Mock(side_effect=[*200 * [commands.SlurmError("no controller")], "answer"])
    if version:
        assert run.patiently(question) == "answer"
    else:
        with pytest.raises(plugin.WorkflowError, match="no controller"):
            run.patiently(question)
    assert "waiting for Slurm to answer: no controller" in run.said


NEVER = """QOSMaxWallDurationPerJobLimit,AssocMaxCpuPerJobLimit,QOSNotAllowed,QOSMinGRES,InvalidQOS
BadConstraints,MaxMemPerLimit,DependencyNeverSatisfied,PartitionConfig,PartitionNodeLimit
Job's account not permitted to use this partition,uid_7_not_in_group_permitted_to_use_this"""
UNLESS_OWN_JOBS_END = "QOSMaxCpuPerUserLimit,QOSMaxJobsPerUserLimit,AssocGrpBillingMinutes"
UNLESS_ANY_JOBS_END = "QOSGrpCpuLimit,AssocGrpCPURunMinutesLimit,MaxJobsPerAccount"
LATER = "Priority,Resources,JobHeldUser,PartitionDown,BeginTime,ReqNodeNotAvail,Unheard of"


@pytest.mark.parametrize(
    ("user_is_busy", "nodes", "expected"),
    [
        (True, "1/1/0/2", [NEVER]),
        (False, "1/1/0/2", [NEVER, UNLESS_OWN_JOBS_END]),
        (False, "0/2/0/2", [NEVER, UNLESS_OWN_JOBS_END, UNLESS_ANY_JOBS_END]),
    ],
)
def test_a_job_is_hopeless_only_if_waiting_cannot_help(slurm, user_is_busy, nodes, expected):
    def listed(*groups):
        return ",".join(groups).replace("\n", ",").split(",")

    slurm.partitions = [MAIN.replace("1/1/0/2", nodes)]
    policy = Policy().refreshed()
    reasons = listed(NEVER, UNLESS_OWN_JOBS_END, UNLESS_ANY_JOBS_END, LATER)
    found = [r for r in reasons if is_hopeless(PENDING._replace(reason=r), policy, user_is_busy)]
    assert found == listed(*expected)


@pytest.mark.parametrize(
    ("reason", "changes", "expected"),
    [
        ("PartitionTimeLimit", {"partition": "short"}, True),
        ("PartitionTimeLimit", {"partition": "short,main"}, False),
        ("PartitionTimeLimit", {"partition": "short,main", "limit": "2:00:00"}, True),
        ("QOSNotAllowed", {"partition": "short,main"}, False),
        ("PartitionNodeLimit", {"partition": "big", "nodes": "2"}, False),  # one is drained
        ("PartitionNodeLimit", {"partition": "big", "nodes": "1"}, True),
        ("InvalidAccount", {}, False),  # on a cluster without accounts
        ("Reservation ours was deleted", {"state": "RESV_DEL_HOLD", "priority": "0"}, True),
        ("launch failed requeued held", {"priority": "0"}, True),
        ("JobHeldAdmin", {"priority": "0"}, False),
        ("None", {"state": "SUSPENDED", "priority": "0"}, False),
    ],
)
def test_a_reason_is_weighed_against_the_facts(slurm, reason, changes, expected):
    job = PENDING._replace(reason=reason, **changes)
    assert is_hopeless(job, Policy().refreshed(), user_is_busy=True) == expected


def test_a_job_is_cancelled_only_for_a_reason_that_lasts(slurm, run):
    info, stuck = followed(), PENDING._replace(reason="PartitionTimeLimit", partition="short")
    for queued in (stuck, stuck, PENDING, stuck, stuck):
        slurm.queue = [queued]
        assert run.poll(info)
    assert not slurm.cancelled
    assert not run.poll(info)
    assert slurm.cancelled == ["1"]
    assert "could never start (PartitionTimeLimit)" in run.failures[0]
    run.submit()
    assert run.requests == ["-t 5"]  # the limit of the partition that the site had chosen


def test_a_job_that_left_no_trace_is_not_submitted_again(run):
    info = followed()
    assert (run.poll(info), run.poll(info), run.stopped_for) == (True, True, None)
    run.poll(info)
    assert "another cluster" in run.stopped_for
    assert not run.failures


@pytest.mark.parametrize(
    "resources",
    [{"slurm_extra": "--nice=5 -Mfar"}, {"slurm_extra": "--cluster far"}, {"clusters": "far"}],
)
def test_all_jobs_go_to_one_cluster(slurm, resources):
    with pytest.raises(BrwtipError, match="not to the local one and far"):
        destination.follow([resources, {}])
    os.environ["SBATCH_CLUSTERS"] = "near,far"
    with pytest.raises(BrwtipError, match="not to near,far"):
        destination.follow([{}])
    destination.follow([resources])
    assert os.environ["SLURM_CLUSTERS"] == "far"


def test_a_missing_internal_is_named_at_the_start(monkeypatch):
    entry = extension.ExecutorPluginRegistry().get_plugin("slurm")
    monkeypatch.setattr(entry, "executor", entry.executor)
    monkeypatch.delattr(plugin.Executor, "_submit_job")
    extension.extend_plugin(Mock(), Cluster(), "study")
    with pytest.raises(SystemExit, match=r"plugin-slurm 2\.\S+ its Executor has no _submit_job"):
        entry.executor(Mock(), Mock())
