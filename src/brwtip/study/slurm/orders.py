"""The two files through which a run and one of its Slurm jobs speak.

The *order* lists the job's commands. In the *receipt*, the job notes each command's start and
success, and its own end. Reading that asks nothing of Slurm.
"""

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

from brwtip.storage.atomic import write_text
from brwtip.support.validation import digest_of

FOLDER = Path(".snakemake/brwtip")
STARTED, DONE, ENDED = "started", "done", "ended"


@dataclass(frozen=True)
class Command:
    label: str  # the rule and the wildcards of its task, by which a later run knows it
    shell: str
    cpus: int = 1
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    # What becomes of outputs that exist as it starts. They may be from a copy of this job, and
    # then suffice; be data that are to be made again; or be from older settings, and must go.
    if_made: Literal["skip", "overwrite", "delete"] = "overwrite"


@dataclass(frozen=True)
class Order:
    commands: list[Command]
    cpus: int
    cluster: dict[str, Any]  # the keys of the site's file
    latency_seconds: float  # for which a node may not yet see an input

    def write(self, path: Path) -> None:
        # The receipt exists from the start, since a network file system remembers a missing file.
        write_text(receipt_path(path), "")
        write_text(path, json.dumps(asdict(self), indent=1))

    @classmethod
    def read(cls, path: Path) -> Self:
        keys = json.loads(path.read_text(encoding="utf-8"))
        return cls(**keys | {"commands": [Command(**each) for each in keys["commands"]]})


def order_path(job_name: str, comment: str) -> Path:
    """Return the path of a job's order, from what squeue shows of the job."""
    return FOLDER / "jobs" / f"{digest_of([job_name, comment])[:16]}.json"


def receipt_path(order: Path) -> Path:
    return order.with_suffix(".receipt")


@dataclass
class Receipt:
    """What a job has noted so far. Commands go by their place in the order."""

    started: set[int] = field(default_factory=set)
    done: set[int] = field(default_factory=set)
    ends: int = 0  # a job that Slurm requeues ends more than once

    @classmethod
    def of(cls, order: Path) -> Self:
        receipt = cls()
        with suppress(OSError):
            # The last piece is empty, or is a line that is still being written.
            for line in receipt_path(order).read_text(errors="replace").split("\n")[:-1]:
                event, _, number = line.partition(" ")
                if event == ENDED:
                    receipt.ends += 1
                elif number.isdecimal():
                    (receipt.done if event == DONE else receipt.started).add(int(number))
        return receipt


def note(order: Path, event: str, number: int) -> None:
    """Add a line to the receipt."""
    with receipt_path(order).open("a") as file:
        file.write(f"{event} {number}\n")
