"""Finding the figures that a study can have. A study works with any set of them, or with none.

Every module in report/gallery/, or in the folder figures/ of any subpackage, is a figure of that
name, unless its name starts with _. A module such as figure03 is the figure "3". Each module
defines `FIGURE`, which is a `FigureSpec` (see figure_specs.py). A tables.py beside such a folder
defines `TABLES`, which a study gets along with any figure from that folder.

The names come from the file names alone, so keys.py can check them without importing a figure.
"""

from importlib import import_module
from pathlib import Path
from typing import Any

from brwtip.support.source import PACKAGE

_FIGURE_FOLDERS = (*sorted(PACKAGE.glob("*/figures")), PACKAGE / "report/gallery")
# These are the names of the subpackages that hold figures.
FIGURE_PACKAGES = tuple(folder.parent.name for folder in _FIGURE_FOLDERS)
# This maps each figure's name in a study's file to the path of its module.
FIGURES = {
    path.stem.removeprefix("figure").lstrip("0"): path
    for folder in _FIGURE_FOLDERS
    for path in sorted(folder.glob("[!_]*.py"))
}


def _imported(path: Path) -> Any:
    """Import the module of this package that is in this file, and return it."""
    return import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))


def figure_spec_named(name: str) -> Any:
    """Return the `FigureSpec` of the figure with this name, importing its module if need be."""
    return _imported(FIGURES[name]).FIGURE


def tables_with(name: str) -> list[Any]:
    """Return the `TableSpec`s that come with a figure: its subpackage's, and then its own."""
    tables_module = FIGURES[name].parents[1] / "tables.py"
    shared = _imported(tables_module).TABLES if tables_module.exists() else ()
    return [*shared, *figure_spec_named(name).tables]
