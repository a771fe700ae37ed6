"""Running Slurm's client commands."""

import os
import re
import subprocess

from brwtip.errors import BrwtipError

_TIMEOUT_SECONDS = 60
# Troubles that pass by themselves: a silent controller or database, or a full queue.
_PASSING = re.compile(
    "SubmitJob|temporarily|Unable to contact|timed out|Connection (refused|reset)|Zero Bytes"
    "|standby mode|Transport endpoint|Communication connection failure|Unexpected missing socket"
)


class SlurmError(BrwtipError):
    """A Slurm command that failed; the message is Slurm's own."""


def will_pass(complaint: str) -> bool:
    return bool(_PASSING.search(complaint))


def ask(*command: str) -> list[str]:
    """The lines that a Slurm command prints."""
    # A user's default filters would hide jobs or partitions.
    filters = ("SQUEUE_", "SINFO_", "SCANCEL_")
    env = {name: value for name, value in os.environ.items() if not name.startswith(filters)}
    try:
        result = subprocess.run(
            command,
            env=env,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            errors="replace",
            timeout=_TIMEOUT_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{command[0]} timed out") from None
    except OSError as error:
        raise SlurmError(f"cannot run {command[0]}: {error.strerror}") from None
    if result.returncode:
        raise SlurmError(f"{command[0]} failed: {' '.join(result.stderr.split())}")
    return result.stdout.splitlines()
