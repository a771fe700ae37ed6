"""What the Slurm layer makes of Slurm's answers, with stand-ins for its commands and its plugin."""

import itertools
import math
import os
import re
import subprocess
import threading
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import Mock

import pytest
import snakemake_executor_plugin_slurm as plugin

from brwtip import BrwtipError
from brwtip.problem.cost import Cost
from brwtip.study import jobs
from brwtip.study.cluster import Cluster
from brwtip.study.slurm import (
    bundles,
    commands,
    destination,
    extension,
    following,
    pace,
    submitting,
    watching,
)
from brwtip.study.slurm.obstacles import is_hopeless
from brwtip.study.slurm.orders import DONE, STARTED, note, receipt_path
from brwtip.study.slurm.policy import Policy
from brwtip.study.slurm.queue import QueuedJob
from brwtip.study.slurm.request import Request, Resources, fit
from brwtip.study.slurm.requesting import job_number
from brwtip.study.tasks import Task

MAIN = "main*|up|1:00:00|1-infinite|1/1/0/2|2|8000"
SHORT = "short|up|5:00|1-infinite|1/1/0/2|2|8000"
BIG = "big|up|infinite|2-infinite|0/1/1/2|1536|64000"
PENDING = QueuedJob("1", "PENDING", "None", "9", "main", "lab", "9:00", "1", "other", "")
RUNNING = PENDING._replace(id="2", state="RUNNING")
POLICY = "Job violates accounting/QOS policy (job submit limit, user's size and/or time limits)"


class Job:
    """One of Snakemake's jobs, for a table unless another kind is named."""

    threads, input, is_shell, shellcmd = 1, (), True, "true"
    conda_env_spec = container_img_url = env_modules = benchmark = is_shadow = None
    is_local = False
    numbers = itertools.count()

    def __init__(self, attempt=1, kind="table", seconds=10, **resources):
        self.name, self.attempt, self.wildcards = kind, attempt, [f"{next(self.numbers):05}"]
        self.output = [f"{self.wildcards[0]}.h5"]
        self.params = {"task": Task(kind, Cost(seconds, 200, 0))}
        usual = {"runtime": jobs.minutes(seconds, attempt), "mem_mb_per_cpu": 900}
        self.resources = Resources(usual | resources)

    def is_group(self):
        return False

    def log_info(self):
        pass

    def register(self, external_jobid):
        pass


def request(attempt=1, **resources):
    return Request("table", Resources({"runtime": 600, "mem_mb_per_cpu": 900} | resources), attempt)


class Slurm:
    """A busy cluster, with a clock that moves only while the run waits.

    A command whose answer is None fails. sbatch gives the refusals in turn, and then accepts.
    """

    def __init__(self):
        self.partitions, self.settings, self.queue = [MAIN, SHORT, BIG], [], []
        self.qos = ["normal||", "long|02:00:00|DenyOnLimit,PartitionTimeLimit", "debug|00:07:00|"]
        self.version, self.cancelled = ["slurm 22.05.8"], []
        self.now, self.refusals, self.calls, self.query_times = 0, iter(()), [], []

    def sbatch(self, call):
        self.calls.append(call)
        refusal = next(self.refusals, None)
        return subprocess.CompletedProcess(
            call, bool(refusal), "" if refusal else str(len(self.calls)), refusal
        )

    def run(self, command, shell=False, **_):
        if shell:
            return self.sbatch(command)
        if command[0] == "scancel":
            self.cancelled += command[1:]
        elif "--version" not in command:
            self.query_times.append(self.now)
        queue = self.queue and ["|".join(job) for job in self.queue]
        lines = {
            "sinfo": self.partitions,
            "scontrol": self.settings,
            "squeue": self.version if "--version" in command else queue,
            "sacctmgr": self.qos if "qos" in command else ["default|default", "default|lab"],
            "scancel": [],
        }[command[0]]
        return subprocess.CompletedProcess(command, lines is None, "\n".join(lines or []), "silent")

    @property
    def requests(self):
        return [" ".join(re.findall(r"(?<= )-[pt] \S+", call)) for call in self.calls]

    def assert_polite(self, since):
        later = [time for time in self.query_times if time > since]
        assert len(later) > 2
        assert min(second - first for first, second in itertools.pairwise(later)) >= 30


@pytest.fixture
def slurm(monkeypatch, tmp_path):
    slurm = Slurm()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "environ", {})
    monkeypatch.setattr(commands.subprocess, "run", slurm.run)
    return slurm


