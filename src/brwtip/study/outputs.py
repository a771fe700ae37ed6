"""Finding the data that earlier runs have left, in order to reuse or to delete it.

A task copies what it can from older files: a shard from shards of another size, and the solver from
the exact values of earlier configurations. Snakemake does not know of these files. So when the user
forces a task or deletes all output, workflow/hooks.py deletes them with the functions here.
Finished data is deleted in no other case. See docs/cluster.md, "Running again".

A *job* here is Snakemake's object for one task. A shard's file is named START-STOP.h5, after the
range of its realizations' indices.
"""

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
    """Yield the shard files and batch folders in `folder` that share realizations with `shards`.

    The ranges in `shards` must not overlap each other.
    """
    shards = sorted(shards, key=lambda shard: shard.start)
    for path in folder.glob("*.h5*"):
        if name := RANGE_NAME.match(path.name):
            start, stop = int(name[1]), int(name[2])
            # Of the shards that start before the file's range ends, the last extends farthest.
            earlier = bisect_left(shards, stop, key=lambda shard: shard.start)
            if earlier > 0 and shards[earlier - 1].stop > start:
                yield path


def shards_that_can_copy(folder: Path, shard_size: int, realizations: int) -> set[int]:
    """Return the first index of each shard that can copy realizations from a file in `folder`.

    The ensemble now has this `shard_size` and number of `realizations`. Only files from another
    division into shards count.
    """
    starts: set[int] = set()
    names = os.listdir(folder) if folder.exists() else []
    for name in filter(None, map(RANGE_NAME.fullmatch, names)):
        start, stop = int(name[1]), int(name[2])
        is_present_shard = start % shard_size == 0 and stop == min(start + shard_size, realizations)
        useful_stop = min(stop, realizations)
        if start < useful_stop and not is_present_shard:
            first_shard_start = start - start % shard_size
            starts.update(range(first_shard_start, useful_stop, shard_size))
    return starts


def _kind(job: Any) -> str | None:
    """Return the kind of a job's task, such as "shard", or None if the job is not brwtip's."""
    task = task_of(job)
    return task.kind if task else None


def reusable(jobs: Iterable[Any]) -> list[Path]:
    """Return the files from which these jobs would copy results, rather than compute them."""
    shards: dict[Path, list[range]] = defaultdict(list)  # by their folder
    present_keys: dict[Path, list[str]] = {}  # the keys of the solver's jobs, by their folder
    for job in jobs:
        if _kind(job) == "shard":
            indices = range(int(job.wildcards.start), int(job.wildcards.stop))
            shards[Path(job.output[0]).parent].append(indices)
        elif _kind(job) == "exact":
            present_keys[Path(job.output[0]).parent] = job.params.study_keys

    paths: list[Path] = []
    for folder, ranges in shards.items():
        paths += overlapping(folder, ranges)
    for folder, keys in present_keys.items():
        paths += [path for path in folder.glob("*.h5") if path.stem not in keys]
    return paths


def leftovers(jobs: Iterable[Any]) -> list[Path]:
    """Return every shard, batch, draft and merged file of the ensembles that these jobs merge."""
    folders = [Path(job.output[0]).parent for job in jobs if _kind(job) == "merge"]
    patterns = ("*merged-*", "shards/*")
    return [path for folder in folders for pattern in patterns for path in folder.glob(pattern)]


def discard(paths: Iterable[Path]) -> None:
    """Delete these files and folders, but spare any that is write-protected, as Snakemake does."""
    for path in paths:
        if not os.access(path, os.W_OK):
            continue
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)  # A cancelled job may still be writing.
        else:
            path.unlink(missing_ok=True)
