"""A logger plugin that condenses Snakemake's account of every job to one line of progress.

Whatever is not known to be routine stays visible, and Snakemake's log file keeps everything.
"""

import logging
import re
import sys
import threading
import time
from typing import TYPE_CHECKING, Any

from rich.console import Console
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from brwtip.study.workflow.tally import JobLog, Tally
from brwtip.support.progress import SECONDS_BETWEEN_LINES, make_bar

if TYPE_CHECKING:  # every start of Snakemake imports this module, also for other workflows
    from brwtip.study.workflow.run import Run

# These messages come without an event. If one is reworded, it is merely shown.
_ROUTINE = (
    "Assuming unrestricted", "Building DAG", "Cannot restore", "Cleaning up SLURM log",
    "Complete log", "Elapsed time", "Processed ", "SLURM run ID", "Select jobs",
    "Submitted Slurm job", "Using shell", "--keep-incomplete",
)  # fmt: skip
_LONG_COMMAND = re.compile(r"Command '.{200,}'(?= returned| died)", re.DOTALL)
_SAID_ONCE = ("note:", "compiling kernels", "keeping")  # every job of an ensemble would repeat them
_JOBS_LOOKED_AT_A_SECOND = 50  # spares a cluster's file system
_STYLES = {logging.WARNING: "yellow", logging.ERROR: "red", logging.CRITICAL: "red"}


def has_chosen_output(flags: Any) -> bool:
    """Return whether a flag of Snakemake's says what is to be shown."""
    return any((flags.dryrun, flags.verbose, flags.debug_dag, flags.printshellcmds, flags.quiet))


class Display(LogHandlerBase):
    """Snakemake builds this for `--logger brwtip`, and passes it each record in a thread."""

    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        settings = self.common_settings
        stream = sys.stdout if settings.stdout else sys.stderr
        self._console = Console(file=stream, no_color=settings.nocolor or None, soft_wrap=True)
        self._bar = make_bar(self._console, refresh_per_second=1, transient=True)
        self._bar.disable = not self._console.is_interactive
        self.run: Run | None = None  # brwtip's rules set it; without them nothing is condensed
        self._tally = Tally({})
        self._logs: dict[int, JobLog] = {}  # of all the jobs to run
        self._running: set[int] = set()
        self._said: set[str] = set()
        self._closing = threading.Event()

    @property
    def writes_to_stream(self) -> bool:
        """False if a flag has chosen what is shown. Snakemake then prints as it usually does."""
        return not has_chosen_output(self.common_settings)

    def _say(self, text: str, style: str | None = None) -> None:
        self._console.out(text, style=style, highlight=False)

    def begin(self, run: "Run") -> None:
        """Start the display. The rules call this before any job has written to its log."""
        with self.lock:  # type: ignore[union-attr]
            self._tally, self._logs = Tally(run.planned_seconds()), run.job_logs()
            self._say(f"Jobs to run: {len(self._tally.planned)}")
            for file in run.log_files():
                self._say(f"Snakemake's full log: {file}")
            self._bar.reset(0, description=self._tally.summary())
            if not self._bar.disable:
                self._bar.start()
        threading.Thread(target=self._watch, daemon=True).start()

    def _pass_on(self, number: int, has_ended: bool = False) -> None:
        """Print what a job has written to its log since the last look."""
        if number in self._running:
            for line in self._logs[number].news(has_ended):
                if line not in self._said:
                    self._say(line)
                if line.startswith(_SAID_ONCE):
                    self._said.add(line)
            if has_ended:
                self._running.remove(number)

    def _watch(self) -> None:
        last_look = last_line = start = time.monotonic()
        while not self._closing.wait(max(1, len(self._running) / _JOBS_LOOKED_AT_A_SECOND)):
            with self.lock:  # type: ignore[union-attr]
                if self._closing.is_set():
                    return
                for number in self._running:
                    self._pass_on(number)
                now, tally = time.monotonic(), self._tally
                tally.under_way = {number: self._logs[number].fraction for number in self._running}
                is_compiling = any(self._logs[number].is_compiling for number in self._running)
                if not is_compiling:
                    tally.working_seconds += now - last_look
                summary, last_look = tally.summary(is_compiling), now
                self._bar.update(0, completed=tally.fraction, description=summary)
                # Lines thin out as time passes, so that a long run leaves a short log.
                pause = max(SECONDS_BETWEEN_LINES, (now - start) / 10)
                if self._bar.disable and now > last_line + pause:
                    self._say(summary)
                    last_line = now

    def _failure(self, record: Any) -> str:
        """Return a job's error without its command and inputs, which can run to many pages."""
        own_log = [self._logs[record.jobid].folder] if record.jobid in self._logs else []
        output = "".join(record.output[:1]).removesuffix(" (update)")
        lines = [f"Error in rule {record.rule_name}: {output}"]
        lines += [f"    {record.rule_msg.strip()}"] if record.rule_msg else []
        return "\n".join(lines + [f"    log: {log}" for log in (*record.log, *own_log)])

    def emit(self, record: Any) -> None:
        if not self.writes_to_stream:
            return
        event = getattr(record, "event", None)
        if self.run is None:
            self._say(self.format(record), _STYLES.get(record.levelno))
        elif event == LogEvent.JOB_INFO and record.jobid in self._logs:
            self._running.add(record.jobid)
        elif event == LogEvent.JOB_FINISHED and record.job_id in self._tally.planned:
            self._pass_on(record.job_id, has_ended=True)
            self._tally.finish(record.job_id)
        elif event == LogEvent.JOB_ERROR:
            self._pass_on(record.jobid, has_ended=True)
            self._say(self._failure(record), _STYLES[logging.ERROR])
        elif event is None or record.levelno >= logging.WARNING:
            text = _LONG_COMMAND.sub("Its command", str(self.format(record)))
            if text and not text.startswith(_ROUTINE):
                self._say(text, _STYLES.get(record.levelno))

    def close(self) -> None:
        """Snakemake closes its handlers last of all, however the run ends."""
        if not self._closing.is_set():
            with self.lock:  # type: ignore[union-attr]
                self._closing.set()
            if not self._bar.disable:
                self._bar.stop()
            if self.run:
                self._conclude(self.run)
        super().close()

    def _conclude(self, run: "Run") -> None:
        for number in list(self._running):
            self._pass_on(number, has_ended=True)
        done, count = len(self._tally.finished), len(self._tally.planned)
        if done < count:
            self._say(f"Stopped with {done} of {count} jobs done; a new run keeps them.")
        elif run.has_succeeded:
            self._say(run.last_words(), "bold")
