"""The symbols that every report explains. Mathematics is between $ signs."""

SYMBOLS = {
    "$T$, $X$": "the final time, and the tip: the rightmost position at that time",
    r"$X_{\min}$": r"a conditioned tip has $X \geq X_{\min}$; a free tip has no condition",
    r"$\Delta x$, $n$": r"the window's size, and the number of particles in $[X - \Delta x, X]$",
    r"$\langle n \rangle$": r"the mean of $n$; its geometric mean is "
    r"$e^{\langle \ln n \rangle}$",
    "$m_T$": "the front: the median of a free tip",
    r"$\gamma_0$, $v$, $\gamma_0 v″$": "the front's decay rate and speed, and the variance per "
    "unit time of a particle that keeps up with it",
    r"$\alpha$": r"$\exp[-(X_{\min} - m_T)^2 / 2\gamma_0 v″ T]$, which is near 1 in the scaling "
    "region",
    r"$\pm$, $z$": "one standard error; and sampled minus exact, as the normal deviate that is "
    "as unlikely",
    r"$T = \infty$": r"the limit of large $T$; a conditioned tip is then far ahead, at "
    r"$1 \ll X_{\min} - m_T \ll T$",
    "exact": "computed from the FKPP equation, without sampling",
    "threshold": "the number of particles above which a sampler follows only their mean",
}
