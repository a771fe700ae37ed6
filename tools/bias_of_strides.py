"""Measure the bias that the leap sampler's strides add when their limits are loosened.

It prints the table of docs/verification.md, "Longer strides": sampled less exact values, for each
set of limits. The threshold is very low, to amplify what strides could get wrong.

Run it as `python tools/bias_of_strides.py`; it takes a few minutes on one recent core.
"""

import brwtip
from brwtip.estimates.estimators import moments, with_error
from brwtip.samplers.leap import stride_tables
from brwtip.samplers.leap.stride_tables import Limits

T = 2000
THRESHOLD = 5
REALIZATIONS = 40_000
WINDOWS = [2, 30]
LIMITS = {
    "none": Limits(share_of_time_left=0),
    "as they are": Limits(),
    "longer": Limits(1 / 4, winner_sigmas=2, winner_mass=30, wall_ratio=1.8),
    "much longer": Limits(1 / 2, winner_sigmas=0.5, winner_mass=1, wall_ratio=3),
}


def main() -> None:
    solver = brwtip.exact(T)
    exact = {"mean_ln_n": solver.ln_n_moments(WINDOWS)[0], "ln_mean_n": solver.ln_mean_n(WINDOWS)}
    print("| strides | ⟨ln n⟩, Δx = 2 | 30 | ln ⟨n⟩, Δx = 2 | 30 |\n|---|---|---|---|---|")
    for seed, (name, limits) in enumerate(LIMITS.items(), 1):
        stride_tables.LIMITS = limits  # The sampler reads this as it starts a batch.
        ensemble = brwtip.sample(T, delta_x=WINDOWS, n=REALIZATIONS, threshold=THRESHOLD, seed=seed)
        found = moments(ensemble.log_n)
        cells = [name]
        for key, values in exact.items():
            cells += map(with_error, found[key].value - values, found[key].error)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
