"""A user's file of measurements: reading it, running it, and hashing all that it depends on.

There are two stages. `Script.read` does not run the file, so a study can plan with it; its digest
covers the file and the user's modules that it imports. `Script.run`, which `measure.py` calls
before sampling, also covers the data that the file reads as it loads. See docs/observables.md, "In
a study".

A user's figures and tables are read and loaded in the same way; see study/own_files.py.
"""

import hashlib
import os
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from brwtip.run.measuring.lookups import lookups_in_files, notes_on
from brwtip.run.measuring.sources import OwnModules, is_own
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import digest_of

# This holds one log for each script that is loading, the innermost last. A log maps every file that
# was opened to whether it was opened only for reading.
_open_logs: list[dict[Path, bool]] = []


def _deeper_place(frames: traceback.StackSummary, file: str) -> str:
    """Return words that name the last line of the user's code that ran, unless it is in `file`."""
    own = [each for each in frames if os.path.isfile(each.filename) and is_own(each.filename)]
    if not own or own[-1].filename == file:
        return ""
    return f" (raised in {own[-1].filename}, line {own[-1].lineno})"


@contextmanager
def blamed_on(file: str, when: str = "") -> Iterator[None]:
    """Turn a failure of the user's code in the block into an error that names `file` and the line.

    `when` is added to the message, to say for example which realization was being measured.
    """
    try:
        yield
    except SyntaxError as error:
        raise BrwtipError(f"{error.filename or file}, line {error.lineno}: {error.msg}") from error
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        line_numbers = [frame.lineno for frame in frames if frame.filename == file]
        place = f"{file}, line {line_numbers[-1]}" if line_numbers else file
        cause = f"{type(error).__name__}: {error}".removesuffix(": ")
        raise BrwtipError(f"{place}: {cause}{_deeper_place(frames, file)}{when}") from error


def _note_opened_file(event: str, arguments: tuple[Any, ...]) -> None:
    """Log a file that Python opens while a script loads. Python calls this at every audit event."""
    if not _open_logs or event != "open":
        return
    name, flags = arguments[0], arguments[2]
    if isinstance(name, int):  # a file descriptor has no path
        return
    path = Path(os.path.abspath(os.fsdecode(name)))
    log = _open_logs[-1]
    log[path] = log.get(path, True) and not flags & (os.O_WRONLY | os.O_RDWR)


@cache
def _install_audit_hook() -> None:
    """Have Python report the files that it opens. A hook cannot be removed, so this runs once."""
    sys.addaudithook(_note_opened_file)


def _is_data(path: Path, folders: list[Path]) -> bool:
    """Return True for a data file of the user's that lies, not hidden, under one of these folders.

    Files elsewhere, and hidden ones, are caches and settings, which differ between the nodes of a
    cluster and so must stay out of a digest.
    """

    def is_hidden(relative: Path) -> bool:
        return any(part.startswith((".", "__")) for part in relative.parts)

    relatives = [path.relative_to(folder) for folder in folders if path.is_relative_to(folder)]
    is_visible = any(not is_hidden(relative) for relative in relatives)
    return is_visible and path.suffix != ".py" and path.is_file() and is_own(str(path))


@contextmanager
def noting_data_files(script: Path) -> Iterator[set[Path]]:
    """Yield a set that is filled, as the block ends, with the paths of the data files it read.

    Only files under the script's folder or the working one count, and only if the block did not
    write to them.
    """
    _install_audit_hook()
    folders = [Path(os.path.abspath(script.parent)), Path.cwd()]
    log: dict[Path, bool] = {}
    paths: set[Path] = set()
    _open_logs.append(log)
    try:
        yield paths
    finally:
        _open_logs.pop()
    paths.update(path for path, only_read in log.items() if only_read and _is_data(path, folders))


def file_hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _joint_digest(digest: str, sources: Mapping[str, bytes], data: set[str]) -> str:
    """Return a digest that also covers the sources of these modules and these hashes of data.

    If there are none, `digest` itself is returned, because stored ensembles know a file that needs
    no other by its own hash.
    """
    modules = {name: hashlib.sha256(source).hexdigest() for name, source in sources.items()}
    return digest_of([digest, modules, sorted(data)]) if modules or data else digest


@dataclass(frozen=True)
class Script:
    """A Python file of the user's, read and compiled but not run, as planning needs it."""

    path: Path
    source: bytes
    code: CodeType  # the compiled file
    digest: str  # covers the file, and the user's own modules that its import statements reach
    modules: OwnModules = field(compare=False)  # finds and imports the user's own modules
    notes: tuple[str, ...]  # warnings about the file, for the user

    @classmethod
    def read(cls, path: Path, key: str = "measure") -> "Script":
        """Read and compile the file, and read the user's modules that it imports, but run none.

        `key` is the key of the configuration that names the file, for error messages.
        """
        try:
            source = path.read_bytes()
        except OSError as error:
            raise BrwtipError(f"{key}: cannot read {path}: {error.strerror}") from None
        if b"\0" in source:
            raise BrwtipError(f"{key}: {path} is not Python source in UTF-8")
        with blamed_on(str(path)):
            code = compile(source, str(path), "exec", dont_inherit=True)
        modules = OwnModules(path.resolve().parent)
        modules.read_imports(source)
        digest = _joint_digest(hashlib.sha256(source).hexdigest(), modules.sources, set())
        notes = notes_on(lookups_in_files([source, *modules.sources.values()]))
        return cls(path, source, code, digest, modules, tuple(notes))

    def load(self) -> dict[str, Any]:
        """Run the file as a module, and return the names that it defines."""
        module = ModuleType(f"brwtip_measure_{self.digest[:8]}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module
        with blamed_on(str(self.path)), self.modules.importable():
            exec(self.code, vars(module))
        return vars(module)

    def run(self) -> tuple[dict[str, Any], str]:
        """Run the file, and return the names that it defines and its full digest.

        That digest also covers what only running the file shows: the data that it read, and the
        modules that it imported without an import statement.
        """
        already_hashed = set(self.modules.sources)
        with noting_data_files(self.path) as data_files:
            names = self.load()
        new_sources = {
            name: text for name, text in self.modules.sources.items() if name not in already_hashed
        }
        return names, _joint_digest(self.digest, new_sources, set(map(file_hash, data_files)))
