"""Times the leap sampler at each T, for the tables in docs/performance.md, "The leap sampler".

The cost has three parts. The FKPP table is built once for an ensemble. Its rows are replayed once
for each batch of realizations. The rest is paid for each realization.

Run as `python tools/cost_by_time.py`; the last case takes some minutes on one recent core.
"""

import resource
from collections.abc import Iterator
from time import process_time

import numpy as np

import brwtip
from brwtip.fkpp.building import build_table
from brwtip.fkpp.slabs import Slab
from brwtip.fkpp.table import Table
from brwtip.problem.spec import Spec
from brwtip.run.recording import sample_batch

# Each case has T, Xmin (None for a free tip), Δx and the number of realizations.
CASES = [
    (100, None, 30, 3000),
    (100, 145, 30, 3000),
    (1000, None, 30, 1500),
    (8000, None, 90, 600),
    (8000, 11185, 90, 600),
    (16000, None, 90, 300),
    (16000, 22350, 90, 300),
]
# In these cases, Δx and the lead of Xmin over the front are both about √T. The cost's growth with T
# is fitted to them.
SCALING_CASES = [
    (1e3, 1420, 30, 1500),
    (1e4, 14030, 100, 400),
    (1e5, 139740, 300, 64),
    (1e6, 1395340, 1000, 64),
]
# For each model, this Xmax holds the tip at half the front's speed when T = 1000.
LOW_TIPS = {"lattice": 697, "bbm": 707}
# Each case that has been run adds an entry: the CPU seconds that its replay took.
REPLAY_SECONDS: list[float] = []


class TimedTable(Table):
    """An FKPP table that adds the time spent on replaying its slabs to `REPLAY_SECONDS[-1]`."""

    def leap_slabs(self) -> Iterator[Slab]:
        slabs = super().leap_slabs()
        start = process_time()
        for slab in slabs:
            REPLAY_SECONDS[-1] += process_time() - start
            yield slab  # The sampler works meanwhile, and that time is not counted.
            start = process_time()


def time_case(T: float, xmin: float | None, size: float, count: int) -> list[float]:
    """Return the CPU seconds to build the table, to replay it, and to sample one realization."""
    spec = Spec(T=T, xmin=xmin, delta_x=size)
    start = process_time()
    table = build_table(spec)
    built = process_time()
    REPLAY_SECONDS.append(0.0)
    sample_batch(spec, TimedTable(table.question, table.frame, table.checkpoints), range(count))
    replay = REPLAY_SECONDS[-1]
    return [built - start, replay, (process_time() - built - replay) / count]


def sample_seconds(model: str, xmax: float | None, count: int) -> float:
    """Return the CPU seconds of a whole sample at T = 1000, with its table and its replay."""
    start = process_time()
    brwtip.sample(1000, xmax=xmax, delta_x=30, n=count, model=model)
    return process_time() - start


def print_low_tips() -> None:
    """Print the time of samples whose tip is held low, beside that of a free tip."""
    print("| model | Xmax | 1 realization, s | 1000 realizations, s | 1000 with a free tip, s |")
    for model, xmax in LOW_TIPS.items():
        sample_seconds(model, xmax, 1)  # This loads the kernels.
        cases = (xmax, 1), (xmax, 1000), (None, 1000)
        cells = (model, xmax, *(f"{sample_seconds(model, *case):.1f}" for case in cases))
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


def main() -> None:
    time_case(1000, None, 1, 1)  # This loads the kernels, so that no case pays for it.
    print("| T | Xmin | Δx | table, s | replay, s | a realization, ms | peak MB |")
    timings = []
    for T, xmin, size, count in CASES + SCALING_CASES:
        seconds = time_case(T, xmin, size, count)
        timings.append(seconds)
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        shown = np.round(np.multiply(seconds, [1, 1, 1e3]), 2)  # A realization is shown in ms.
        cells = (f"{T:g}", xmin or "free", size, *shown, round(peak_mb))
        print(f"| {' | '.join(map(str, cells))} |", flush=True)
    final_times = [T for T, *_ in SCALING_CASES]
    powers = np.polyfit(np.log(final_times), np.log(timings[-len(SCALING_CASES) :]), 1)[0]
    print("They grow as T to the powers", powers.round(2))
    print_low_tips()


if __name__ == "__main__":
    main()
