"""Our data as other libraries have them: an xarray dataset, a pandas table."""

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

_SECOND_AXES = {"log_n": ["delta_x"], "leaders": ["rank"]}


def as_dataset(header: Header, columns: Columns) -> "Dataset":
    """The further axes of a measured array are named after it."""
    try:
        import xarray
    except ImportError:
        raise BrwtipError("to_xarray needs xarray: pip install 'brwtip[xarray]'") from None
    spec, variables = header.spec, {}
    for name, column in columns.items():
        axes = _SECOND_AXES.get(name, [f"{name}_axis{k}" for k in range(1, column.ndim)])
        variables[name] = (["index", *axes], column)
    coordinates = {"index": variables.pop("index")[1], "delta_x": np.array(spec.delta_x)}
    if spec.leaders:
        coordinates["rank"] = np.arange(1, spec.leaders + 1)
    attributes = {"T": spec.T, "parameters": json.dumps(spec.model_dump())} | header.caveats
    return xarray.Dataset(variables, coordinates, attributes)


def _final_row(table: Record) -> Columns:
    """Of an FKPP table, whose earlier rows serve only to replay it."""
    from brwtip.fkpp.rows import log_tails  # with numba, which is slow to import

    arrays, question = table.arrays, Question(**table.parameters)
    values = arrays["values"][arrays["value_bounds"][-2] :]
    sites = np.arange(len(values))
    logs = log_tails(values, arrays["log_scale"][-1], table.attributes["tilt"])
    # A row of bbm fades out at its left end, where the true u is 1, and passes 1 by its own error.
    logs = np.maximum.accumulate(logs[::-1])[::-1].clip(max=0)
    return {
        "position": question.walk.positions(arrays["first"][-1] + sites, question.steps),
        "ln_p_tail": logs,
    }


def as_table(record: Record) -> pd.DataFrame:
    """Every dataset as one column, or with further axes as several; shorter ones end in blanks.

    An ensemble has a row for each realization, and a column of log_n for each window.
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


def write_frame(path: Path, table: pd.DataFrame) -> None:
    with atomic_write(path) as draft:
        table.to_csv(draft, index=False, compression=None)
