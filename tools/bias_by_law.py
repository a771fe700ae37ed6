"""The leap sampler's bias for a spread of branching laws, as the table in verification.md has it.

Run as `python tools/bias_by_law.py`; it takes about a quarter of an hour on one recent core.
"""

import math
import warnings
from collections.abc import Callable

import brwtip
from brwtip import BRW
from brwtip.estimates.estimators import jackknife_mean, with_error

REALIZATIONS, LIFETIMES, E_FOLDS = 120_000, 12, (1, 4)


def weighted(reach: int, weight: Callable[[int], float]) -> dict[int, float]:
    weights = {k: weight(k) for k in range(-reach, reach + 1)}
    return {k: each / math.fsum(weights.values()) for k, each in weights.items()}


def power(exponent: int, reach: int) -> dict[int, float]:
    return weighted(reach, lambda k: (1 + k * k) ** -exponent)


EVEN, GAUSSIAN = weighted(1, lambda k: 1), {"gaussian_sd": 2}
LAWS = {
    "2 children; Gaussian jumps": BRW(offspring=2, jump=GAUSSIAN, dx=1),
    "8 children; Gaussian jumps": BRW(offspring=8, jump=GAUSSIAN, dx=1),
    "2 children; −1, 0 or 1": BRW(offspring=2, jump=EVEN),
    "0 or 2 children, at 40% and 60%; −1, 0 or 1": BRW(offspring={0: 0.4, 2: 0.6}, jump=EVEN),
    "1 or 10 children, at 95% and 5%; −1, 0 or 1": BRW(offspring={1: 0.95, 10: 0.05}, jump=EVEN),
    "2 children; e^(−abs(k) / 2), up to 30": BRW(
        offspring=2, jump=weighted(30, lambda k: math.exp(-abs(k) / 2))
    ),
    "2 children; (1 + k²)^−2, up to 8": BRW(offspring=2, jump=power(2, 8)),
    "1 or 2 children, at 90% and 10%; ±1, and 10 at 0.1%": BRW(
        offspring={1: 0.9, 2: 0.1}, jump={-1: 0.4995, 1: 0.4995, 10: 0.001}
    ),
    "−1, 0 or 1; 2 on the spot at 8%; 3 that jump by 4 at 2%": BRW(
        outcomes=[
            {"p": 0.9, "children": [EVEN]},
            {"p": 0.08, "children": [0, 0]},
            {"p": 0.02, "children": [4, 4, 4]},
        ]
    ),
    "2 children; (1 + k²)^−2, up to 40": BRW(offspring=2, jump=power(2, 40)),
    "2 children; (1 + k²)^−4, up to 12": BRW(offspring=2, jump=power(4, 12)),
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
        sizes = [max(round(each / walk.critical_tilt), 1) * walk.dx for each in E_FOLDS]
        ensemble = brwtip.sample(T, delta_x=sizes, n=REALIZATIONS, model=model, seed=2)
        shifts = jackknife_mean(ensemble.log_n - ensemble.exact().ln_n_moments(sizes)[0])
        cells = [name, *map(with_error, *shifts), "yes" if walk.has_long_jumps else "no"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
