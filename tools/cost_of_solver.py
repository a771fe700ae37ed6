"""Times the exact moments of ln n, for the table in docs/performance.md, "The exact solver".

Run as `python tools/cost_of_solver.py`; it takes about a minute on one recent core. It uses only
the public interface, so it can also time another checkout:

    PYTHONPATH=other/src python tools/cost_of_solver.py
"""

from math import inf
from time import process_time
from typing import Any

import brwtip

MODELS: dict[str, Any] = {
    "lattice": "lattice",
    "bbm": "bbm",
    "brw": {"offspring": {0: 0.1, 1: 0.6, 2: 0.3}, "jump": {-1: 0.3, 0: 0.4, 1: 0.3}},
}
# Each case has a model, T, the condition on the tip, and the windows that are timed one by one.
# Each `xmax` holds the tip at about half the speed of the model's front.
CASES = [
    ("lattice", 16000, {"xmin": 22350}, [30, 90]),
    ("lattice", inf, {"xmin": inf}, [30, 300, 1000]),
    ("bbm", inf, {}, [30]),
    ("bbm", inf, {"xmin": inf}, [90, 300, 1000]),
    ("lattice", 100, {"xmax": 70}, [10]),
    ("lattice", 400, {"xmax": 280}, [10]),
    ("bbm", 100, {"xmax": 70}, [10]),
    ("bbm", 400, {"xmax": 280}, [10]),
    ("brw", 1000, {"xmax": 220}, [10]),
]


def main() -> None:
    for model in MODELS.values():  # This loads the kernels, so that no case pays for it.
        brwtip.exact(100, model=model).ln_n_moments(1)
        brwtip.exact(12, xmax=-10, model=model).ln_n_moments(0)
    print(f"brwtip is {brwtip.__file__}")
    print("| model | T | condition | Δx | CPU seconds | ⟨ln n⟩ | s.d. of ln n |")
    for name, T, condition, sizes in CASES:
        for size in sizes:
            start = process_time()
            mean, sd = brwtip.exact(T, model=MODELS[name], **condition).ln_n_moments(size)
            seconds = process_time() - start
            cells = (name, T, condition, size, f"{seconds:.2f}", f"{mean:.10f}", f"{sd:.10f}")
            print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
