"""Tables on the terminal."""

from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_LOG_WIDTH = 200


def print_table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for number, name in enumerate(columns):
        table.add_column(Text(name), justify="right" if number else "left", overflow="fold")
    for row in rows:
        cells = (f"{cell:.9g}" if isinstance(cell, float) else str(cell) for cell in row)
        table.add_row(*map(Text, cells))
    (Console() if Console().is_terminal else Console(width=_LOG_WIDTH)).print(table)


def print_exact(rows: list[dict[str, Any]]) -> None:
    scalars = [name for name, value in rows[0].items() if not isinstance(value, list)]
    print_table(scalars, ([row[name] for name in scalars] for row in rows))
    first = rows[0]
    if "p_n" in first:
        names = [f"p_{n + 1}" for n in range(len(first["p_n"]))]
        laws = [[row["delta_x"], *(f"{p:.6f}" for p in row["p_n"])] for row in rows]
        print_table(["delta_x", *names], laws)
    if "mean_gaps" in first:
        gaps = [f"{gap:.4f}" for gap in first["mean_gaps"]]
        print_table(["rank", "mean gap"], enumerate(gaps, 1))
    for pair in (("tip_position", "tip_probability"), ("ancestor_time", "ancestor_tail")):
        if pair[0] in first:
            print(*pair, sep="\t")
            for point, value in zip(first[pair[0]], first[pair[1]], strict=True):
                print(f"{point:.12g}\t{value:.9g}")
