"""Putting this layer in the plugin's place."""

import sys
from typing import Any

from snakemake_interface_common.exceptions import WorkflowError
from snakemake_interface_executor_plugins.registry import ExecutorPluginRegistry

from brwtip.study.cluster import Cluster
from brwtip.support.errors import BrwtipError, require, unsupported

PLUGIN = "snakemake-executor-plugin-slurm"
# An override of a method that is gone would silently do nothing.
_METHODS = (
    "_report_job_error_threadsafe", "_submit_job", "additional_general_args", "get_account_arg",
    "get_job_exec_prefix", "get_partition_arg", "get_python_executable", "sleep",
)  # fmt: skip


def _executor(workflow: Any, logger: Any, cluster: Cluster, study: str) -> Any:
    from snakemake_executor_plugin_slurm import Executor

    require(PLUGIN, Executor, *_METHODS)
    try:
        from brwtip.slurm.watching import Watching
    except ImportError as error:
        raise unsupported(PLUGIN, error) from None
    return Watching(workflow, logger, cluster, study)


def extend_plugin(workflow: Any, cluster: Cluster, study: str) -> None:
    """Make `executor: slurm` mean this layer, whichever profile asks for it."""

    class OnFirstUse:
        """Local runs and the jobs themselves do not depend on the plugin's internals."""

        def __new__(cls, workflow: Any, logger: Any) -> Any:
            try:
                return _executor(workflow, logger, cluster, study)
            except (BrwtipError, WorkflowError) as error:
                sys.exit(f"error: {error}")  # Snakemake would add a traceback
            except KeyboardInterrupt:
                sys.exit("interrupted before any job was submitted")

    ExecutorPluginRegistry().get_plugin("slurm").executor = OnFirstUse
    if cluster.max_jobs and (allowed := workflow.resource_settings.nodes):
        workflow.register_resource("_nodes", min(cluster.max_jobs, allowed))
