"""Times the tree samplers, for the tables in docs/performance.md, "Trees of BBM".

The first table sets the trees of bbm beside those of the default lattice, behind a forced tip. The
other two show how the cost of a tree of bbm grows with T and with the number of its leaves.

Run as `python tools/cost_of_trees.py`; it takes a few minutes on one recent core.
"""

from math import inf
from time import process_time
from typing import Any

import numpy as np

import brwtip

FORCED = {"alpha": 0.6}  # This puts Xmin about √T ahead of the front.


def timed(count: int, **keys: Any) -> tuple[float, float]:
    """Return the CPU seconds of one sample of trees, and their mean number of leaves."""
    start = process_time()
    ensemble = brwtip.sample(n=count, sampler="tree", **keys)
    return process_time() - start, float(np.exp(ensemble.log_n).mean())


def cost_of(count: int, **keys: Any) -> tuple[float, float, float]:
    """Return the CPU seconds of a first tree, the ms of each further one, and the mean leaves."""
    first, _ = timed(1, **keys)
    # The table of bbm is kept from the first call. That of a lattice is computed again.
    again = 0 if keys["model"] == "bbm" else first
    seconds, leaves = timed(count + 1, **keys)
    return first, 1e3 * (seconds - again) / count, leaves


def main() -> None:
    for model in ("lattice", "bbm"):
        timed(1, T=2, delta_x=1, model=model)  # This loads the kernels.
    print("| T = 5000, forced | ms a tree, lattice | bbm | ratio |")
    for size in (3, 4):
        lattice = cost_of(64, T=5000, delta_x=size, model="lattice", **FORCED)[1]
        bbm = cost_of(4000, T=5000, delta_x=size, model="bbm", **FORCED)[1]
        print(f"| Δx = {size} | {lattice:.0f} | {bbm:.2f} | {lattice / bbm:.0f} |", flush=True)
    print("\n| T, with Δx = 2 | table, s | ms a tree, forced | free |")
    for T in (1e1, 1e3, 1e6, 1e9, inf):
        table, forced, _ = cost_of(4000, T=T, delta_x=2, model="bbm", **FORCED)
        free = cost_of(1000, T=T, delta_x=2, model="bbm")[1]
        print(f"| {T:g} | {table:.2f} | {forced:.2f} | {free:.2f} |", flush=True)
    print("\n| Δx, with T = 1000 and a free tip | leaves | ms a tree | µs a leaf |")
    for size, count in ((1, 4000), (3, 1000), (5, 100), (7, 20)):
        _, each, leaves = cost_of(count, T=1000, delta_x=size, model="bbm")
        print(f"| {size} | {leaves:.0f} | {each:.2f} | {1e3 * each / leaves:.1f} |", flush=True)


if __name__ == "__main__":
    main()
