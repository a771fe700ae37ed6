"""Timing whole commands: building tables, sampling, MPI, merging and the exact solver.

Each command runs through the command line, in a process of its own and in a temporary folder. So
its time and memory include all that a user would pay for, such as starting Python and loading the
kernels.
"""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from brwtip.problem.question import Question
from brwtip.storage.container import peak_megabytes
from brwtip.storage.fkpp_tables import load_table
from brwtip.study.cluster import launch_words, load_cluster
from brwtip.support.errors import BrwtipError

_XMIN = {100: 145, 1000: 1400, 16000: 22350}  # the condition on the tip for each T
# The flags for each kind of sample: the default lattice or bbm, each with two samplers.
_FLAGS = {
    "leap": "",
    "step": "--sampler step",
    "bbm": "--model bbm",
    "bbm tree": "--model bbm --sampler tree",
}
# A sample is given by its kind, T, Δx and number of realizations.
_QUICK_SAMPLES = [("leap", 100, 30, 256)]
_SAMPLES = [
    ("leap", 100, 30, 4096),
    ("step", 100, 30, 8),
    ("leap", 1000, 30, 1024),
    ("step", 1000, 30, 1),
    ("bbm", 1000, 30, 1024),
    ("bbm tree", 1000, 3, 4096),
    ("leap", 16000, 90, 512),
]


class Usage(NamedTuple):
    """The resources that one command used."""

    cpu: float  # seconds of CPU time, user and system together
    wall: float  # seconds from its start to its end
    memory_mb: float  # the peak memory, in MB

    def row(self, task: str, note: str = "") -> list[str]:
        """Return the cells of this command's row in the printed table."""
        return [task, f"{self.cpu:.2f}", f"{self.wall:.2f}", f"{self.memory_mb:.0f}", note]


def _run(folder: str, arguments: str, ranks: int = 1) -> Usage:
    """Run `brwtip <arguments>` in `folder` on this many ranks, and return what it used."""
    command = shlex.split(f"{launch_words(load_cluster(), ranks, on_cluster=False)} {arguments}")
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        child = subprocess.Popen(
            command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
        _, child.returncode, usage = os.wait4(child.pid, 0)
        if child.returncode:
            log.seek(0)
            raise BrwtipError(f"`brwtip {arguments}` failed:\n{log.read()}")
    print(f"timed: brwtip {arguments}", file=sys.stderr)
    return Usage(
        usage.ru_utime + usage.ru_stime, time.perf_counter() - start, peak_megabytes(usage)
    )


def _replay_seconds(path: Path, T: int) -> float:
    """Return the CPU time to replay a stored table from its checkpoints, as every batch does."""
    table = load_table(path, Question(T=T, xmin=_XMIN[T]))
    next(table.leap_slabs())  # this loads the kernels before the clock starts
    start = time.process_time()
    for _ in table.leap_slabs():
        pass
    return time.process_time() - start


def _time_tables(folder: str, times: list[int]) -> Iterator[list[str]]:
    """Build the table for each T, leave it in `folder` as <T>.h5, and yield its row."""
    for T in times:
        usage = _run(folder, f"table -T {T} --xmin {_XMIN[T]} -o {T}.h5")
        path = Path(folder, f"{T}.h5")
        megabytes = path.stat().st_size / 1e6
        replay = _replay_seconds(path, T)
        yield usage.row(f"table T={T}", f"{megabytes:.1f} MB file; a replay takes {replay:.3f} s")


def _time_solver(folder: str, T: int) -> Iterator[list[str]]:
    """Yield the rows for the exact <n> alone, and for <n> together with the moments of ln n."""
    exact = f"exact -T {T} --xmin {_XMIN[T]} --delta 30"
    _run(folder, "exact -T 3 --delta 1")  # compiles, if need be
    yield _run(folder, f"{exact} --no-log-moments").row(f"exact <n>, T={T}")
    yield _run(folder, exact).row(f"exact <n> and <ln n>, T={T} Δx=30")


def _startup(folder: str, kind: str) -> Usage:
    """Return the cost of a tiny sample of this kind, which is nearly all start-up."""
    tiny = f"sample -T 3 --delta 1 -n 1 {_FLAGS[kind]} -o tiny.h5"
    _run(folder, tiny)  # compiles, if need be
    return _run(folder, tiny)


def time_stages(quick: bool) -> Iterator[list[str]]:
    """Yield a row of text for each stage: its name, CPU time, wall time, peak memory and a note.

    With `quick`, only small sizes are run.
    """
    samples = _QUICK_SAMPLES if quick else _SAMPLES
    with tempfile.TemporaryDirectory() as folder:
        kinds = {kind for kind, *_ in samples}
        startup = {kind: _startup(folder, kind) for kind in kinds}
        yield startup["leap"].row("start-up of a shard")
        yield from _time_tables(folder, sorted({T for _, T, *_ in samples}))
        for kind, T, delta, count in samples:
            table = "" if kind.startswith("bbm") else f"--table {T}.h5"
            sample = f"sample -T {T} --xmin {_XMIN[T]} --delta {delta} -n {count} {_FLAGS[kind]}"
            alone = _run(folder, f"{sample} {table} -o first.h5")
            each = (alone.cpu - startup[kind].cpu) / count
            note = f"{1e3 * each:.2f} ms each, {1e6 * each / T:.2f} µs a unit of T, replay included"
            yield alone.row(f"{kind} T={T} Δx={delta} ×{count}", note)
        # The last sample is continued on two ranks, and its two parts are then merged.
        shared = _run(folder, f"{sample} {table} --first {count} -o second.h5", ranks=2)
        speedup = alone.wall / shared.wall
        yield shared.row("the same on 2 ranks", f"{speedup:.2f} times as fast as 1")
        yield _run(folder, "merge first.h5 second.h5 -o merged.h5").row("merge of those two")
        yield from _time_solver(folder, 100 if quick else 1000)