class Run(watching.Watching):
    """The executor without its threads. Its jobs' outcomes are kept in lists."""

    def __init__(self, slurm, **site):
        settings = plugin.ExecutorSettings(
            init_seconds_before_status_checks=5, status_command="squeue"
        )
        workflow = Mock(executor_settings=settings, workdir_init=".")
        workflow.resource_settings.nodes, workflow.execution_settings.latency_wait = 500, 0
        self.slurm, self.failures, self.failed, self.succeeded = slurm, [], [], []
        workflow.scheduler.finish_callback = self.succeeded.append
        workflow.scheduler.error_callback = self.failed.append
        super().__init__(workflow, Mock(), Cluster(**site), "study")
        self.policy, self.run_uuid = Policy.read(with_qos=True), "ours"
        self.stopping.wait, self.submit_later = self.pass_time, self.submit
        self._partitions, self._fallback_partition, self._failed_nodes = None, "", set()
        self.slurm_logdir, self._script = "logs", "job.sh"

    def pass_time(self, seconds):
        self.slurm.now += seconds
        return threading.Event.is_set(self.stopping)

    def print_job_error(self, job_info, msg, **_):
        self.failures.append(msg)

    def offer(self, refusals=(), **resources):
        """Submit one job of 600 minutes, with no other of this run's in the queue."""
        self.slurm.refusals = iter(refusals)
        self.followed.clear()
        self.submit(*self._bundle([Job(runtime=600, **resources)]))

    def go_on(self, seconds):
        end = self.slurm.now + seconds
        while self.slurm.now < end and not self.pass_time(1):
            self.dispatch()
            self.watch()
            self._successes_under_way.clear()

    def start(self, planned, ready=None):
        self.dag = Mock(reason=lambda job: Mock(forced=False))
        self._plan(planned)
        self.run_jobs(planned if ready is None else ready)
        self.go_on(1)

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
        vars(self).update(workflow=workflow, logger=logger, active_jobs=[], lock=threading.Lock())
        self.executor_settings = workflow.executor_settings

    monkeypatch.setattr(plugin.Executor, "__init__", start)
    for module in (bundles, following, pace, submitting, watching):
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: slurm.now))
    return Run(slurm)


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
    assert Policy.read(with_qos=True).minutes(named, qos) == minutes


@pytest.mark.parametrize("partitions", [None, ["main*|up|5:00|1|0/1/0/1|1.50K|8000"]])
def test_nodes_that_cannot_be_read_set_no_limit(slurm, partitions):
    slurm.partitions, job = partitions, request(tasks=9999)
    fit(job, Policy.read(with_qos=True), "main", "", Cluster(max_minutes=90))
    assert (job.resources.runtime, job.resources.mem_mb_per_cpu) == (90, 900)


def test_memory_is_cut_only_on_a_retry_and_only_where_the_job_will_run(slurm):
    def granted(attempt):
        job = request(attempt, tasks=2, mem_mb_per_cpu=9000)
        fit(job, Policy.read(with_qos=True), "", "", Cluster())
        return job.resources.mem_mb_per_cpu

    assert granted(attempt=2) == 8000
    with pytest.raises(BrwtipError, match="partition main gives at most 2 × 8000 MB"):
        granted(attempt=1)
    slurm.settings = ["JobSubmitPlugins = lua"]
    assert granted(attempt=1) == 9000


def test_only_a_named_partition_is_sent(slurm, run):
    run.offer()
    os.environ["SBATCH_PARTITION"] = "short"
    run.offer()
    run.offer(slurm_partition="big")
    assert slurm.requests == ["-t 60", "-p short -t 5", "-p big -t 600"]


@pytest.mark.parametrize(
    "refusal", ["Unable to create job record", "Invalid authentication credential", "Try later"]
)
def test_an_unexplained_refusal_is_borne_for_minutes(slurm, run, refusal):
    run.offer(5 * [refusal])
    accepted = slurm.now
    assert accepted > 60
    run.offer(20 * [refusal])
    assert (run.stopped_for, run.failures) == (None, [])
    assert f"{refusal}'. Check account" in run.said
    run.offer(999 * [refusal])
    assert refusal in run.stopped_for
    slurm.assert_polite(since=accepted)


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
    run.offer(100 * [refusal], slurm_account=account)
    assert (len(slurm.requests), run.stopped_for, run.failures) == (101, None, [])
    assert f"take more jobs: sbatch failed with the message '{refusal}'" in run.said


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
    run.offer(100 * [refusal])
    assert advice in run.stopped_for
    assert len(slurm.requests) == 2
    assert slurm.now < 15


