"""Finds the figures that a study can have. The engine works with any of them, or with none.

Every module in `gallery/`, or in the folder `figures/` of any subpackage, is a figure of that name,
unless its name starts with _. It defines `FIGURE`; see `exhibits.py`. A module figure03 is the
figure 3. A `tables.py` beside such a folder has `TABLES`, which go with any of its figures.
"""

from importlib import import_module
from pathlib import Path
from typing import Any

from brwtip.support.source import PACKAGE

_FOLDERS = (*sorted(PACKAGE.glob("*/figures")), PACKAGE / "report/gallery")
PLUGINS = tuple(folder.parent.name for folder in _FOLDERS)
FIGURES = {
    path.stem.removeprefix("figure").lstrip("0"): path
    for folder in _FOLDERS
    for path in sorted(folder.glob("[!_]*.py"))
}


def _imported(path: Path) -> Any:
    return import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))


def figure_spec_named(name: str) -> Any:
    return _imported(FIGURES[name]).FIGURE


def tables_with(name: str) -> list[Any]:
    """Those of a figure's package, and its own."""
    shared = FIGURES[name].parents[1] / "tables.py"
    return [*(_imported(shared).TABLES if shared.exists() else ()), *figure_spec_named(name).tables]
