"""Titles and captions of the figures."""

from brwtip.analysis.estimators import RELIABLE_ABOVE

_BANDS = "Bands are one standard error."
_HOLLOW = (
    f"Hollow points rest on fewer than {RELIABLE_ABOVE} effective realizations: there the sampled "
    "mean and its error tend to be too low."
)
_RATIO = (
    "over the sampled mean, for a conditioned tip. A straight line is c exp(-ζ Δx^(2/3)); the "
    "dashed one is fitted at the largest T over the range it spans."
)

CAPTIONS = {
    "1": (
        "Figure 1",
        "A complete realization of branching Brownian motion to T = 2.5, given a tip beyond "
        "Xmin = 4, with Δx = 2.5. The thick line leads to the tip. Dashed lines leave no particle "
        "beyond Xmin - Δx, so a tip-only sampler never follows them.",
    ),
    "2": (
        "Figure 2",
        "One conditioned lattice realization from the step sampler. Grey sites hold particles with "
        "a descendant in the final window; the line follows one that has a descendant beyond Xmin. "
        "The insets enlarge the first and last hundredth of the time.",
    ),
    "3": (
        "Figure 3",
        f"The law of n over its mean for a free tip, against an exponential. {_BANDS}",
    ),
    "4": (
        "Figure 4",
        "The law of log n for a free tip, against the Gumbel form with the fitted constant and "
        f"with the paper's. {_BANDS}",
    ),
    "5": (
        "Figure 5",
        "The rescaled mean count for a free tip. Solid lines are exact. Dotted lines are "
        "c̄ (Δx + ā) exp(-(Δx + ā)² / 2γ0v''T), fitted at the largest T only. "
        f"{_BANDS} All points of one T share their realizations, so they err together.",
    ),
    "6": ("Figure 6", f"The law of log n for a conditioned tip, as T grows. {_BANDS}"),
    "7": (
        "Figure 7",
        f"The same law at the largest T as the window grows, shifted as in Figure 4b. {_BANDS}",
    ),
    "8": (
        "Figure 8",
        f"The rescaled mean count for a conditioned tip. Lines are exact. {_BANDS} {_HOLLOW}",
    ),
    "9": ("Figure 9", f"The median count {_RATIO} {_BANDS} {_HOLLOW}"),
    "10": (
        "Figure 10",
        f"The geometric mean count {_RATIO} Crosses are exact, and thin curves are splines "
        f"through them. {_BANDS} {_HOLLOW}",
    ),
    "limit_law": (
        "The limit law",
        "The scaled shortfall of ln n below γ0 Δx. Dashed lines are the law, mean and standard "
        "deviation of (γ0²/2)^(1/3) inf (√2 Y(s) + 1/2s), with Y a Bessel-3 process.",
    ),
    "gaps": (
        "Gaps",
        "Distances between neighbouring particles behind the tip. Solid lines are exact.",
    ),
    "ancestors": (
        "Common ancestors",
        "The time of the last common ancestor of three sets of particles. The mark is Xmin, or the "
        "tip's median if the tip is free. Counts in the legend are the realizations in which the "
        "set exists within the window. The dashed curve is matched to the exact one at T/2.",
    ),
    "bias": (
        "Bias of the leap sampler",
        "Sampled minus exact values, with one standard error. The grey band is ±0.01.",
    ),
    "published_rule": (
        "The published rule",
        "Sampled minus exact values, under the corrected rule and the paper's biased one.",
    ),
}
