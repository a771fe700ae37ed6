"""The correlation of the first gap with ln n in each window, with its standard error."""

import numpy as np


def tabulate(study):
    """Return the rows of tables/correlations.csv. A pandas table would do as well."""
    rows = []
    for name, ensemble in study.ensembles.items():
        with_gap = ensemble[np.isfinite(ensemble["gap"])]
        for size in ensemble.delta_x:
            x, y = (
                (values - values.mean()) / values.std()
                for values in (with_gap["gap"], with_gap.log_n_at(size))
            )
            correlation = np.mean(x * y)
            # This is how much each realization moves the correlation, times their number.
            influence = x * y - correlation * (x**2 + y**2) / 2
            error = influence.std() / np.sqrt(len(with_gap))
            rows.append(
                {"ensemble": name, "delta_x": size, "correlation": correlation, "error": error}
            )
    return rows
