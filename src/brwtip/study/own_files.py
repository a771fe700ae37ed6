"""The user's own Python files that a study names under `figures` and `tables`.

This module checks such a file without running it, names what it gives, and tells whether that is
out of date. report/own.py runs the file. See docs/own.md.

Snakemake compares only the times of files, and so misses an older version that is moved back into
place. So each file's task also leaves a *stamp*: a small file whose name has a digest of all the
user's code and data that the task used. After any change to those, the stamp that the study asks
for is missing, and the task runs again. The stamp lists the files that only running could reveal.
"""

import ast
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from importlib.util import decode_source
from pathlib import Path
from typing import Literal

from brwtip.run.measuring.script import Script, file_hash
from brwtip.storage.atomic import write_text
from brwtip.study.config import Study
from brwtip.study.plugins import FIGURES, tables_with
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import digest_of, user_path

Kind = Literal["figure", "table"]
_TABLES_OF_EVERY_STUDY = ("estimates", "exact", "against_exact")
# Snakemake takes {a} and <a> in a path for variables, and offers no way to escape the latter.
_UNFIT_IN_A_PATH = re.compile(r"[{}<>\x00-\x1f\x7f]")
_LONGEST_LABEL = 40  # A label takes at most this many letters from the name of its file.
_MOST_HASHED_BYTES = 10**7  # A larger data file is known by its size and time, to keep plans quick.


def _state_of(path: Path) -> object:
    """Return a value that changes whenever this file does, or None if it cannot be read."""
    try:
        facts = path.stat()
        is_large = facts.st_size > _MOST_HASHED_BYTES
        return (facts.st_size, facts.st_mtime_ns) if is_large else file_hash(path)
    except OSError:
        return None


@dataclass(frozen=True)
class OwnFile:
    """A file of the user's that draws a figure or makes a table.

    The file is read only when that is needed. So a mistake that is saved into it while a study runs
    stops no task but its own, and the report.
    """

    kind: Kind
    path: Path
    root: Path  # the study's folder of results
    # This names the file's rule, logs and stamp. It is unique in the study, and safe in a shell.
    label: str

    @property
    def name(self) -> str:
        """The name of the figure or table, which is the file's, as far as Snakemake allows."""
        return _UNFIT_IN_A_PATH.sub("_", self.path.stem)

    @property
    def function(self) -> str:
        """The name of the function that the file must define."""
        return "draw" if self.kind == "figure" else "tabulate"

    @property
    def verb(self) -> str:
        """The verb of brwtip that runs the file."""
        return "figures" if self.kind == "figure" else "analyse"

    @property
    def products(self) -> list[Path]:
        """The figure's PNG and PDF files, or the table's CSV file."""
        suffixes = ("png", "pdf") if self.kind == "figure" else ("csv",)
        return [self.root / f"{self.kind}s" / f"{self.name}.{suffix}" for suffix in suffixes]

    @property
    def outputs(self) -> list[Path]:
        return [*self.products, self.stamp]

    @cached_property
    def script(self) -> Script:
        return Script.read(self.path, key=f"{self.kind}s")

    @property
    def lacks_function(self) -> BrwtipError:
        """The error to raise if the file does not define its function."""
        return BrwtipError(f"{self.path} must define a function {self.function}(study)")

    def check(self) -> None:
        """Raise a BrwtipError if the file is missing, is no Python, or never names its function."""
        nodes = ast.walk(ast.parse(self.script.source))
        imports_all = any(isinstance(node, ast.alias) and node.name == "*" for node in nodes)
        if self.function not in self.script.code.co_names and not imports_all:
            raise self.lacks_function

    @property
    def caption(self) -> str:
        """The file's docstring as one paragraph, or "" if it has none.

        Backslashes stay as they were written. Python would turn that of \\beta into a control code.
        """
        text = decode_source(self.script.source)
        module = ast.parse(text)
        caption = ast.get_docstring(module) or ""
        written = ast.get_source_segment(text, module.body[0]) if caption else None
        if written and written[0] in "'\"":
            caption = ast.literal_eval(f"r{written}").replace("\\\n", "")
        return " ".join(caption.split())

    def _stamps(self) -> list[Path]:
        return sorted((self.root / "stamps").glob(f"{self.label}-*.json"))

    def _stamp_for(self, further_files: Iterable[Path]) -> Path:
        states = {str(path): _state_of(path) for path in further_files}
        digest = digest_of([self.script.digest, states])
        return self.root / "stamps" / f"{self.label}-{digest[:8]}.json"

    @cached_property
    def _further_files(self) -> list[Path]:
        """The files that the last run used, besides those that the script's digest covers."""
        for stamp in self._stamps():
            with suppress(OSError, ValueError):  # A stamp that only the rule has made is empty.
                return list(map(Path, json.loads(stamp.read_bytes())))
        return []

    @cached_property
    def stamp(self) -> Path:
        """The stamp that exists if the products were made from the user's files as they are now."""
        return self._stamp_for(self._further_files)

    @property
    def sources(self) -> list[Path]:
        """The user's files that the products depend on, and whose times Snakemake can watch."""
        further = [path for path in self._further_files if path.is_file()]
        paths = [self.path, *sorted(self.script.modules.files), *further]
        return [path for path in paths if not _UNFIT_IN_A_PATH.search(str(path))]

    def leave_stamp(self, further_files: Iterable[Path]) -> None:
        """Record that the products were just made from the script and from these absolute paths."""
        # Relative paths stay right if the study's folder is moved or copied.
        here = Path.cwd()
        paths = sorted(p.relative_to(here) if p.is_relative_to(here) else p for p in further_files)
        for stamp in self._stamps():
            stamp.unlink(missing_ok=True)
        write_text(self._stamp_for(paths), json.dumps(list(map(str, paths))))


