"""Taking over Snakemake's jobs: each goes into a new Slurm job, or is found in a queued one."""

from collections import deque
from typing import Any

from brwtip.study.cluster import Cluster
from brwtip.study.slurm import destination
from brwtip.study.slurm.bundles import Bundle, Gathering, bundles_of
from brwtip.study.slurm.commands import ask
from brwtip.study.slurm.following import Followed, progress_of, sort_survivors
from brwtip.study.slurm.orders import order_path
from brwtip.study.slurm.policy import Policy
from brwtip.study.slurm.queue import QueuedJob, of_this_folder, study_mark
from brwtip.study.slurm.request import named_qos
from brwtip.study.slurm.submitting import Submitting


class Dispatching(Submitting):
    """Plans the run's Slurm jobs at its start, and submits each once its tasks are ready.

    Snakemake still sees every task by itself. So it reports, retries and skips each alone, and a
    Slurm job that fails takes no finished task with it.
    """

    def __init__(self, workflow: Any, logger: Any, cluster: Cluster, study: str) -> None:
        self._study_mark = study_mark(study)
        self._arrivals: deque[Any] = deque()  # from Snakemake's thread, for the one that watches
        self._gathering = Gathering([], self._bundle)
        self._adopted: dict[Any, tuple[QueuedJob, int]] = {}
        self._successes_under_way: set[Any] = set()  # reported, but not yet taken in by Snakemake
        super().__init__(workflow, logger, cluster)

    def __post_init__(self) -> None:
        super().__post_init__()
        self.run_uuid = f"{self.run_uuid}_{self._study_mark}"
        remote = (job for job in self.dag.needrun_jobs() if not job.is_local)
        if jobs := dict.fromkeys(self.dag.get_job_group(job) or job for job in remote):
            self._plan(list(jobs))

    def _plan(self, jobs: list[Any]) -> None:
        destination.follow(job.resources for job in jobs)
        queue = of_this_folder(self.patiently(self.list_jobs))
        names_qos = self.executor_settings.qos or any(named_qos(job.resources) for job in jobs)
        self.policy = self.in_turn(lambda: Policy.read(with_qos=bool(names_qos)))
        self._adopted, stale = sort_survivors(
            jobs, queue, self._study_mark, lambda job: self.dag.reason(job).forced
        )
        planned = self._bundle([job for job in jobs if job not in self._adopted])
        for bundle in planned:
            self.fit(bundle.request)  # an impossible request stops the run before any job
        if stale:
            self.logger.warning(f"cancelling Slurm jobs of an earlier run: {', '.join(stale)}")
            self.patiently(lambda: ask("scancel", *stale))
        if numbers := {queued.id for queued, _ in self._adopted.values()}:
            self.logger.warning(f"adopting {len(numbers)} Slurm jobs of an earlier run")
        self.logger.info(f"Slurm jobs to submit: {len(planned)}, named {self.run_uuid}")
        self._gathering = Gathering(planned, self._bundle)

    def _bundle(self, jobs: list[Any]) -> list[Bundle]:
        return bundles_of(jobs, self.cluster, self.limits_of)

    def run_jobs(self, jobs: list[Any]) -> None:
        self._arrivals.extend(jobs)

    def run_job(self, job: Any) -> None:
        self._arrivals.append(job)

    def report_job_success(self, job_info: Any) -> None:
        self._successes_under_way.add(job_info.job)
        super().report_job_success(job_info)

    def handle_job_success(self, job: Any) -> None:
        self._successes_under_way.discard(job)

    def handle_job_error(self, job: Any) -> None:
        self._successes_under_way.discard(job)

    def dispatch(self) -> None:
        """Pass on what Snakemake has handed over since the last call."""
        while self._arrivals:
            job = self._arrivals.popleft()
            if job in self._adopted:
                self._adopt(job, *self._adopted.pop(job))
            else:
                self._gathering.add(job)
        is_busy = self.followed or self.is_submitting or self._successes_under_way
        for bundle in self._gathering.take_ready(is_idle=not is_busy):
            self.submit_later(bundle)

    def _adopt(self, job: Any, queued: QueuedJob, place: int) -> None:
        followed = next((each for each in self.followed if each.id == queued.id), None)
        if followed is None:
            log = self.log_folder(queued.comment) / f"{queued.id}.log"
            order = order_path(queued.name, queued.comment)
            followed = Followed(queued.id, order, log, request=None, was_seen=True)
            self.followed.append(followed)
        self.run_job_pre(job)
        followed.unsettled[place] = self.member(job, queued.id, progress_of(job))
