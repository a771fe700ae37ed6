"""What the verbs print: tables, exact values, estimates and the descriptions of files.

Everything goes to the standard output. The library rich lays out the tables.
"""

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
from brwtip.storage.exact import WEIGHTED
from brwtip.support.arrays import Columns, Floats

if TYPE_CHECKING:
    from brwtip.storage.container import Record

_LOG_WIDTH = 200  # the width of the output, in characters, when it does not go to a terminal


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print a table with these headings. Floats get nine significant digits."""
    # All text is wrapped in `Text`, or rich would take square brackets in it for markup.
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for number, name in enumerate(columns):
        table.add_column(Text(name), justify="left" if number == 0 else "right", overflow="fold")
    for row in rows:
        cells = (f"{cell:.9g}" if isinstance(cell, float) else str(cell) for cell in row)
        table.add_row(*map(Text, cells))
    console = Console()
    if not console.is_terminal:
        console = Console(width=_LOG_WIDTH)
    console.print(table)


def _exact_value_text(row: dict[str, Any], name: str) -> str:
    """Return an exact value as text, followed by its error if it has one. A NaN gives no text."""
    value, error = row[name], row.get(f"{name}_error")
    if math.isnan(value):
        return ""
    return f"{value:.9g} ± {error:.0e}" if error else f"{value:.9g}"


def _print_scalars(rows: list[dict[str, Any]]) -> None:
    """Print a table of the exact values that are single numbers, with a row for each window."""
    names = [
        name
        for name, value in rows[0].items()
        if not isinstance(value, list) and not name.endswith("_error")
    ]
    print_table(names, ([_exact_value_text(row, name) for name in names] for row in rows))


def _print_small_counts(rows: list[dict[str, Any]]) -> None:
    """Print a table of p_1, p_2, ... and their largest error, with a row for each window."""
    names = [f"p_{n + 1}" for n in range(len(rows[0]["p_n"]))]
    cells = [
        [row["delta_x"], *(f"{p:.6f}" for p in row["p_n"]), f"{max(row['p_n_error']):.0e}"]
        for row in rows
    ]
    print_table(["delta_x", *names, "error"], cells)


def _print_generating(rows: list[dict[str, Any]], name: str) -> None:
    """Print a table of the generating function, which has this name, by window and λ."""
    cells = [
        [row["delta_x"], -math.expm1(log) + 0.0, log, f"{value:.9g} ± {error:.0e}"]
        for row in rows
        for log, value, error in zip(
            row["ln_complement"], row[name], row[f"{name}_error"], strict=True
        )
    ]
    print_table(["delta_x", "lambda", "ln_complement", name], cells)


def _print_mean_gaps(row: dict[str, Any]) -> None:
    """Print a table of the mean gaps between the leading particles."""
    gaps = zip(row["mean_gaps"], row["mean_gaps_error"], strict=True)
    cells = [[rank, f"{gap:.4f} ± {error:.0e}"] for rank, (gap, error) in enumerate(gaps, 1)]
    print_table(["rank", "mean gap"], cells)


def _print_law(row: dict[str, Any], points_name: str, values_name: str) -> None:
    """Print the points of a law, its values and their errors, as columns separated by tabs."""
    print(points_name, values_name, "error", sep="\t")
    columns = row[points_name], row[values_name], row[f"{values_name}_error"]
    for point, value, error in zip(*columns, strict=True):
        print(f"{point:.12g}\t{value:.9g}\t{error:.0e}")


def _print_laws(rows: list[dict[str, Any]], prefix: str) -> None:
    """Print each law that was computed. One that depends on the window is printed for each.

    The names of those start with `prefix`.
    """
    for quantity in QUANTITIES:
        names = [prefix + name if quantity.by_window else name for name in quantity.datasets]
        if not quantity.has_points or names[0] not in rows[0]:
            continue
        points_name, values_name = names
        if not quantity.by_window:
            _print_law(rows[0], points_name, values_name)
            continue
        for row in rows:
            heading = f"delta_x = {row['delta_x']:g}"
            if not row[values_name]:
                heading += ": the law is too narrow to give a density"
            print(heading)
            _print_law(row, points_name, values_name)


def print_exact(rows: list[dict[str, Any]], laws: bool = True) -> None:
    """Print exact values, given one mapping for each window, as `storage.exact.as_rows` makes them.

    If `laws` is false, the long lists are left out: the density of ln n, and the laws of the tip,
    the ancestor and the first branching.
    """
    prefix = WEIGHTED if "beta" in rows[0] else ""
    _print_scalars(rows)
    if "ln_complement" in rows[0]:
        _print_generating(rows, f"{prefix}generating")
    if "p_n" in rows[0]:
        _print_small_counts(rows)
    if "mean_gaps" in rows[0]:
        _print_mean_gaps(rows[0])
    if laws:
        _print_laws(rows, prefix)


def print_estimates(delta_x: Sequence[float] | Floats, table: Columns) -> None:
    """Print an ensemble's estimates with their errors, with a row for each window.

    `table` has the columns of estimates.csv, or some of them. The first estimate, ln <n>, gets a
    star where it rests on too few realizations; see docs/method.md, "Errors and fits".
    """
    names = [name for name in table if f"{name}_error" in table]
    is_unreliable = table["effective_realizations"] < RELIABLE_ABOVE
    rows = []
    for i, size in enumerate(delta_x):
        cells = [with_error(table[name][i], table[f"{name}_error"][i]) for name in names]
        if is_unreliable[i]:
            cells[0] = f"* {cells[0]}"
        rows.append([f"{size:g}", *cells])
    print_table(["delta_x", *names], rows)
    if is_unreliable.any():
        print(f"* unreliable: it rests on fewer than {RELIABLE_ABOVE} effective realizations")


def print_record(path: Path, record: "Record") -> None:
    """Print a file's kind, its parameters, what made it, and the shapes of its datasets."""
    datasets = []
    for name, array in record.arrays.items():
        datasets.append(f"{name} ({' × '.join(map(str, array.shape))})" if array.shape else name)
    origin = record.provenance
    facts = {
        **{key: value for key, value in record.parameters.items() if value is not None},
        **{key: value for key, value in record.attributes.items() if key not in record.parameters},
        "made": f"{origin['created']} by brwtip {origin['versions']['brwtip']}, "
        f"in {origin['cpu_seconds']:.1f} CPU seconds",
        "command": origin["command"],
        "datasets": ", ".join(datasets),
    }
    if record.parameters.get("alpha") and "xmin" in record.attributes:
        facts["alpha"] = f"{facts['alpha']}, which puts xmin at {record.attributes['xmin']:.12g}"
    print(f"{path}: {record.kind}")
    for key, value in facts.items():
        print(f"  {key}: {json.dumps(value) if isinstance(value, dict | list) else value}")
