"""Packing a study's tasks into Slurm jobs of a length that a computing centre welcomes.

A *pack* is the set of tasks in one Slurm job. slurm/ calls `pack` both to submit a run's jobs and
to list them for `brwtip plan`. This module only computes, from the estimates in tasks.py, and never
asks Slurm. See docs/slurm.md, "Jobs" and "Whole nodes".
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from brwtip.study import jobs
from brwtip.study.cluster import Cluster
from brwtip.study.tasks import Task, sampling

# On shared nodes, a job takes a further CPU only if its CPUs are then busy for this share of it.
_LEAST_BUSY_SHARE = 0.75


@dataclass(frozen=True)
class Limits:
    """The most that the cluster gives to one job. A limit that is not known is infinite."""

    minutes: float = math.inf  # the longest wall time
    node_cpus: float = math.inf  # the CPUs of the smallest node
    node_megabytes: float = math.inf  # the memory of the smallest node


@dataclass(frozen=True)
class Pack:
    """The work of one Slurm job. Its tasks start in their order, as CPUs become free."""

    tasks: dict[str, Task]  # by name
    cpus: int
    megabytes: int  # the memory for each CPU
    whole_nodes: int = 0  # the number of whole nodes, or 0 if the job shares its nodes

    @property
    def seconds(self) -> float:
        """The estimated wall time."""
        now = 0.0
        free = self.cpus
        running: list[tuple[float, int]] = []  # when each task ends, and its CPUs
        for task in self.tasks.values():
            while free < task.ranks:
                now, released = heapq.heappop(running)
                free += released
            free -= task.ranks
            heapq.heappush(running, (now + task.seconds, task.ranks))
        return max(running)[0]

    @property
    def busy_share(self) -> float:
        """The estimated fraction of the job's CPU time in which its CPUs are working."""
        return sum(task.cost.seconds for task in self.tasks.values()) / self.cpus / self.seconds

    def __str__(self) -> str:
        counts = Counter(task.kind for task in self.tasks.values())
        return ", ".join(f"{count} × {kind}" for kind, count in counts.items())


def _divided(tasks: dict[str, Task], seconds: float, at_once: int) -> list[dict[str, Task]]:
    """Cut the tasks, in their order, into like parts that each take at most about `seconds`.

    `at_once` tasks run side by side. A longer task counts as `seconds`, and so fills one place.
    """
    weights = {name: min(task.seconds, seconds) for name, task in tasks.items()}
    total = sum(weights.values())
    # The rounding keeps an exact multiple from spilling over into a further part.
    count = max(math.ceil(round(total / (seconds * at_once), 9)), 1)
    parts: dict[int, dict[str, Task]] = defaultdict(dict)
    reached = 0.0
    # With the tasks laid end to end, each goes to the part that holds its midpoint.
    for name, weight in weights.items():
        parts[int((reached + weight / 2) / total * count)][name] = tasks[name]
        reached += weight
    return list(parts.values())


def _on_shared_nodes(
    tasks: dict[str, Task], ranks: int, seconds: float, most_cpus: int, memory: Mapping[str, int]
) -> Iterator[Pack]:
    """Yield the packs for tasks that each have this many `ranks`, where jobs share their nodes.

    A task of `seconds` or more gets a job of its own. Lighter tasks share jobs of about that
    length, and those of one rank may run side by side on up to `most_cpus`.
    """

    def pack_on(cpus: int, part: dict[str, Task]) -> Pack:
        return Pack(part, cpus, max(memory[name] for name in part))

    light = {name: task for name, task in tasks.items() if task.seconds < seconds}
    for name, task in tasks.items():
        if name not in light:
            yield pack_on(ranks, {name: task})
    at_once = most_cpus if ranks == 1 else 1
    for part in _divided(light, seconds, at_once):
        # Take the most CPUs that the part keeps busy, or else run its tasks one after another.
        wider = (pack_on(cpus, part) for cpus in range(min(at_once, len(part)), 1, -1))
        busy_enough = (each for each in wider if each.busy_share >= _LEAST_BUSY_SHARE)
        yield next(busy_enough, pack_on(ranks, part))


def _widened(task: Task, ranks: int) -> Task:
    """Return a shard's task on this many ranks, or on one for each realization if that is fewer.

    Any other task is returned as it is. So is a shard of one rank, because its cluster may have no
    working launcher.
    """
    if task.sample and 1 < task.ranks < task.sample.realizations:
        return sampling(task.sample, min(ranks, task.sample.realizations))
    return task


def _with_spare_cpus(tasks: dict[str, Task], cpus: int) -> dict[str, Task]:
    """Give the CPUs that would stay idle to the shards as further ranks, the slowest first."""
    tasks = dict(tasks)
    for _ in range(cpus - sum(task.ranks for task in tasks.values())):
        wider = {name: _widened(task, task.ranks + 1) for name, task in tasks.items()}
        if growing := [name for name in tasks if wider[name] is not tasks[name]]:
            slowest = max(growing, key=lambda name: tasks[name].seconds)
            tasks[slowest] = wider[slowest]
    return tasks


def _on_whole_nodes(
    tasks: dict[str, Task], ranks: int, seconds: float, node_cpus: int, memory: Mapping[str, int]
) -> Iterator[Pack]:
    """Yield the packs for tasks that each have this many `ranks`, where jobs get whole nodes.

    Each pack takes the fewest nodes that hold one task, and uses `node_cpus` CPUs of each. Tasks
    run side by side, and shards get further ranks to fill the nodes.
    """
    nodes = math.ceil(ranks / node_cpus)
    cpus = nodes * node_cpus
    at_once = cpus // ranks
    filling = {name: _widened(task, cpus // at_once) for name, task in tasks.items()}
    for part in _divided(filling, seconds, at_once):
        yield Pack(_with_spare_cpus(part, cpus), cpus, max(memory[name] for name in part), nodes)


def pack(
    tasks: Mapping[str, Task],
    cluster: Cluster,
    limits: Limits,
    memory: Mapping[str, int] | None = None,
) -> list[Pack]:
    """Return the Slurm jobs for these named tasks. Each task is in one, with others of its stage.

    `memory` has the megabytes that each task wants for a CPU. By default they are estimated.
    """
    memory = memory or {name: jobs.megabytes(task.cost, attempt=1) for name, task in tasks.items()}
    # A job asks for a multiple of its estimated time, and that should fit the limit.
    seconds = 60 * min(cluster.job_minutes, limits.minutes / jobs.TIME_FACTOR)
    stages: dict[tuple[str, int], list[str]] = defaultdict(list)
    for name, task in tasks.items():
        stages[task.stage, task.ranks].append(name)

    packs: list[Pack] = []
    for (_, ranks), names in stages.items():
        # Tasks that shards wait for go first. Then come the longest, so that none finishes alone.
        names.sort(key=lambda name: (not tasks[name].holds_up_shards, -tasks[name].seconds, name))
        ordered = {name: tasks[name] for name in names}
        megabytes_per_cpu = max(1, *(memory[name] for name in names))
        cpus_with_memory = max(limits.node_megabytes / megabytes_per_cpu, 1)
        if cluster.whole_node_cpus:
            node_cpus = int(min(cluster.whole_node_cpus, cpus_with_memory))
            packs += _on_whole_nodes(ordered, ranks, seconds, node_cpus, memory)
        else:
            most_cpus = int(min(cluster.ranks_per_shard, limits.node_cpus, cpus_with_memory))
            packs += _on_shared_nodes(ordered, ranks, seconds, most_cpus, memory)
    return packs