def _files_of_kind(kind: Kind, given: Iterable[str], root: Path, taken: list[str]) -> list[OwnFile]:
    """Return the study's own files of one kind. Refuse a name that repeats or is `taken`."""
    # Some file systems do not tell capitals from small letters.
    owners = {name.casefold(): f"brwtip's own {kind} {name}" for name in taken}
    files: list[OwnFile] = []
    for path in dict.fromkeys(user_path(each, f"{kind}s: expected a path") for each in given):
        plain = re.sub(r"\W", "_", path.stem, flags=re.ASCII)[:_LONGEST_LABEL]
        if plain != path.stem:
            plain += f"_{digest_of(path.stem)[:8]}"
        own = OwnFile(kind, path, root, f"{kind}_{plain}")
        if owner := owners.get(own.name.casefold()):
            raise BrwtipError(f"{kind}s: {path} would overwrite {owner}; rename the file")
        owners[own.name.casefold()] = f"the {kind} of {path}"
        files.append(own)
    return files


def own_files_of(study: Study, root: Path, shipped_figures: Iterable[str]) -> list[OwnFile]:
    """Return the user's tables and then the user's figures, each in the order of their key.

    `shipped_figures` names the package's figures that the study gets. Only their files are spared,
    so that a figure which a later release adds takes no name from a user.
    """
    shipped = list(shipped_figures)
    table_names = [table.name for name in shipped for table in tables_with(name)]
    if study.polymer_betas:
        table_names.append("exact_polymer")
    figures = [name for name in study.figures or () if name not in FIGURES]
    return [
        *_files_of_kind("table", study.tables or (), root, [*_TABLES_OF_EVERY_STUDY, *table_names]),
        *_files_of_kind("figure", figures, root, [FIGURES[name].stem for name in shipped]),
    ]


def notes_on(files: Iterable[OwnFile], study: Study) -> list[str]:
    """Return a warning for each of these files that is also part of a measurement of the study."""
    scripts = [ensemble.script for ensemble in study.planned if ensemble.script]
    measuring = {path.resolve() for each in scripts for path in (each.path, *each.modules.files)}
    return [
        f"{own.path} is also part of a measurement, so any edit to it samples anew; give "
        f"{own.function}(study) a file of its own"
        for own in files
        if own.path.resolve() in measuring
    ]
