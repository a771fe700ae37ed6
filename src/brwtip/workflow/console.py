"""Snakemake's account of every job, condensed to one line of progress.

Whatever is not known to be routine stays visible, and Snakemake's log file keeps everything.
"""

import logging
import os
import re
import threading
import time
from pathlib import Path
from typing import Any

from rich.console import Console
from snakemake_interface_logger_plugins.common import LogEvent

from brwtip.problem.cost import STARTUP_SECONDS
from brwtip.study.layout import Layout
from brwtip.study.plan import seconds_by_output
from brwtip.support.progress import SECONDS_BETWEEN_LINES, make_bar
from brwtip.workflow.tally import JobLog, Tally

_ROUTINE = (
    "Assuming unrestricted", "Building DAG", "Complete log", "Elapsed time", "host:",
    "Select jobs", "Using shell", "--keep-incomplete", "Processed ", "No job memory information",
)  # fmt: skip
_SUBMITTED = "has been submitted with SLURM jobid"
_LONG_COMMAND = re.compile(r"Command '.{200,}'(?= returned| died)", re.DOTALL)
_SAID_ONCE = ("note:", "compiling kernels", "keeping")  # every job of an ensemble would repeat them
_MANY_SHARDS = 2000  # from which Snakemake takes a noticeable time to plan
_JOBS_LOOKED_AT_A_SECOND = 50  # spares a cluster's file system
_STYLES = {logging.WARNING: "yellow", logging.ERROR: "red", logging.CRITICAL: "red"}


