"""The bias that strides add when their limits are loosened, as the table in verification.md has it.

Run as `python tools/bias_of_strides.py`; it takes a few minutes on one recent core.
"""

import brwtip
from brwtip.estimates.estimators import moments, with_error
from brwtip.samplers.leap import stride_tables
from brwtip.samplers.leap.stride_tables import Limits

T, THRESHOLD, REALIZATIONS, WINDOWS = 2000, 5, 40_000, [2, 30]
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
    for seed, (name, stride_tables.LIMITS) in enumerate(LIMITS.items(), 1):
        ensemble = brwtip.sample(T, delta_x=WINDOWS, n=REALIZATIONS, threshold=THRESHOLD, seed=seed)
        found, cells = moments(ensemble.log_n), [name]
        for key, values in exact.items():
            cells += map(with_error, found[key].value - values, found[key].error)
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
