"""Times the first call of `brwtip.sample`, and each further realization, in several checkouts.

It prints the table of docs/performance.md, "Against another version". To compare with a commit:

    mkdir /tmp/old && git archive <commit> | tar -x -C /tmp/old
    python tools/compare_checkouts.py /tmp/old .

Each checkout runs in a process of its own, with an empty kernel cache. They take turns, so that a
change in the machine's load falls on all alike. Times are CPU times, and medians over the rounds.
It takes about three minutes for each checkout on one recent core.
"""

import argparse
import multiprocessing
import os
import statistics
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from time import process_time
from typing import Any
from unittest.mock import patch

# The first calls, in this order in one process. Only the second T is long enough for strides.
FIRST_CALLS = {"first call, T = 100": 100, "then the first at T = 1000": 1000}
# Each case has T, Xmin (None for a free tip), Δx and the number of realizations, which is one
# batch.
CASES = [
    (10, None, 5, 2000),
    (100, None, 30, 1000),
    (100, 145, 30, 1000),
    (1000, None, 30, 500),
    (1000, 1400, 30, 400),
    (8000, None, 90, 250),
    (8000, 11185, 90, 250),
    (16000, None, 90, 250),
    (16000, 22350, 90, 250),
]


def use_checkout(source: Path, cache: str) -> None:
    """Make this process import brwtip from `source`, and keep its kernels in `cache`."""
    sys.path.insert(0, str(source))
    os.environ.update(NUMBA_CACHE_DIR=cache, OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")


def first_call_seconds(T: float) -> float:
    """Return the time of a small sample, with whatever it has to import and to compile."""
    start = process_time()
    import brwtip

    brwtip.sample(T, delta_x=10, n=10)
    return process_time() - start


def realization_ms(T: float, xmin: float | None, size: float, count: int) -> float:
    """Return the time that one more realization adds to a batch.

    The table and its replay take as long as hundreds of realizations, and their noise would swamp
    the result. So the clock runs only while the sampler works on a slab. That leaves out the
    seeding of each realization and the draw of its tip, which take about 0.04 ms.
    """
    import brwtip
    from brwtip.fkpp.table import Table

    replay, turns = Table.leap_slabs, []

    def timed_slabs(table: Table) -> Iterator[Any]:
        for slab in replay(table):
            start = process_time()
            yield slab  # The sampler works meanwhile.
            turns.append(process_time() - start)

    with patch.object(Table, "leap_slabs", timed_slabs):
        brwtip.sample(T, xmin, delta_x=size, n=count)
    return 1e3 * sum(turns) / count


@contextmanager
def fresh_processes(sources: list[Path]) -> Iterator[list[Executor]]:
    """Give one new process for each checkout, with an empty kernel cache."""
    spawn = multiprocessing.get_context("spawn")
    with ExitStack() as stack:
        caches = [stack.enter_context(tempfile.TemporaryDirectory()) for _ in sources]
        yield [
            stack.enter_context(ProcessPoolExecutor(1, spawn, use_checkout, place))
            for place in zip(sources, caches, strict=True)
        ]


def in_turn(processes: list[Executor], *call: Any) -> list[float]:
    """Return the results of a call in each process, one after the other."""
    return [process.submit(*call).result() for process in processes]


def print_row(name: str, rounds: list[list[float]]) -> None:
    """Print each checkout's time, and how many times as fast as the first each other one is."""
    times = [statistics.median(column) for column in zip(*rounds, strict=True)]
    gains = [statistics.median(row[0] / row[k] for row in rounds) for k in range(1, len(times))]
    cells = [name, *(f"{time:.3g}" for time in times), *(f"{gain:.2f}" for gain in gains)]
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("checkouts", nargs="+", type=Path, help="the first is the reference")
    parser.add_argument("--rounds", type=int, default=3, help="how often each time is measured")
    options = parser.parse_args()
    sources = [checkout.resolve() / "src" for checkout in options.checkouts]
    for source in sources:
        if not (source / "brwtip").is_dir():
            parser.error(f"{source.parent} is no checkout: it has no src/brwtip")
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")

    names = list(map(str, options.checkouts))
    header = ["work", *names, *(f"speed-up of {name}" for name in names[1:])]
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|", flush=True)
    first_calls: dict[str, list[list[float]]] = {name: [] for name in FIRST_CALLS}
    realizations: dict[tuple[Any, ...], list[list[float]]] = {case: [] for case in CASES}
    for _ in range(options.rounds):
        with fresh_processes(sources) as processes:
            for name, T in FIRST_CALLS.items():
                first_calls[name].append(in_turn(processes, first_call_seconds, T))
            for case in CASES:
                realizations[case].append(in_turn(processes, realization_ms, *case))
    for name, rounds in first_calls.items():
        print_row(f"{name}, s", rounds)
    for (T, xmin, size, _), rounds in realizations.items():
        print_row(f"a realization, T = {T}, Xmin = {xmin or 'free'}, Δx = {size}, ms", rounds)


if __name__ == "__main__":
    main()
