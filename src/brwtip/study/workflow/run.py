"""What the display needs to know of a run, beyond the events that Snakemake logs."""

import os
from pathlib import Path
from typing import Any

from brwtip.problem.cost import STARTUP_SECONDS
from brwtip.study.tasks import task_of
from brwtip.study.workflow.tally import JobLog


class Run:
    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow

    def _jobs(self) -> dict[int, Any]:
        return {job.jobid: job for job in self._workflow.dag.needrun_jobs()}

    def _as_typed(self, path: str) -> str:
        """Return a path that leads to the file from where the user has started Snakemake."""
        return os.path.abspath(path) if self._workflow.overwrite_workdir else os.path.relpath(path)

    def planned_seconds(self) -> dict[int, float]:
        """Return the estimated CPU time of each job to run, by its number."""
        tasks = {number: task_of(job) for number, job in self._jobs().items()}
        return {n: task.cost.seconds if task else STARTUP_SECONDS for n, task in tasks.items()}

    def job_logs(self) -> dict[int, JobLog]:
        """Return the logs of the jobs to run. A user's own rule may print to the terminal."""
        folders = {number: job.params.get("log") for number, job in self._jobs().items()}
        return {n: JobLog(Path(each)) for n, each in folders.items() if isinstance(each, str)}

    def log_files(self) -> list[str]:
        return list(map(self._as_typed, self._workflow.logger_manager.get_logfile()))

    @property
    def has_succeeded(self) -> bool:
        """Whether Snakemake has come as far as scheduling, and has no job left."""
        return self._workflow.scheduler is not None and not self._jobs()

    def last_words(self) -> str:
        """Return the last line of a run in which nothing has failed."""
        jobs = self._workflow.dag.jobs
        wanted = [job.output[0] for job in jobs if (t := task_of(job)) and t.kind == "report"]
        reports = [os.path.join(self._workflow.workdir_init, path) for path in wanted]
        lines = [
            f"Done. Report: {self._as_typed(path)}"
            if os.path.exists(path)
            else "No report has been made: --touch only renews the times of files that exist."
            for path in reports
        ]
        return "\n".join(lines) or "Done."
