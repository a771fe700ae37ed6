"""What brwtip does as a run starts, and when Snakemake deletes a study's files."""

import logging
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from brwtip.study import outputs
from brwtip.study.cluster import Cluster, check_launcher
from brwtip.study.slurm.extension import extend_plugin
from brwtip.study.tasks import task_of
from brwtip.study.workflow.console import Display, has_chosen_output
from brwtip.study.workflow.opening import Opened
from brwtip.study.workflow.run import Run
from brwtip.support.errors import BrwtipError, require
from brwtip.support.progress import DISPLAY_VARIABLE


def _active_display(workflow: Any) -> Display | None:
    """Return brwtip's logger plugin, if this run shows its progress through that."""
    handlers = workflow.logger_manager.get_log_handlers()
    return next((h for h in handlers if isinstance(h, Display) and h.writes_to_stream), None)


def _shows_plain_output(workflow: Any) -> bool:
    """Return whether a study's own run prints all of Snakemake's account, without being asked."""
    is_asked = (
        has_chosen_output(workflow.output_settings) or workflow.logger_manager.get_log_handlers()
    )
    return workflow.is_main_process and workflow.modifier.is_main_snakefile() and not is_asked


def _check_command_line(command: str) -> None:
    if sum(word.split("=")[0] in ("--config", "-C") for word in command.split()) > 1:
        raise BrwtipError("Snakemake keeps only the last --config; write `--config a=1 b=2`")


def _lift_default_rate_limit(workflow: Any) -> None:
    """Turn off Snakemake's default limit of 100 jobs a second, but not one that the user has set.

    With any such limit, each finished job adds a round of the scheduler to every later second, and
    after some hundred shards these take a whole core. The Slurm layer keeps a stricter limit.
    """
    settings = workflow.scheduling_settings
    limit = settings.max_jobs_per_timespan
    if limit and (limit.max_jobs, limit.timespan) == (100, 1):
        settings.max_jobs_per_timespan = None


def _before_any_job(workflow: Any, cluster: Cluster) -> None:
    jobs = list(workflow.dag.needrun_jobs())
    launched = (job for job in jobs if job.is_local and (task := task_of(job)) and task.ranks > 1)
    if any(job.threads > 1 for job in launched):
        check_launcher(cluster, on_cluster=False)
    outputs.discard(outputs.reusable(job for job in jobs if workflow.dag.reason(job).forced))


class _Start(logging.Handler):
    """Acts on the two events that Snakemake logs before its first job.

    `onstart` would not do: Snakemake skips it in a module, and a user's own replaces it.
    """

    def __init__(self, workflow: Any, cluster: Cluster) -> None:
        super().__init__()
        self._workflow, self._cluster = workflow, cluster
        self._reads_command_line = workflow.modifier.is_main_snakefile()

    def emit(self, record: logging.LogRecord) -> None:
        event, workflow = getattr(record, "event", None), self._workflow
        try:
            if event == LogEvent.WORKFLOW_STARTED:
                if self._reads_command_line:
                    _check_command_line(getattr(record, "cmd", ""))
                _lift_default_rate_limit(workflow)
            elif event == LogEvent.RUN_INFO and not workflow.dryrun:
                if not workflow.touch:
                    _before_any_job(workflow, self._cluster)
                if (display := _active_display(workflow)) and display.run:
                    display.begin(display.run)
        except BrwtipError as error:
            sys.exit(f"error: {error}")


class _PlainEnd(logging.Handler):
    """Names the report where no logger plugin does, as in a folder laid out by version 1.2."""

    def __init__(self, run: Run) -> None:
        super().__init__(level=logging.CRITICAL + 1)
        self._run: Run | None = run

    def close(self) -> None:
        run, self._run = self._run, None  # Python closes every handler again as it exits
        if run and run.has_succeeded:
            hint = "For one line of progress, add `logger: brwtip` to profiles/default/config.yaml"
            print(hint, run.last_words(), sep="\n", file=sys.stderr)
        super().close()


def _extend_deletion(workflow: Any) -> None:
    """Make `--delete-all-output` also delete the files from which a new run would copy.

    This is the one method of Snakemake's that brwtip replaces. Snakemake deletes only declared
    outputs, and offers no event or plugin for that. But batches, and the shards and exact values
    of earlier configurations, cannot be declared, and with them left nothing would start afresh.
    """
    require("snakemake", workflow, "delete_output")
    delete_declared = workflow.delete_output

    def delete_output(only_temp: bool = False, dryrun: bool = False) -> None:
        delete_declared(only_temp=only_temp, dryrun=dryrun)
        if only_temp:
            return
        jobs = list(workflow.dag.jobs)
        declared = {Path(path) for job in jobs for path in job.output}
        others = sorted({*outputs.reusable(jobs), *outputs.leftovers(jobs)} - declared)
        for path in others:
            logger.info(f"Would delete {path}" if dryrun else f"Deleting {path}")
        outputs.discard(() if dryrun else others)

    workflow.delete_output = delete_output


def _use_a_writable_cache() -> None:
    """Choose a cache for the Snakemakes and the kernels that this process starts."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    with suppress(OSError):
        cache.mkdir(parents=True, exist_ok=True)
    if not os.access(cache, os.W_OK):
        os.environ["XDG_CACHE_HOME"] = os.path.abspath(".snakemake/cache")


def install(workflow: Any, opened: Opened) -> None:
    """Add brwtip's hooks to a workflow, once, however many modules of it use brwtip."""
    if any(isinstance(handler, _Start) for handler in logger.handlers):
        return
    _extend_deletion(workflow)
    _use_a_writable_cache()
    extend_plugin(opened.cluster, opened.main.study.study)
    logger.addHandler(_Start(workflow, opened.cluster))
    if display := _active_display(workflow):
        display.run = Run(workflow)
        os.environ[DISPLAY_VARIABLE] = "1"
    elif _shows_plain_output(workflow):
        logger.addHandler(_PlainEnd(Run(workflow)))
