"""What the leap sampler costs at each T, as the table in performance.md has it.

Run as `python tools/cost_by_time.py`; the last case takes some minutes on one recent core.
"""

import resource
from collections.abc import Iterator
from time import process_time

import numpy as np

from brwtip.fkpp.building import build_table
from brwtip.fkpp.slabs import Slab
from brwtip.fkpp.table import Table
from brwtip.problem.spec import Spec
from brwtip.run.recording import sample_batch

# T, Xmin, Δx and realizations. In the last four, the lead and the window are both about √T.
CASES = [
    (100, None, 30, 3000),
    (100, 145, 30, 3000),
    (1000, None, 30, 1500),
    (8000, None, 90, 600),
    (8000, 11185, 90, 600),
    (16000, None, 90, 300),
    (16000, 22350, 90, 300),
    (1e3, 1420, 30, 1500),
    (1e4, 14030, 100, 400),
    (1e5, 139740, 300, 64),
    (1e6, 1395340, 1000, 64),
]


class Timed(Table):
    """It keeps the time of its replay, which a whole batch shares."""

    def leap_slabs(self) -> Iterator[Slab]:
        slabs, start = super().leap_slabs(), process_time()
        for slab in slabs:
            REPLAYS[-1] += process_time() - start
            yield slab
            start = process_time()


REPLAYS: list[float] = []


def seconds_of(T: float, xmin: float | None, size: float, count: int) -> list[float]:
    """The table, its replay, and each further realization."""
    spec, start = Spec(T=T, xmin=xmin, delta_x=size), process_time()
    table, built = build_table(spec), process_time()
    REPLAYS.append(0.0)
    sample_batch(spec, Timed(table.question, table.frame, table.checkpoints), range(count))
    return [built - start, REPLAYS[-1], (process_time() - built - REPLAYS[-1]) / count]


def main() -> None:
    seconds_of(1000, None, 1, 1)  # loads the kernels
    print("| T | Xmin | Δx | table, s | replay, s | a realization, ms | peak MB |")
    found = []
    for T, xmin, size, count in CASES:
        found.append(seconds := seconds_of(T, xmin, size, count))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        times = np.round(np.multiply(seconds, [1, 1, 1e3]), 2)
        cells = (f"{T:g}", xmin or "free", size, *times, round(peak))
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
    powers = np.polyfit(np.log([case[0] for case in CASES[-4:]]), np.log(found[-4:]), 1)[0]
    print("They grow as T to the powers", powers.round(2))


if __name__ == "__main__":
    main()
