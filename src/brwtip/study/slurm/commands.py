"""Running Slurm's client commands, such as squeue and sinfo, for the rest of this package."""

import os
import subprocess

from brwtip.support.errors import BrwtipError

_TIMEOUT_SECONDS = 60


class SlurmError(BrwtipError):
    """A Slurm command that failed; the message is Slurm's own."""


def ask(*command: str) -> list[str]:
    """Return the lines that a Slurm command prints. Raise SlurmError if it fails."""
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


def rows_of(*command: str, fields: int, separator: str = "|") -> list[list[str]]:
    """Return a command's lines, each split into this many fields. Other lines are left out.

    The last field may itself hold the separator.
    """
    rows = (line.split(separator, fields - 1) for line in ask(*command))
    return [[field.strip() for field in row] for row in rows if len(row) == fields]


def rows_if_told(*command: str, fields: int, separator: str = "|") -> list[list[str]]:
    """Return what `rows_of` would, or no rows if the command fails.

    Use it for what a run can do without: a site may keep that private, or have no database.
    """
    try:
        return rows_of(*command, fields=fields, separator=separator)
    except SlurmError:
        return []


def clients_work() -> bool:
    """Return True if Slurm is installed and configured here, even if its controller is down."""
    return bool(rows_if_told("squeue", "--version", fields=1))