def test_after_a_first_job_a_full_queue_needs_no_jobs_in_sight(run):
    run.offer()
    run.offer(100 * [f"AssocGrpSubmitJobsLimit {POLICY}"])  # other people's fill it
    for _ in range(2):
        run.offer([f"AssocMaxSubmitJobLimit {POLICY}"])  # the last one has just ended
    assert (run.stopped_for, run.failures) == (None, [])


def test_one_bad_request_fails_alone(run):
    run.offer()
    run.offer(100 * ["Invalid feature specification"])
    assert (len(run.failures), run.stopped_for) == (1, None)


def test_a_site_that_does_not_route_gets_what_its_default_partition_allows(slurm, run):
    slurm.settings = ["JobSubmitPlugins = lua"]
    run.policy = Policy.read(with_qos=False)
    run.offer(["Requested time limit is invalid"])
    assert slurm.requests == ["-t 600", "-t 60"]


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
    policy = Policy.read(with_qos=True)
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
    assert is_hopeless(job, Policy.read(with_qos=True), user_is_busy=True) == expected


def test_a_job_is_cancelled_only_for_a_reason_that_lasts(slurm, run):
    run.offer()
    stuck = PENDING._replace(reason="PartitionTimeLimit", partition="short")
    run.go_on(5)
    for queued in (stuck, stuck, PENDING, stuck, stuck):
        slurm.queue = [queued]
        run.go_on(60)
    run.go_on(30)
    assert not slurm.cancelled
    run.go_on(60)
    assert (slurm.cancelled, run.followed) == (["1"], [])
    assert "could never start (PartitionTimeLimit)" in run.failures[0]
    slurm.assert_polite(since=0)
    run.offer()
    assert slurm.requests[1:] == ["-t 5"]  # the limit of the partition that the site had chosen


def test_a_job_that_left_no_trace_is_not_submitted_again(slurm, run):
    run.offer()
    run.go_on(170)
    assert run.stopped_for is None
    run.go_on(20)
    assert "another cluster" in run.stopped_for
    assert (run.failures, len(slurm.calls)) == ([], 1)


@pytest.mark.parametrize(
    "printed",
    [
        "4711\n",
        "4711;far\n",
        "-----\n Welcome to Frontera; 2 checks\n2024\n--> 40 SUs... OK\n4711\n",
        "--> Checking allocation 123... OK\nSubmitted batch job 4711\nYou have 99 hours left\n",
    ],
)
def test_a_jobs_number_is_read_past_a_banner(printed):
    assert job_number(printed) == "4711"
    with pytest.raises(commands.SlurmError, match="printed no job number"):
        job_number(printed.replace("4711", "maybe").replace("2024", ""))


def tell(followed, started=(), done=(), has_ended=False):
    """Write in a job's receipt, as the job would."""
    for event, places in ((STARTED, started), (DONE, done)):
        for place in places:
            note(followed.order, event, place)
    if has_ended:
        with receipt_path(followed.order).open("a") as file:
            file.write("ended\n")


def test_successes_are_learnt_from_the_receipt_alone(slurm, run):
    tables, merges = [Job(), Job()], [Job(kind="merge"), Job(kind="merge")]
    run.start([*tables, *merges], ready=tables)
    queries, (followed,) = len(slurm.query_times), run.followed
    tell(followed, done=[1])
    run.run_jobs(merges[:1])
    run.go_on(20)
    assert (run.succeeded, len(slurm.calls)) == (tables[1:], 1)
    tell(followed, done=[0], has_ended=True)
    run.run_jobs(merges[1:])
    run.go_on(4)
    assert (len(run.succeeded), len(slurm.calls), len(slurm.query_times)) == (2, 2, queries)
    assert [each.id for each in run.followed] == ["2"]


def test_the_longest_job_is_submitted_first(slurm, run):
    planned = [Job(seconds=seconds, slurm_partition="big") for seconds in (2400, 6000, 1200)]
    run.start(planned)
    assert slurm.requests == ["-p big -t 308", "-p big -t 128", "-p big -t 68"]


def test_a_planned_job_goes_without_the_tasks_that_never_come(slurm, run):
    planned = [Job(), Job(), Job()]
    run.start(planned, ready=planned[:2])
    run.go_on(10)
    assert not slurm.calls
    run.go_on(10)
    run.run_jobs(planned[2:])
    run.go_on(5)
    assert [len(each.unsettled) for each in run.followed] == [2, 1]


