"""The one cluster that a run's jobs go to, where a site has several."""

import os
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from brwtip.storage.atomic import write_text
from brwtip.study.cluster import CLUSTER_FILE
from brwtip.study.slurm.orders import FOLDER
from brwtip.support.errors import BrwtipError

CLUSTER_VARIABLE = "SLURM_CLUSTERS"  # every client command obeys this one
_RECORD = FOLDER / "cluster"
_OPTION = re.compile(r"(?:^|\s)(?:-M\s*|--clusters?[=\s]\s*)([\w.,-]+)")


def _named_by(resources: Any) -> str:
    """Return the cluster that a job with these resources goes to, or nothing for the local one."""
    # These are in the order in which sbatch prefers them.
    names = [
        *reversed(_OPTION.findall(resources.get("slurm_extra") or "")),
        *map(resources.get, ("cluster", "clusters", "slurm_cluster")),
        *map(os.environ.get, (CLUSTER_VARIABLE, "SBATCH_CLUSTERS")),
    ]
    return next((str(name) for name in names if name), "")


def direct_commands(requests: Iterable[Any]) -> str:
    """Direct Slurm's commands to the cluster that these resources send their jobs to.

    Return its name, which is empty for the local one.
    """
    name, *others = sorted(set(map(_named_by, requests)))
    if others or "," in name or name == "all":
        names = " and ".join(each or "the local one" for each in (name, *others))
        raise BrwtipError(
            f"a run's jobs must all go to one Slurm cluster, not to {names}. Check sbatch_options "
            f"in {CLUSTER_FILE}, SBATCH_CLUSTERS, {CLUSTER_VARIABLE} and the resource `clusters`"
        )
    if name:
        os.environ[CLUSTER_VARIABLE] = name
    return name


def follow(requests: Iterable[Any]) -> None:
    """Direct Slurm's commands to a run's cluster, and note that for `brwtip status`."""
    write_text(_RECORD, direct_commands(requests))


def follow_the_last_run() -> None:
    """Direct Slurm's commands to the cluster that this folder's last run used."""
    with suppress(OSError):
        if name := _RECORD.read_text(encoding="utf-8"):
            os.environ[CLUSTER_VARIABLE] = name
