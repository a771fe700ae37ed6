"""Which files a run may delete: never finished data, unless told to start from scratch."""

import os
import shutil
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from brwtip.run.batches import RANGE_NAME
from brwtip.study.tasks import task_of


def overlapping(folder: Path, shards: list[range]) -> Iterator[Path]:
    """The shards and batch folders in `folder` that share rows with these disjoint shards."""
    shards = sorted(shards, key=lambda shard: shard.start)
    for path in folder.glob("*.h5*"):
        if name := RANGE_NAME.match(path.name):
            before = bisect_left(shards, int(name[2]), key=lambda shard: shard.start)
            if before and shards[before - 1].stop > int(name[1]):
                yield path


def inheriting(folder: Path, shard_size: int, realizations: int) -> set[int]:
    """The starts of the shards that share rows with a file which another division has left."""
    starts: set[int] = set()
    names = os.listdir(folder) if folder.exists() else []
    for name in filter(None, map(RANGE_NAME.fullmatch, names)):
        start, stop = int(name[1]), min(int(name[2]), realizations)
        is_own = start % shard_size == 0 and int(name[2]) == min(start + shard_size, realizations)
        if start < stop and not is_own:
            starts.update(range(start - start % shard_size, stop, shard_size))
    return starts


def _kind(job: Any) -> str | None:
    task = task_of(job)
    return task.kind if task else None


def reusable(jobs: Iterable[Any]) -> list[Path]:
    """Return the files from which these jobs of Snakemake's would copy, rather than compute."""
    shards, solves = defaultdict(list), {}
    for job in jobs:
        if _kind(job) == "shard":
            indices = range(int(job.wildcards.start), int(job.wildcards.stop))
            shards[Path(job.output[0]).parent].append(indices)
        elif _kind(job) == "exact":
            solves[Path(job.output[0]).parent] = job.params.study_keys
    return [
        *(path for folder, ranges in shards.items() for path in overlapping(folder, ranges)),
        *(p for folder, keys in solves.items() for p in folder.glob("*.h5") if p.stem not in keys),
    ]


def leftovers(jobs: Iterable[Any]) -> list[Path]:
    """Return every shard, batch, draft and merged file of the ensembles that these jobs merge."""
    folders = [Path(job.output[0]).parent for job in jobs if _kind(job) == "merge"]
    patterns = ("*merged-*", "shards/*")
    return [path for folder in folders for pattern in patterns for path in folder.glob(pattern)]


def discard(paths: Iterable[Path]) -> None:
    """Like Snakemake, this spares what is write-protected."""
    for path in paths:
        if not os.access(path, os.W_OK):
            continue
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)  # a cancelled job may still be writing
        else:
            path.unlink(missing_ok=True)
