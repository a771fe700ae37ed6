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

from brwtip.errors import BrwtipError
from brwtip.fkpp.slabs import packed
from brwtip.physics.problem import Problem
from brwtip.store.container import megabytes_of
from brwtip.store.tables import load_table
from brwtip.study.jobs import launch, load_site

_XMIN = {100: 145, 1000: 1400, 16000: 22350}


class Usage(NamedTuple):
    cpu: float
    wall: float
    memory_mb: float

    def row(self, task: str, note: str = "") -> list[str]:
        return [task, f"{self.cpu:.2f}", f"{self.wall:.2f}", f"{self.memory_mb:.0f}", note]


def _run(folder: str, arguments: str, ranks: int = 1) -> Usage:
    command = shlex.split(f"{launch(load_site(), ranks, on_cluster=False)} {arguments}")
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
    table = load_table(path, Problem(T=T, xmin=_XMIN[T]))
    packed(next(table.leap_rows()))
    start = time.process_time()
    for rows in table.leap_rows():
        packed(rows)
    return time.process_time() - start


def time_stages(quick: bool) -> Iterator[list[str]]:
    samples = [
        ("leap", 100, 30, 4096),
        ("step", 100, 30, 8),
        ("leap", 1000, 30, 1024),
        ("step", 1000, 30, 1),
    ]
    samples += [("bbm", 1000, 30, 1024), ("leap", 16000, 90, 512)]
    if quick:
        samples = [("leap", 100, 30, 256)]
    times, flags = (
        sorted({sample[1] for sample in samples}),
        {"leap": "", "step": "--sampler step", "bbm": "--model bbm"},
    )
    with tempfile.TemporaryDirectory() as folder:
        startup = {}
        for kind in dict.fromkeys(sample[0] for sample in samples):
            tiny = f"sample -T 3 --delta 1 -n 1 {flags[kind]} -o tiny.h5"
            _run(folder, tiny)  # compiles, if need be
            startup[kind] = _run(folder, tiny)
        yield startup["leap"].row("start-up of a shard")
        replay = {}
        for T in times:
            usage = _run(folder, f"table -T {T} --xmin {_XMIN[T]} -o {T}.h5")
            replay[T], size = (
                _replay_seconds(Path(folder, f"{T}.h5"), T),
                Path(folder, f"{T}.h5").stat().st_size,
            )
            yield usage.row(
                f"table T={T}", f"{size / 1e6:.1f} MB file; a replay takes {replay[T]:.3f} s"
            )
        for kind, T, delta, count in samples:
            table = "" if kind == "bbm" else f"--table {T}.h5"
            arguments = (
                f"sample -T {T} --xmin {_XMIN[T]} --delta {delta} -n {count} {flags[kind]} {table}"
            )
            usage = _run(folder, f"{arguments} -o first.h5")
            each = (usage.cpu - startup[kind].cpu) / count
            note = f"{1e3 * each:.2f} ms each, {1e6 * each / T:.2f} µs a unit of T, replay included"
            yield usage.row(f"{kind} T={T} Δx={delta} ×{count}", note)
        shared = _run(folder, f"{arguments} --first {count} -o second.h5", ranks=2)
        yield shared.row(
            "the same on 2 ranks", f"{usage.wall / shared.wall:.2f} times as fast as 1"
        )
        yield _run(folder, "merge first.h5 second.h5 -o merged.h5").row("merge of those two")
        T = 100 if quick else 1000
        exact = f"exact -T {T} --xmin {_XMIN[T]} --delta 30"
        _run(folder, "exact -T 3 --delta 1")
        yield _run(folder, f"{exact} --no-log-moments").row(f"exact <n>, T={T}")
        yield _run(folder, exact).row(f"exact <n> and <ln n>, T={T} Δx=30")
