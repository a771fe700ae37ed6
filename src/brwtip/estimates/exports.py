"""brwtip's data in the forms of other libraries: an xarray dataset, and a pandas table.

`Ensemble.to_xarray` uses the first, and `brwtip show -o` the second, to export any file as CSV. See
docs/formats.md, "Exported CSV".
"""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from brwtip.problem.question import Question
from brwtip.storage.atomic import atomic_write
from brwtip.storage.container import Record
from brwtip.storage.ensembles import ENSEMBLE_KINDS, Header
from brwtip.support.arrays import Columns
from brwtip.support.errors import BrwtipError

if TYPE_CHECKING:
    from xarray import Dataset

# These built-in columns have a second axis, whose name is given here.
_SECOND_AXES = {"log_n": ["delta_x"], "leaders": ["rank"]}


def as_dataset(header: Header, columns: Columns) -> "Dataset":
    """Return an ensemble as an xarray dataset, with a variable for each column but `index`.

    The first axis of every variable is `index`. The further axes of a user's measurement are named
    after it, such as `profile_axis1`.
    """
    try:
        import xarray
    except ImportError:
        raise BrwtipError("to_xarray needs xarray: pip install 'brwtip[xarray]'") from None
    spec = header.spec
    variables = {}
    for name, column in columns.items():
        axes = _SECOND_AXES.get(name, [f"{name}_axis{k}" for k in range(1, column.ndim)])
        variables[name] = (["index", *axes], column)
    _, index = variables.pop("index")
    coordinates = {"index": index, "delta_x": np.array(spec.delta_x)}
    if spec.leaders:
        coordinates["rank"] = np.arange(1, spec.leaders + 1)
    attributes = {"T": spec.T, "parameters": json.dumps(spec.model_dump())} | header.caveats
    return xarray.Dataset(variables, coordinates, attributes)


def _final_row(table: Record) -> Columns:
    """Return the columns `position` and `ln_p_tail` = ln P(X ≥ position) of a stored FKPP table.

    They come from the table's row at time T. Its earlier rows serve only to replay it.
    """
    from brwtip.fkpp.rows import log_tails  # This loads numba, which is slow to import.

    arrays = table.arrays
    question = Question(**table.parameters)
    values = arrays["values"][arrays["value_bounds"][-2] :]
    sites = np.arange(len(values))
    logs = log_tails(values, arrays["log_scale"][-1], table.attributes["tilt"])
    # For bbm, a row fades out at its left end, where the true u is 1, and its numerical error can
    # lift it above 1. So ln u is made to never fall towards the left, and is capped at 0.
    logs = np.maximum.accumulate(logs[::-1])[::-1].clip(max=0)
    return {
        "position": question.walk.positions(arrays["first"][-1] + sites, question.steps),
        "ln_p_tail": logs,
    }


def as_dataframe(record: Record) -> pd.DataFrame:
    """Return the content of any of brwtip's HDF5 files as a pandas table.

    A dataset gives one column, or several if it has further axes, such as `leaders[0]` and
    `leaders[1]`. Short columns are padded with NaN. An ensemble has a row for each realization, and
    a column such as `log_n(30)` for each window. An FKPP table gives only its row at time T.
    """
    arrays = _final_row(record) if record.kind == "table" else dict(record.arrays)
    columns = {}
    if record.kind in ENSEMBLE_KINDS:
        columns = {name: arrays.pop(name) for name in ("index", "tip")}
        sizes, log_n = arrays.pop("delta_x"), arrays.pop("log_n")
        columns |= {f"log_n({size:.12g})": log_n[:, i] for i, size in enumerate(sizes)}
    for name, array in arrays.items():
        for place in np.ndindex(array.shape[1:]):
            label = name + "".join(f"[{k}]" for k in place)
            columns[label] = np.atleast_1d(array)[(slice(None), *place)]
    return pd.DataFrame({name: pd.Series(column) for name, column in columns.items()})


def write_dataframe(path: Path, table: pd.DataFrame) -> None:
    """Write a pandas table as plain CSV, whatever the file's suffix, and without its index."""
    with atomic_write(path) as draft:
        table.to_csv(draft, index=False, compression=None)
