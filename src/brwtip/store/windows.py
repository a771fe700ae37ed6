"""The datasets of an exact file, one window at a time."""

from typing import Any

import numpy as np

from brwtip.arrays import Columns

_BY_WINDOW = (
    "delta_x",
    "ln_mean_n",
    "mean_ln_n",
    "sd_ln_n",
    "ln_median_n",
    "p_n",
    "density_ln_n",
    "density",
)


def as_rows(arrays: Columns) -> list[dict[str, Any]]:
    """One record for each window; what does not depend on the window is in all of them."""

    def of_window(name: str, window: int) -> Any:
        if name.removesuffix("_error") not in _BY_WINDOW:
            return arrays[name].tolist()
        values = arrays[name][window]
        return (values[~np.isnan(values)] if values.ndim else values).tolist()

    windows = range(len(arrays.get("delta_x", [None])))
    return [{name: of_window(name, window) for name in arrays} for window in windows]
