"""Putting this layer in the plugin's place."""

import sys
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from brwtip.study.cluster import Cluster
from brwtip.study.slurm import PLUGIN
from brwtip.support.errors import BrwtipError, require, unsupported

# This layer calls or overrides these. An override of a method that is gone would do nothing.
_METHODS = (
    "additional_general_args", "format_job_exec", "get_partition_arg", "handle_job_success",
    "run_job_pre", "run_jobs", "sleep",
)  # fmt: skip


def _executor(workflow: Any, logger: Any, cluster: Cluster, study: str) -> Any:
    from snakemake_executor_plugin_slurm import Executor

    require(PLUGIN, Executor, *_METHODS)
    try:
        from brwtip.study.slurm.watching import Watching
    except ImportError as error:
        raise unsupported(PLUGIN, error) from None
    return Watching(workflow, logger, cluster, study)


def extend_plugin(cluster: Cluster, study: str) -> None:
    """Make `executor: slurm` mean this layer, whichever profile asks for it."""

    class OnFirstUse:
        """Builds the executor late, so that local runs do not depend on the plugin's internals."""

        def __new__(cls, workflow: Any, logger: Any) -> Any:
            try:
                return _executor(workflow, logger, cluster, study)
            except (BrwtipError, WorkflowError) as error:
                sys.exit(f"error: {error}")  # Snakemake would add a traceback
            except KeyboardInterrupt:
                sys.exit("interrupted before any job was submitted")

    ExecutorPluginRegistry().get_plugin("slurm").executor = OnFirstUse


def share_of_job_limit(workflow: Any) -> int:
    """Return what one of the study's tasks counts against Snakemake's `--jobs`.

    This layer must get all the tasks of a Slurm job at once, however many they are. So they
    count for nothing, and the layer applies the limit to its Slurm jobs.
    """
    plugin = workflow.executor_plugin
    return 0 if plugin and plugin.name == "slurm" else 1
