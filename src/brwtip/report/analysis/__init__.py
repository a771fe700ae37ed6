"""Statistics of a finished study: its ensembles beside their exact values, and its CSV tables.

Start with `results`, which loads the study's files; every figure and table is made from its
`Results`. The other modules build on it:

- `points` pairs sampled and exact logarithms of counts, window by window, for fits and figures.
- `scores` tests a sample against an exact value.
- `criteria` has the verdicts that figures give, and the words for them.
- `limit_law` computes the conjectured law of ln n in wide windows.
- `notation` writes numbers and the names of ensembles for readers.
- `summaries` defines the tables that every study has, and writes all tables to disk.

Throughout, n is the number of particles in a window of size Δx behind the tip. A `column` is the
index of a window in an ensemble's `delta_x`, and so a column of its `log_n`, which has the shape
(realizations, windows). Statistics of n go by the exact solver's names: `ln_mean_n` is ln ⟨n⟩,
`mean_ln_n` is ⟨ln n⟩, `sd_ln_n` is the standard deviation of ln n, and `ln_median_n` is the
logarithm of the median.
"""