@pytest.mark.parametrize(
    ("state", "started", "done", "charged"),
    [
        ("FAILED", [0, 1, 2], [0, 2], [1]),
        ("OUT_OF_MEMORY", [0, 1], [0], [1]),
        ("FAILED", [], [], [0, 1, 2]),  # its set-up has failed
        ("TIMEOUT", [0], [], [0]),
        ("TIMEOUT", [0, 1], [0], []),
        ("CANCELLED", [0, 1], [0], [1, 2]),
        ("PREEMPTED", [0], [], []),
    ],
)
def test_only_a_task_that_is_to_blame_uses_up_a_retry(slurm, run, state, started, done, charged):
    planned = [Job(), Job(), Job()]
    run.start(planned)
    slurm.queue = [PENDING._replace(state=state)]
    tell(run.followed[0], started, done, has_ended=True)
    run.go_on(8)
    again = [member.info.job for each in run.followed for member in each.unsettled.values()]
    assert run.succeeded == [planned[place] for place in done]
    assert run.failed == [planned[place] for place in charged]
    assert again == [job for job in planned if job not in run.succeeded + run.failed]
    assert len(slurm.calls) == 1 + bool(again)


def test_a_file_counts_although_its_job_was_killed_before_the_receipt(slurm, run):
    new, remade = planned = [Job(), Job()]
    run._outdated = {remade}
    run.start(planned)
    for job in planned:
        Path(job.output[0]).touch()
    slurm.queue = [PENDING._replace(state="CANCELLED")]
    tell(run.followed[0], started=[0, 1], has_ended=True)
    run.go_on(5)
    assert (run.succeeded, run.failed) == ([new], [remade])


def test_interruptions_without_progress_stop_being_free(slurm, run):
    run.start([Job()])
    since = slurm.now
    while not run.failed:
        slurm.queue = [PENDING._replace(id=each.id, state="NODE_FAIL") for each in run.followed]
        for followed in run.followed:
            tell(followed, has_ended=not followed.receipt.ends)
        run.go_on(1)
    assert len(slurm.calls) == 21
    slurm.assert_polite(since)


def test_what_the_user_sets_for_a_rule_reaches_its_jobs(slurm, run):
    usual = [Job(), Job(mem_mb_per_cpu=3000)]
    run.start([*usual, Job(runtime=50), Job(runtime=50), Job(slurm_partition="short")])
    assert slurm.requests == ["-t 9", "-t 50", "-p short -t 5"]
    assert "--mem-per-cpu 3000 --ntasks=1 --cpus-per-task=2" in slurm.calls[0]


def test_jobs_with_one_label_have_receipts_of_their_own(run):
    """Groups have no wildcards, and those of a user's rule can join to the same text."""
    planned = [Job(seconds=9999), Job(seconds=9999)]
    planned[1].wildcards = planned[0].wildcards
    run.start(planned)
    tell(run.followed[1], done=[0])
    run.go_on(1)
    assert run.succeeded == planned[1:]
    assert run.followed[0].log.parent == run.followed[1].log.parent


def test_a_retry_asks_for_twice_the_time_of_its_pack(slurm, run):
    for attempt in (1, 2):
        run.submit(*run._bundle([Job(attempt, seconds=100) for _ in range(4)]))
    assert slurm.requests == ["-t 18", "-t 36"]


@pytest.mark.parametrize(
    ("kind", "is_forced", "cancelled"),
    [("table", False, ["8"]), ("table", True, ["7", "8"]), ("analyse", False, ["7", "8"])],
)
def test_an_earlier_runs_job_is_adopted_if_it_makes_data(run, kind, is_forced, cancelled):
    planned = [Job(kind=kind) for _ in range(3)]
    run.start(planned)
    tell(run.followed[0], done=[0])  # and its file has been deleted since
    (bundle,) = run._bundle(planned)
    queue = [RUNNING._replace(id=each, name="ours", comment=bundle.comment) for each in "78"]
    queue.append(RUNNING._replace(id="9", name="ours", comment="rule_of_another_target"))
    adopted, stale = following.sort_survivors(planned, queue, "ours", lambda job: is_forced)
    assert stale == cancelled
    expected = {planned[place]: (queue[0], place) for place in (1, 2)}
    assert adopted == ({} if "7" in cancelled else expected)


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
    monkeypatch.delattr(plugin.Executor, "get_partition_arg")
    extension.extend_plugin(Cluster(), "study")
    with pytest.raises(
        SystemExit, match=r"plugin-slurm 2\.\S+ its Executor has no get_partition_arg"
    ):
        entry.executor(Mock(), Mock())
