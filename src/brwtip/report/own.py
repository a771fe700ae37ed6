"""Runs the user's own files of figures and tables, and saves what they return.

`brwtip analyse` and `brwtip figures` call `make_own`. study/own_files.py has checked and named the
files. A file's function gets the same `StudyResults` as `brwtip.load_study` returns, except that it
holds nothing that an earlier configuration has left. See docs/own.md.
"""

import contextlib
import io
import os
import sys
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from brwtip.estimates.study_results import StudyResults, parsed_table, read_table, results_in
from brwtip.report.analysis.summaries import table_files
from brwtip.report.drawing.style import own_style
from brwtip.report.sections import check_analysed
from brwtip.run.measuring.script import blamed_on, noting_data_files
from brwtip.storage.atomic import atomic_write
from brwtip.study.layout import Layout
from brwtip.study.own_files import Kind, OwnFile
from brwtip.support.errors import BrwtipError

if TYPE_CHECKING:
    from pandas import DataFrame


def _wrong_result(own: OwnFile, function: Any, result: Any, expected: str) -> BrwtipError:
    """Return the error for a function that has returned something else than `expected`."""
    code = getattr(function, "__code__", None)
    place = f"{code.co_filename}, line {code.co_firstlineno}" if code else own.path
    found = "nothing" if result is None else f"an object of the type {type(result).__name__}"
    return BrwtipError(f"{place}: {own.function} must return {expected}, but returned {found}")


def _as_csv(given: Any) -> bytes:
    """Return the CSV file of a pandas table, or of anything from which pandas can make one.

    The index becomes the first columns, unless it is only an unnamed numbering of the rows.
    """
    import pandas as pd

    table = pd.DataFrame(given).copy()
    if isinstance(table.columns, pd.MultiIndex):
        table.columns = ["_".join(filter(None, map(str, parts))) for parts in table.columns]
    index = table.index
    is_numbering = index.names == [None] and pd.api.types.is_integer_dtype(index)
    repeats_a_column = index.name in table and index.equals(pd.Index(table[index.name]))
    if not (is_numbering or repeats_a_column):
        table = table.reset_index(allow_duplicates=True)
    table.columns = table.columns.map(str)
    if len(repeated := table.columns[table.columns.duplicated()]):
        raise ValueError(f"the table has two columns named {repeated[0]!r}")
    return str(table.to_csv(index=False, lineterminator="\n")).encode()


def _table_contents(own: OwnFile, function: Any, result: Any) -> list[bytes]:
    """Return the content of the one file of the table that the user's function has returned."""
    import pandas as pd

    if not isinstance(result, pd.DataFrame | pd.Series | Mapping | list):
        raise _wrong_result(own, function, result, "a pandas table, or a list of dicts")
    with blamed_on(str(own.path), " (as its table was written)"):
        return [_as_csv(result)]


def _figure_contents(own: OwnFile, function: Any, result: Any) -> list[bytes]:
    """Return the contents of the files of the figure that the user's function has returned."""
    from matplotlib.figure import Figure

    if not isinstance(result, Figure):
        raise _wrong_result(own, function, result, "a matplotlib figure, such as axes.figure")
    contents = []
    # Matplotlib finds some mistakes, such as bad mathematics in a label, only now.
    with blamed_on(str(own.path), " (as its figure was saved)"):
        for path in own.products:
            content = io.BytesIO()
            result.savefig(content, format=path.suffix.removeprefix("."))
            contents.append(content.getvalue())
    return contents


class _Run:
    """One run of a user's file, and of the user's tables that it reads.

    Such a table is computed again, and not read from its CSV file. So no task waits for another of
    the user's files, and an error in a table stops only what really needs that table.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._folder = Path.cwd()
        self._table_contents = cache(self.contents_of)
        self.ran: list[OwnFile] = []  # the files that have been run, in the order of their start

    def _own_table(self, own: OwnFile) -> "DataFrame":
        with contextlib.chdir(self._folder):
            return parsed_table(self._table_contents(own)[0])

    def _study_for(self, own: OwnFile) -> StudyResults:
        """Return the argument of a file's function. It has the user's tables before this file."""
        layout = self._layout
        tables: dict[str, Callable[[], DataFrame]] = {
            path.stem: partial(read_table, path.absolute())
            for path in table_files(layout)
            if path.suffix == ".csv"
        }
        for earlier in layout.own_files[: layout.own_files.index(own)]:
            if earlier.kind == "table":
                tables[earlier.name] = partial(self._own_table, earlier)
        exact_files = [layout.exact(key).absolute() for key in layout.solves]
        return results_in(layout.root.absolute(), dict(sorted(tables.items())), exact_files)

    def contents_of(self, own: OwnFile) -> list[bytes]:
        """Run a user's file, and return the content of each of its products."""
        self.ran.append(own)
        study, script = self._study_for(own), own.script
        # Whatever the file changes in the working folder or in matplotlib's settings is put back.
        with contextlib.chdir(self._folder), own_style(), script.modules.importable():
            function = script.load().get(own.function)
            if not callable(function):
                raise own.lacks_function
            with blamed_on(str(own.path)):
                result = function(study)
            contents = _figure_contents if own.kind == "figure" else _table_contents
            return contents(own, function, result)


def _make(layout: Layout, own: OwnFile) -> None:
    """Save the products of one file, and its stamp. Nothing is written if the file fails."""
    run = _Run(layout)
    known = {own.path, *own.script.modules.files}  # The script's own digest covers these.
    with noting_data_files(own.path) as data_files:
        contents = run.contents_of(own)
    for path, content in zip(own.products, contents, strict=True):
        with atomic_write(path) as draft:
            draft.write_bytes(content)
    code = {path for each in run.ran for path in (each.path, *each.script.modules.files)} - known
    # The rule knows of the study's own results.
    data = {path for path in data_files if not path.is_relative_to(layout.root.absolute())}
    own.leave_stamp({Path(os.path.abspath(path)) for path in code} | data)
    print(own.products[0])


def make_own(layout: Layout, kind: Kind, only: str | None = None) -> None:
    """Make the user's own figures or tables, or `only` the one with this label.

    A file that fails does not stop the others. One BrwtipError at the end names all the failures.
    """
    chosen = [own for own in layout.own_files if own.kind == kind and only in (None, own.label)]
    if chosen:
        check_analysed(layout)
    failures = []
    for own in chosen:
        try:
            _make(layout, own)
        except BrwtipError as error:
            failures.append(str(error))
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close("all")  # The next file must not draw on this one's current figure.
    if failures:
        raise BrwtipError("\nerror: ".join(failures))
