"""Times the exact law of ln n for tips held at half the front's speed, for docs/performance.md.

Run as `python tools/cost_of_low_tips.py [model:T ...]`, where a model is lattice, bbm or brw. It
uses only the public interface, so it times whichever checkout comes first on the path:

    PYTHONPATH=other/src python tools/cost_of_low_tips.py lattice:400 bbm:100
"""

import sys
from time import process_time
from typing import Any

import brwtip

# Each model comes with about half the speed of its front.
MODELS: dict[str, tuple[Any, float]] = {
    "lattice": ("lattice", 0.7),
    "bbm": ("bbm", 0.7),
    "brw": ({"offspring": {0: 0.1, 1: 0.6, 2: 0.3}, "jump": {-1: 0.3, 0: 0.4, 1: 0.3}}, 0.22),
}
CASES = ("lattice:100", "lattice:400", "bbm:100", "bbm:400", "brw:1000")
DELTA_X = 10


def main(cases: list[str]) -> None:
    print(f"brwtip is {brwtip.__file__}")
    print("| model | T | CPU seconds | ⟨ln n⟩ | s.d. of ln n |")
    for name, time in (case.split(":") for case in cases or CASES):
        model, speed = MODELS[name]
        brwtip.exact(12, xmax=-10, model=model).ln_n_moments(0)  # This loads the kernels.
        start = process_time()
        solver = brwtip.exact(float(time), xmax=round(speed * float(time)), model=model)
        mean, sd = solver.ln_n_moments(DELTA_X)
        seconds = process_time() - start
        print(f"| {name} | {time} | {seconds:.2f} | {mean:.10f} | {sd:.10f} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
