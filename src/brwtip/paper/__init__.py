"""The figures, tables, constants and claims of Le, Mueller and Munier, arXiv:2003.04362.

This package is a plug-in. Nothing else in brwtip imports it: `study/plugins.py` finds `figures/`
and `tables.py`, and hands them a finished study's `Results`. docs/paper.md shows the outcome.

    figures/           one module for each figure
    tables.py          the tables that go with any of those figures
    theory.py          the paper's formulae, and the constants that it prints
    evidence.py        which ensembles and windows are fitted and judged
    fitting.py         least squares on correlated points
    fits.py            the paper's formulae fitted to ensembles; fit_table.py lists the fits
    asymptotics.py     how exact values approach the limit of wide windows
    claims.py          the list of claims, each with its criterion
    criteria.py        how a claim is measured at finite T; infinite_time.py, at T = inf
    verdicts.py        the rules that turn a measurement into a verdict
    published_rule.py  exact values under the paper's own, biased sampling rule
    closing_note.py    a script that compares that rule with the corrected one

The terms, which docs/glossary.md also has:

- The tip X is the rightmost position at the final time T. It is free, or conditioned to lie at or
  beyond Xmin. The front m_T is the median of a free tip.
- A window is the stretch [X - Δx, X], which holds n particles. Its size Δx is in model units, and
  is called `size` or `delta_x` in the code. A `column` is the index of a window in an ensemble.
- <n> is the mean over realizations. It grows roughly as exp(γ0 Δx), and the rescaled mean is
  <n> exp(-γ0 Δx). γ0 v'' is the variance per unit time of a particle that keeps up with the front.
- A typical count is the median of n, or its geometric mean exp(<ln n>). An argument named
  `typical` is "median" for the first and "log" for the second.
- A value is exact if the solver computed it, without sampling.

The paper conjectures that for a tip far ahead of the front, a typical count over the mean is
c exp(-ζ Δx^(2/3)).
"""
