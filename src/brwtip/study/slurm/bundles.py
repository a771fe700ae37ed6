"""Which of Snakemake's jobs go into one Slurm job, and when all of them have arrived."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

from snakemake_executor_plugin_slurm.utils import get_job_wildcards

from brwtip.study.cluster import Cluster
from brwtip.study.jobs import minutes
from brwtip.study.packing import Limits, Pack, pack
from brwtip.study.slurm.request import Request, Resources
from brwtip.study.tasks import Task, task_of

# Tasks may differ in these and still share a job. Snakemake derives most from the inputs' sizes.
_SIZES = {
    "runtime", "mem_mb_per_cpu", "mem", "mem_mb", "mem_mib", "disk", "disk_mb", "disk_mib",
    "tmpdir", "_cores", "_nodes",
}  # fmt: skip
_SECONDS_FOR_COMPANY = 2  # for which a retry waits, since others are likely to follow it
_SECONDS_FOR_STRAGGLERS = 15  # for which an idle run waits for the rest of a planned job


def label_of(job: Any) -> str:
    """Return a job's rule and wildcards, as the plugin writes them in Slurm's comment."""
    wildcards = get_job_wildcards(job)
    return f"rule_{job.name}" + (f"_wildcards_{wildcards}" if wildcards else "")


def _name_in_a_bundle(job: Any) -> str:
    """Return a job's rule, or one word for all the rules of the user's own figures and tables.

    Those can be any number, and a bundle's comment must stay short enough to name a folder of logs.
    """
    task = task_of(job)
    return task.kind if task and task.kind == "own" else str(job.name)


@dataclass(eq=False)
class Bundle:
    """Snakemake's jobs for one Slurm job, in the order in which they start."""

    jobs: list[Any]
    request: Request
    pack: Pack | None = None  # a user's own rule has none, and is alone in its job
    comment: str = field(init=False)  # in Slurm, where it says what the job holds

    def __post_init__(self) -> None:
        self.comment = label_of(self.jobs[0])
        if len(self.jobs) > 1:
            rules = "+".join(dict.fromkeys(map(_name_in_a_bundle, self.jobs)))
            first = get_job_wildcards(self.jobs[0]) or self.jobs[0].name
            self.comment = f"rule_{rules}_wildcards_{first}_and_{len(self.jobs) - 1}_more"


def _alone(job: Any) -> Bundle:
    resources = Resources(job.resources.items())
    return Bundle([job], Request(job.name, resources, job.attempt, job.threads))


def _shared_resources(job: Any, task: Task) -> dict[str, Any]:
    """Return what the other tasks in a job's Slurm job must also ask for."""
    own = set(_SIZES)
    if job.resources.get("runtime") != minutes(task.seconds, job.attempt):  # the user has set it
        own.remove("runtime")
    if not job.resources.get("mem_mb_per_cpu"):  # the user has put mem_mb in its place
        own.remove("mem_mb")
    return {name: value for name, value in job.resources.items() if name not in own}


def bundles_of(
    jobs: Iterable[Any], cluster: Cluster, limits_of: Callable[[Request], Limits]
) -> list[Bundle]:
    """Return the Slurm jobs that run these jobs of Snakemake's, each in exactly one."""
    bundles: list[Bundle] = []
    alike: dict[frozenset[tuple[str, Any]], dict[str, tuple[Any, Task]]] = defaultdict(dict)
    for job in jobs:
        if task := task_of(job):
            name = str(job.output[0]) if job.output else job.name
            alike[frozenset(_shared_resources(job, task).items())][name] = job, task
        else:
            bundles.append(_alone(job))

    for shared, members in alike.items():
        resources = Resources(shared)
        limits = limits_of(_alone(next(iter(members.values()))[0]).request)
        if resources.get("runtime"):
            limits = replace(limits, minutes=min(limits.minutes, resources.runtime))
        tasks = {name: task for name, (_, task) in members.items()}
        memory = {
            name: job.resources.get("mem_mb_per_cpu", 0) for name, (job, _) in members.items()
        }
        for each in pack(tasks, cluster, limits, memory):
            own = [members[name][0] for name in each.tasks]
            largest = members[max(each.tasks, key=memory.__getitem__)][0]
            attempt = max(job.attempt for job in own)
            bundles.append(Bundle(own, Request.of(each, largest.name, resources, attempt), each))
    return bundles


class Gathering:
    """Holds the jobs that Snakemake hands over one by one, until they make up a Slurm job."""

    def __init__(self, planned: list[Bundle], bundle: Callable[[list[Any]], list[Bundle]]) -> None:
        self._bundle = bundle
        self._planned = {job: each for each in planned if each.pack for job in each.jobs}
        # In the plan's order, which has the longest jobs first.
        self._arrived: dict[Bundle, list[Any]] = {each: [] for each in planned if each.pack}
        self._unplanned: list[Any] = []  # retries, and the user's own rules
        self._last_arrival = self._last_activity = time.monotonic()

    def add(self, job: Any) -> None:
        self._last_activity = time.monotonic()
        if planned := self._planned.pop(job, None):
            self._arrived[planned].append(job)
        else:
            self._unplanned.append(job)
            self._last_arrival = self._last_activity

    def take_ready(self, is_idle: bool) -> list[Bundle]:
        """Return the Slurm jobs that can be submitted now, and forget them.

        `is_idle` says that nothing is under way in Slurm. The rest of a planned job may then never
        come, for instance because its table has failed, and so that job goes without it.
        """
        now = time.monotonic()
        if not is_idle:
            self._last_activity = now
        ready = [each for each, jobs in self._arrived.items() if len(jobs) == len(each.jobs)]
        for each in ready:
            del self._arrived[each]
        if now >= self._last_activity + _SECONDS_FOR_STRAGGLERS:
            for each in [each for each, jobs in self._arrived.items() if jobs]:
                self._unplanned += self._arrived.pop(each)
                for job in each.jobs:
                    self._planned.pop(job, None)
        if self._unplanned and now >= self._last_arrival + _SECONDS_FOR_COMPANY:
            ready += self._bundle(self._unplanned)
            self._unplanned = []
        return ready
