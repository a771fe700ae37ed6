"""Titles and captions of the figures, and the report's symbols. Mathematics is between $ signs."""

from brwtip.estimators import RELIABLE_ABOVE

SYMBOLS = {
    "$T$, $X$": "the final time, and the tip: the rightmost position at that time",
    r"$X_{\min}$": r"a conditioned tip has $X \geq X_{\min}$; a free tip has no condition",
    r"$\Delta x$, $n$": r"the window's size, and the number of particles in $[X - \Delta x, X]$",
    r"$\bar n = \langle n \rangle$": r"the mean of $n$; its geometric mean is "
    r"$e^{\langle \ln n \rangle}$",
    "$m_T$": "the front: the median of a free tip",
    r"$\gamma_0$, $v$, $\gamma_0 v″$": "the front's decay rate and speed, and the variance per "
    "unit time of a particle that keeps up with it",
    r"$\alpha$": r"$\exp[-(X_{\min} - m_T)^2 / 2\gamma_0 v″ T]$, which is near 1 in the scaling "
    "region",
    r"$\bar c$, $\bar a$": r"the constants of a free tip's mean, $\bar n\, e^{-\gamma_0 \Delta x} "
    r"= \bar c\, (\Delta x + \bar a)$ $\exp[-(\Delta x + \bar a)^2 / 2\gamma_0 v″ T]$",
    r"$c$, $\zeta$, $\kappa$, $b$": r"a typical count over the mean is fitted by $c\, \Delta x^b\, "
    r"\exp(-\zeta \Delta x^\kappa)$, with $\kappa = 2/3$ and $b = 0$ unless they are listed. The "
    r"conditioned mean is fitted by $c\, \Delta x^b e^{\gamma_0 \Delta x}$. The Gumbel $c$ is "
    r"$\bar c$ at one window, with $\bar a = 0$",
    r"$\pm$, $z$": "one standard error, and sampled minus exact in units of it",
    r"$\chi^2$, $p$": "a fit's weighted squared residuals, and the chance of a worse fit if its "
    "formula is true",
    r"$T = \infty$": r"the limit of large $T$; a conditioned tip is then far ahead, at "
    r"$1 \ll X_{\min} - m_T \ll T$",
    "exact": "computed from the FKPP equation, without sampling",
    "threshold": "the number of particles above which a sampler follows only their mean",
}

_BANDS = "Bands are one standard error."
_HOLLOW = (
    f"Hollow points rest on fewer than {RELIABLE_ABOVE} effective realizations: there the sampled "
    "mean and its error tend to be too low."
)
_RATIO = (
    r"over the sampled mean, for a conditioned tip. A straight line is "
    r"$c\, \exp(-\zeta \Delta x^{2/3})$; dashed ones are fitted at the largest $T$ over the range "
    "they span. Solid lines and crosses are exact. "
    f"{_BANDS} {_HOLLOW}"
)

CAPTIONS = {
    "1": (
        "Figure 1",
        r"A complete realization of branching Brownian motion to $T = 2.5$, given a tip beyond "
        r"$X_{\min} = 4$, with $\Delta x = 2.5$. The thick line leads to the tip. Dashed lines "
        r"leave no particle beyond $X_{\min} - \Delta x$, so a tip-only sampler never follows "
        "them.",
    ),
    "2": (
        "Figure 2",
        "One lattice realization from the step sampler. Grey sites hold particles with a "
        "descendant in the final window; the line follows a red one, which has a descendant among "
        "the leaders. Panels (b) and (c) enlarge the start and the end.",
    ),
    "3": (
        "Figure 3",
        f"The law of $n$ over its mean for a free tip, against an exponential. {_BANDS}",
    ),
    "4": (
        "Figure 4",
        rf"The law of $\log_{{10}} n$ for a free tip, against the Gumbel form. {_BANDS}",
    ),
    "5": (
        "Figure 5",
        r"The rescaled mean count for a free tip. Dotted lines are $\bar c\, (\Delta x + \bar a)$ "
        r"$\exp[-(\Delta x + \bar a)^2 / 2\gamma_0 v″ T]$, fitted at the largest $T$ only. "
        f"{_BANDS} All points of one ensemble share their realizations, so they err together.",
    ),
    "6": (
        "Figure 6",
        rf"The law of $\log_{{10}} n$ for a conditioned tip, in each ensemble. {_BANDS}",
    ),
    "7": (
        "Figure 7",
        r"The law of $\log_{10} n$ for a conditioned tip at the largest $T$, as the window grows, "
        f"shifted by the growth of a free tip's mean. {_BANDS}",
    ),
    "8": ("Figure 8", f"The rescaled mean count for a conditioned tip. {_BANDS} {_HOLLOW}"),
    "9": ("Figure 9", f"The median count {_RATIO}"),
    "10": ("Figure 10", f"The geometric mean count {_RATIO}"),
    "limit_law": (
        "The limit law",
        r"The scaled shortfall of $\ln n$ below $\gamma_0 \Delta x$. Dashed lines are the law, "
        r"mean and standard deviation of $(\gamma_0^2 / 2)^{1/3}\, \mathrm{inf}_s "
        r"(\sqrt{2}\, Y_s + 1 / 2s)$, with $Y$ a Bessel-3 process.",
    ),
    "local_zeta": (
        "The local ζ",
        r"Exact values only. $S$ is $\ln \bar n$ less the logarithm of a typical count, and the "
        r"local $\zeta$ is its slope between neighbouring windows. In (c), $\zeta$ and $a$ "
        r"are those of the limit law, not fitted, so a prefactor $\Delta x^b$ leaves a line "
        "of slope $b$. In (d), the dash-dotted curve is the prediction of arXiv:2207.07672, as "
        "Hofer's thesis (2023) quotes it.",
    ),
    "gaps": (
        "Gaps",
        "Distances between neighbouring particles behind the tip; $x_k$ is the position of the "
        "particle of rank $k$.",
    ),
    "ancestors": (
        "Common ancestors",
        r"The time of the last common ancestor of three sets of particles. The mark is $X_{\min}$, "
        "or the tip's median if the tip is free. Counts in the legend are the realizations in "
        "which the set exists within the window. The dashed curve is matched to the exact one at "
        "$T/2$.",
    ),
    "bias": (
        "Bias of the leap sampler",
        r"Sampled minus exact values, with one standard error. On the left the counts serve as "
        r"control variates, which removes what bias is seen on the right.",
    ),
    "published_rule": (
        "The published rule",
        "Sampled minus exact values, under the corrected rule and the paper's biased one. A window "
        "without an exact value has no point.",
    ),
    "long_tails": (
        "How the long tail forms",
        r"Left: how far the tip's ancestor, a time $s$ before the end, is behind a front that "
        r"would just reach the tip; averaged over realizations ranked by their $n$. "
        rf"{_BANDS} Right: $\ln n$ against the largest $\gamma_0 (\Delta x - Y_s) - "
        r"(\Delta x - Y_s)^2 / 2\gamma_0 v″ s$ along the realization's own line, with no fit.",
    ),
    "universality": (
        "Universality",
        r"The law of $n$ over its mean in the widest window of each ensemble, with one standard "
        r"error. Models should agree if they share $\gamma_0 \Delta x$, $\gamma_0^3 v″ T$ and "
        r"$\alpha$, and the first two are large. The mean is exact where it was computed.",
    ),
}
