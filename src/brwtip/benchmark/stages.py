"""Each stage through the command line, in a process of its own, as a user would pay for it."""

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
from brwtip.storage.container import megabytes_of
from brwtip.storage.fkpp_tables import load_table
from brwtip.study.cluster import launch_words, load_cluster
from brwtip.support.errors import BrwtipError

_XMIN = {100: 145, 1000: 1400, 16000: 22350}
_FLAGS = {"leap": "", "step": "--sampler step", "bbm": "--model bbm"}
# Kind, T, Δx and realizations.
_QUICK_SAMPLES = [("leap", 100, 30, 256)]
_SAMPLES = [
    ("leap", 100, 30, 4096),
    ("step", 100, 30, 8),
    ("leap", 1000, 30, 1024),
    ("step", 1000, 30, 1),
    ("bbm", 1000, 30, 1024),
    ("leap", 16000, 90, 512),
]


class Usage(NamedTuple):
    cpu: float
    wall: float
    memory_mb: float

    def row(self, task: str, note: str = "") -> list[str]:
        return [task, f"{self.cpu:.2f}", f"{self.wall:.2f}", f"{self.memory_mb:.0f}", note]


def _run(folder: str, arguments: str, ranks: int = 1) -> Usage:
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
    return Usage(usage.ru_utime + usage.ru_stime, time.perf_counter() - start, megabytes_of(usage))


def _replay_seconds(path: Path, T: int) -> float:
    table = load_table(path, Question(T=T, xmin=_XMIN[T]))
    next(table.leap_slabs())
    start = time.process_time()
    for _ in table.leap_slabs():
        pass
    return time.process_time() - start


def _time_tables(folder: str, times: list[int]) -> Iterator[list[str]]:
    for T in times:
        usage = _run(folder, f"table -T {T} --xmin {_XMIN[T]} -o {T}.h5")
        path = Path(folder, f"{T}.h5")
        size, replay = path.stat().st_size / 1e6, _replay_seconds(path, T)
        yield usage.row(f"table T={T}", f"{size:.1f} MB file; a replay takes {replay:.3f} s")


def _time_solver(folder: str, T: int) -> Iterator[list[str]]:
    exact = f"exact -T {T} --xmin {_XMIN[T]} --delta 30"
    _run(folder, "exact -T 3 --delta 1")  # compiles, if need be
    yield _run(folder, f"{exact} --no-log-moments").row(f"exact <n>, T={T}")
    yield _run(folder, exact).row(f"exact <n> and <ln n>, T={T} Δx=30")


def _startup(folder: str, kind: str) -> Usage:
    tiny = f"sample -T 3 --delta 1 -n 1 {_FLAGS[kind]} -o tiny.h5"
    _run(folder, tiny)  # compiles, if need be
    return _run(folder, tiny)


def time_stages(quick: bool) -> Iterator[list[str]]:
    samples = _QUICK_SAMPLES if quick else _SAMPLES
    with tempfile.TemporaryDirectory() as folder:
        startup = {kind: _startup(folder, kind) for kind in {kind for kind, *_ in samples}}
        yield startup["leap"].row("start-up of a shard")
        yield from _time_tables(folder, sorted({T for _, T, *_ in samples}))
        for kind, T, delta, count in samples:
            table = "" if kind == "bbm" else f"--table {T}.h5"
            sample = f"sample -T {T} --xmin {_XMIN[T]} --delta {delta} -n {count} {_FLAGS[kind]}"
            alone = _run(folder, f"{sample} {table} -o first.h5")
            each = (alone.cpu - startup[kind].cpu) / count
            note = f"{1e3 * each:.2f} ms each, {1e6 * each / T:.2f} µs a unit of T, replay included"
            yield alone.row(f"{kind} T={T} Δx={delta} ×{count}", note)
        shared = _run(folder, f"{sample} {table} --first {count} -o second.h5", ranks=2)
        speedup = alone.wall / shared.wall
        yield shared.row("the same on 2 ranks", f"{speedup:.2f} times as fast as 1")
        yield _run(folder, "merge first.h5 second.h5 -o merged.h5").row("merge of those two")
        yield from _time_solver(folder, 100 if quick else 1000)
