"""Measures the leap sampler's bias for a variety of branching laws, and prints a Markdown table.

The table is that of docs/verification.md, "Other branching laws". For each law it has the sampled
⟨ln n⟩ minus the exact one, in two windows behind a free tip, and says whether the sampler warns of
rare long jumps.

Run as `python tools/bias_by_law.py`; it takes about a quarter of an hour on one recent core.
"""

import math
import warnings
from collections.abc import Callable

import brwtip
from brwtip import BRW
from brwtip.estimates.estimators import jackknife_mean, with_error

REALIZATIONS = 120_000
# Each law runs for this many lifetimes, in each of which its mean population grows by a factor e.
LIFETIMES = 12
# The windows are the whole numbers of sites, at least one, nearest to these values of γ0 Δx.
SCALED_WINDOWS = (1, 4)


def jump_law(longest: int, weight: Callable[[int], float]) -> dict[int, float]:
    """Return the probability of each jump of k sites, |k| ≤ longest, in proportion to weight(k)."""
    weights = {k: weight(k) for k in range(-longest, longest + 1)}
    return {k: each / math.fsum(weights.values()) for k, each in weights.items()}


def power_law(exponent: int, longest: int) -> dict[int, float]:
    """Return the law of jumps of k sites, |k| ≤ longest, in proportion to (1 + k²)^-exponent."""
    return jump_law(longest, lambda k: (1 + k * k) ** -exponent)


UNIFORM = jump_law(1, lambda k: 1)
GAUSSIAN = {"gaussian_sd": 2}
# Each key is the text of the table's first column.
LAWS = {
    "2 children; Gaussian jumps": BRW(offspring=2, jump=GAUSSIAN, dx=1),
    "8 children; Gaussian jumps": BRW(offspring=8, jump=GAUSSIAN, dx=1),
    "2 children; −1, 0 or 1": BRW(offspring=2, jump=UNIFORM),
    "0 or 2 children, at 40% and 60%; −1, 0 or 1": BRW(offspring={0: 0.4, 2: 0.6}, jump=UNIFORM),
    "1 or 10 children, at 95% and 5%; −1, 0 or 1": BRW(offspring={1: 0.95, 10: 0.05}, jump=UNIFORM),
    "2 children; e^(−abs(k) / 2), up to 30": BRW(
        offspring=2, jump=jump_law(30, lambda k: math.exp(-abs(k) / 2))
    ),
    "2 children; (1 + k²)^−2, up to 8": BRW(offspring=2, jump=power_law(2, 8)),
    "1 or 2 children, at 90% and 10%; ±1, and 10 at 0.1%": BRW(
        offspring={1: 0.9, 2: 0.1}, jump={-1: 0.4995, 1: 0.4995, 10: 0.001}
    ),
    "−1, 0 or 1; 2 on the spot at 8%; 3 that jump by 4 at 2%": BRW(
        outcomes=[
            {"p": 0.9, "children": [UNIFORM]},
            {"p": 0.08, "children": [0, 0]},
            {"p": 0.02, "children": [4, 4, 4]},
        ]
    ),
    "2 children; (1 + k²)^−2, up to 40": BRW(offspring=2, jump=power_law(2, 40)),
    "2 children; (1 + k²)^−4, up to 12": BRW(offspring=2, jump=power_law(4, 12)),
    "1 or 2 children, at 98% and 2%; ±1, and 60 at 10⁻⁷": BRW(
        offspring={1: 0.98, 2: 0.02}, jump={-1: 0.5, 1: 0.5 - 1e-7, 60: 1e-7}
    ),
}


def main() -> None:
    warnings.simplefilter("ignore")
    print("| law, and its jumps in sites | γ0 Δx near 1 | near 4 | warned |\n|---|---|---|---|")
    for name, model in LAWS.items():
        walk = model.walk(1)
        T = round(LIFETIMES / walk.log_growth(0))
        sizes = [max(round(each / walk.critical_tilt), 1) * walk.dx for each in SCALED_WINDOWS]
        ensemble = brwtip.sample(T, delta_x=sizes, n=REALIZATIONS, model=model, seed=2)
        exact_mean_ln_n = ensemble.exact().ln_n_moments(sizes)[0]
        biases, errors = jackknife_mean(ensemble.log_n - exact_mean_ln_n)
        cells = [name, *map(with_error, biases, errors), "yes" if walk.has_long_jumps else "no"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
