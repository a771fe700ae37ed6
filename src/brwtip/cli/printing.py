"""Tables on the terminal."""

import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from brwtip.estimates.estimators import RELIABLE_ABOVE, with_error
from brwtip.solver.exact import QUANTITIES
from brwtip.support.arrays import Columns, Floats

if TYPE_CHECKING:
    from brwtip.storage.container import Record

_LOG_WIDTH = 200


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for number, name in enumerate(columns):
        table.add_column(Text(name), justify="right" if number else "left", overflow="fold")
    for row in rows:
        cells = (f"{cell:.9g}" if isinstance(cell, float) else str(cell) for cell in row)
        table.add_row(*map(Text, cells))
    (Console() if Console().is_terminal else Console(width=_LOG_WIDTH)).print(table)


def _bounded(row: dict[str, Any], name: str) -> str:
    value, error = row[name], row.get(f"{name}_error")
    return "" if math.isnan(value) else f"{value:.9g}" + (f" ± {error:.0e}" if error else "")


def _print_law(row: dict[str, Any], *names: str) -> None:
    print(*names, "error", sep="\t")
    for point, value, error in zip(*(row[n] for n in (*names, f"{names[1]}_error")), strict=True):
        print(f"{point:.12g}\t{value:.9g}\t{error:.0e}")


def print_exact(rows: list[dict[str, Any]], laws: bool = True) -> None:
    """`laws` are the long lists: densities, and the laws of the tip and of the ancestor."""
    first = rows[0]
    scalars = [n for n, v in first.items() if not (isinstance(v, list) or n.endswith("_error"))]
    print_table(scalars, ([_bounded(row, name) for name in scalars] for row in rows))
    if "p_n" in first:
        names = [f"p_{n + 1}" for n in range(len(first["p_n"]))]
        chances = [
            [row["delta_x"], *(f"{p:.6f}" for p in row["p_n"]), f"{max(row['p_n_error']):.0e}"]
            for row in rows
        ]
        print_table(["delta_x", *names, "error"], chances)
    if "mean_gaps" in first:
        gaps = enumerate(zip(first["mean_gaps"], first["mean_gaps_error"], strict=True), 1)
        print_table(["rank", "mean gap"], ([k, f"{v:.4f} ± {e:.0e}"] for k, (v, e) in gaps))
    listed = [each for each in QUANTITIES if each.has_points and each.datasets[0] in first]
    for each in listed if laws else ():
        for row in rows if each.by_window else [first]:
            if each.by_window:
                narrow = ": the law is too narrow to give a density" * (not row[each.datasets[1]])
                print(f"delta_x = {row['delta_x']:g}{narrow}")
            _print_law(row, *each.datasets)


def print_estimates(delta_x: Sequence[float] | Floats, table: Columns) -> None:
    """`table` has the columns of estimates.csv, or some of them."""
    names = [name for name in table if f"{name}_error" in table]
    doubtful = table["effective_realizations"] < RELIABLE_ABOVE
    rows = [
        [f"{size:g}", *(with_error(table[name][i], table[f"{name}_error"][i]) for name in names)]
        for i, size in enumerate(delta_x)
    ]
    for row, is_doubtful in zip(rows, doubtful, strict=True):
        row[1] = "* " * int(is_doubtful) + row[1]
    print_table(["delta_x", *names], rows)
    if doubtful.any():
        print(f"* unreliable: it rests on fewer than {RELIABLE_ABOVE} effective realizations")


def print_record(path: Path, record: "Record") -> None:
    """What a file is, what made it, and what it holds."""
    origin, shapes = record.provenance, []
    for name, array in record.arrays.items():
        shapes.append(f"{name} ({' × '.join(map(str, array.shape))})" if array.shape else name)
    told = {key: value for key, value in record.attributes.items() if key not in record.parameters}
    lines = {
        **{key: value for key, value in record.parameters.items() if value is not None},
        **told,
        "made": f"{origin['created']} by brwtip {origin['versions']['brwtip']}, "
        f"in {origin['cpu_seconds']:.1f} CPU seconds",
        "command": origin["command"],
        "datasets": ", ".join(shapes),
    }
    if record.parameters.get("alpha") and "xmin" in record.attributes:
        lines["alpha"] = f"{lines['alpha']}, which puts xmin at {record.attributes['xmin']:.12g}"
    print(f"{path}: {record.kind}")
    for key, value in lines.items():
        print(f"  {key}: {json.dumps(value) if isinstance(value, dict | list) else value}")
