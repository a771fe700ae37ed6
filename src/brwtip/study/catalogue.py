"""Finds the figures and tables that a study can have. They are plug-ins of the engine.

Every module in one of `_FOLDERS` is a figure of that name, unless its name starts with _. It
defines `EXHIBIT`; see `exhibits.py`. A module figure03 is the figure 3.
"""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from brwtip.study.exhibits import Exhibit, Tabulation

_FOLDERS = ("brwtip.paper.figures", "brwtip.gallery")
_STANDING_TABLES = ("brwtip.paper.tables", "brwtip.analysis.summaries")


def figure_modules() -> dict[str, str]:
    """By the name of each figure. None of them is imported."""
    return {
        module.name.removeprefix("figure").lstrip("0"): f"{folder}.{module.name}"
        for folder in _FOLDERS
        for module in pkgutil.iter_modules(import_module(folder).__path__)
        if not module.name.startswith("_")
    }


def all_exhibits() -> dict[str, "Exhibit"]:
    return {name: import_module(module).EXHIBIT for name, module in figure_modules().items()}


def standing_tables() -> list["Tabulation"]:
    """Those of every study, whatever its figures."""
    return [table for module in _STANDING_TABLES for table in import_module(module).TABLES]