class _Condensed(logging.Handler):
    def __init__(self, workflow: Any, layouts: list[Layout], ranks: int, full: Any) -> None:
        super().__init__()
        self.workflow, self.layouts, self.ranks = workflow, layouts, ranks
        self.filters, self.formatter = full.filters, full.formatter
        plain = workflow.output_settings.nocolor or None
        self.console = Console(file=full.stream, no_color=plain, soft_wrap=True)
        self.jobs: dict[Any, Any] = {}
        self.logs: dict[Any, JobLog] = {}
        self.said: set[str] = set()
        self.tally, self.is_up_to_date = Tally({}), False
        self.closing = threading.Event()
        self.bar = make_bar(self.console, refresh_per_second=1, transient=True)
        self.bar.disable = not self.console.is_interactive
        shards = max(sum(each.shard_count for each in layout.study.planned) for layout in layouts)
        if shards >= _MANY_SHARDS:
            self._say(f"Planning {shards:,} shards; that takes a few seconds for every thousand.")

    def _say(self, text: str, style: str | None = None) -> None:
        self.console.out(text, style=style, highlight=False)

    def _begin(self) -> None:
        dag = self.workflow.dag
        planned: dict[str, float] = {}
        for layout in self.layouts:
            planned |= {str(path): s for path, s in seconds_by_output(layout, self.ranks).items()}
        self.jobs = {dag.jobid(job): job for job in dag.needrun_jobs()}

        def seconds(job: Any) -> float:
            return sum(planned.get(str(path), 0) for path in job.output) or STARTUP_SECONDS

        self.tally = Tally({number: seconds(job) for number, job in self.jobs.items()})
        self._say(f"Jobs to run: {len(self.jobs)}")
        for file in self.workflow.logger_manager.get_logfile():
            self._say(f"Snakemake's full log: {os.path.relpath(file)}")
        self.bar.reset(0, description=self.tally.summary())
        if not self.bar.disable:
            self.bar.start()
        threading.Thread(target=self._watch, daemon=True).start()

    def _log_folder(self, number: Any) -> Path | None:
        """None for a rule of the user's own, whose output goes straight to the terminal."""
        folder = self.jobs[number].params.get("log") if number in self.jobs else None
        return Path(folder) if isinstance(folder, str) else None

    def _pass_on(self, number: Any, has_ended: bool = False) -> None:
        if log := self.logs.get(number):
            for line in log.news(has_ended):
                if line not in self.said:
                    self._say(line)
                if line.startswith(_SAID_ONCE):
                    self.said.add(line)
            if has_ended:
                del self.logs[number]

    def _watch(self) -> None:
        last_look = last_line = start = time.monotonic()
        while not self.closing.wait(max(1, len(self.logs) / _JOBS_LOOKED_AT_A_SECOND)):
            with self.lock:  # type: ignore[union-attr]
                if self.closing.is_set():
                    return
                for number in self.logs:
                    self._pass_on(number)
                now, logs = time.monotonic(), self.logs
                compiling = any(log.is_compiling for log in logs.values())
                self.tally.working_seconds += 0 if compiling else now - last_look
                self.tally.under_way = {number: log.fraction for number, log in logs.items()}
                summary, last_look = self.tally.summary() + ", compiling" * compiling, now
                self.bar.update(0, completed=self.tally.fraction, description=summary)
                # Lines thin out as time passes, so that a long run leaves a short log.
                pause = max(SECONDS_BETWEEN_LINES, (now - start) / 10)
                if self.bar.disable and now > last_line + pause:
                    self._say(summary)
                    last_line = now

    def _failure(self, record: Any) -> str:
        """Without the command and the inputs, which run to thousands of characters."""
        logs = filter(None, [*record.log, self._log_folder(record.jobid)])
        lines = [f"Error in rule {record.rule_name}: {', '.join(record.output[:1])}"]
        lines += [f"    {record.rule_msg.strip()}"] if record.rule_msg else []
        return "\n".join(lines + [f"    log: {log}" for log in logs])

    def emit(self, record: Any) -> None:
        event = getattr(record, "event", None)
        if event == LogEvent.RUN_INFO and not self.jobs:
            self._begin()
        elif event == LogEvent.JOB_INFO and (folder := self._log_folder(record.jobid)):
            self.logs[record.jobid] = JobLog(folder)
        elif event == LogEvent.JOB_FINISHED and record.job_id in self.jobs:
            self._pass_on(record.job_id, has_ended=True)
            self.tally.finish(record.job_id)
        elif event == LogEvent.JOB_ERROR:
            self._pass_on(record.jobid, has_ended=True)
            self._say(self._failure(record), _STYLES[logging.ERROR])
        elif event is None or record.levelno >= logging.WARNING:
            text = _LONG_COMMAND.sub("Its command", str(self.format(record)))
            self.is_up_to_date |= text.startswith("Nothing to be done")
            if text and not text.startswith(_ROUTINE) and _SUBMITTED not in text:
                self._say(text, _STYLES.get(record.levelno))

    def close(self) -> None:
        """Snakemake closes its handlers last of all, however the run ends."""
        if not self.closing.is_set():
            self.closing.set()
            if not self.bar.disable:
                self.bar.stop()
            self._conclude()
        super().close()

    def _conclude(self) -> None:
        for number in list(self.logs):
            self._pass_on(number, has_ended=True)
        done, count = len(self.tally.finished), len(self.jobs)
        if done < count:
            self._say(f"Stopped with {done} of {count} jobs done; a new run keeps them.")
        elif count or self.is_up_to_date:
            wanted = {str(path) for job in self.workflow.dag.jobs for path in job.output}
            reports = [layout.report for layout in self.layouts if str(layout.report) in wanted]
            self._say("\n".join(f"Done. Report: {path}" for path in reports) or "Done.", "bold")


def condense(workflow: Any, layouts: list[Layout], ranks: int) -> bool:
    """Take over the terminal, unless a flag or a logger plugin has chosen what it shows."""
    flags, logger = workflow.output_settings, workflow.logger_manager.logger
    full = next((each for each in logger.handlers if each.name == "DefaultStreamHandler"), None)
    chosen = flags.dryrun or flags.verbose or flags.debug_dag or flags.printshellcmds or flags.quiet
    if chosen or full is None or not workflow.is_main_process:
        return False
    logger.removeHandler(full)
    logger.addHandler(_Condensed(workflow, layouts, ranks, full))
    return True
