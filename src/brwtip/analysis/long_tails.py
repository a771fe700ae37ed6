"""How well the tip's own line predicts ln n, from the columns of workflow/configs/long_tails.py."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from brwtip import estimators as est
from brwtip.analysis.results import Sample
from brwtip.analysis.summaries import identity
from brwtip.arrays import Floats
from brwtip.errors import BrwtipError

COLUMNS = ("time_left", "behind_front", "predicted_log_n", "best_time_left")
_RESAMPLES = 200


def measured(sample: Sample) -> list[Floats]:
    """Those columns."""
    if missing := [name for name in COLUMNS if name not in sample.ensemble.columns]:
        raise BrwtipError(f"figure long_tails needs a measurement of {missing[0]} in {sample.key}")
    return [sample.ensemble[name] for name in COLUMNS]


def _agreement(pairs: Floats) -> Floats:
    predicted, found = pairs.T
    misses = found - predicted
    return np.array([1 - misses.var() / found.var(), misses.mean(), misses.std()])


def long_tail_rows(sample: Sample) -> Iterator[dict[str, Any]]:
    """`explained` is the share of the variance of ln n that the prediction removes, with no fit.
    The control sets each realization against its neighbour's prediction."""
    _, _, predicted, best_time = measured(sample)
    found = sample.log_n[:, -1]
    values, errors = est.bootstrapped(_agreement, np.column_stack([predicted, found]), _RESAMPLES)
    row = identity(sample) | {"delta_x": sample.delta_x[-1], "sd_ln_n": found.std()}
    for name, value, error in zip(("explained", "offset", "scatter"), values, errors, strict=True):
        row |= {name: value, f"{name}_error": error}
    control = _agreement(np.column_stack([np.roll(predicted, 1), found]))[0]
    yield row | {"explained_in_control": control, "median_best_time_left": np.median(best_time)}
