"""A file of measurements, and all that it reads."""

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

_listeners: list[dict[Path, bool]] = []  # for each file that was opened: only to be read?


@contextmanager
def blamed_on(file: str, when: str = "") -> Iterator[None]:
    """Turn a failure of the user's code into an error that names its file and line."""
    try:
        yield
    except SyntaxError as error:
        raise BrwtipError(f"{error.filename or file}, line {error.lineno}: {error.msg}") from error
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == file]
        place = file + "".join(lines[-1:])
        raise BrwtipError(f"{place}: {type(error).__name__}: {error}{when}") from error


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if _listeners and event == "open" and not isinstance(arguments[0], int):
        path, opened = Path(os.path.abspath(os.fsdecode(arguments[0]))), _listeners[-1]
        opened[path] = opened.get(path, True) and not arguments[2] & (os.O_WRONLY | os.O_RDWR)


@cache
def _start_hearing() -> None:
    sys.addaudithook(_hear)


def _is_data(path: Path, folders: list[Path]) -> bool:
    """Elsewhere, and in hidden folders, lie caches and settings, which differ between nodes."""
    inner = [path.relative_to(folder) for folder in folders if path.is_relative_to(folder)]
    is_shown = any(not any(part.startswith((".", "__")) for part in p.parts) for p in inner)
    return is_shown and path.suffix != ".py" and path.is_file() and is_own(str(path))


@contextmanager
def _data_read(folders: list[Path]) -> Iterator[set[str]]:
    """Is filled, as the block ends, with the hashes of the files that it read in these folders."""
    _start_hearing()
    _listeners.append(opened := dict[Path, bool]())
    try:
        yield (hashes := set[str]())
    finally:
        _listeners.pop()
    for path in (path for path, is_read in opened.items() if is_read and _is_data(path, folders)):
        with path.open("rb") as file:
            hashes.add(hashlib.file_digest(file, "sha256").hexdigest())


def _joint_digest(digest: str, sources: Mapping[str, bytes], data: set[str]) -> str:
    """A file that needs no other is known by its own hash, as stored ensembles have it."""
    modules = {name: hashlib.sha256(source).hexdigest() for name, source in sources.items()}
    return digest_of([digest, modules, sorted(data)]) if modules or data else digest


@dataclass(frozen=True)
class Script:
    """A file of measurements, read and compiled but not run, as planning needs it."""

    path: Path
    code: CodeType
    digest: str  # of it, and of the user's own modules that its statements import
    modules: OwnModules = field(compare=False)
    notes: tuple[str, ...]  # what the user should be told about it

    @classmethod
    def read(cls, path: Path) -> "Script":
        try:
            source = path.read_bytes()
        except OSError as error:
            raise BrwtipError(f"measure: cannot read {path}: {error.strerror}") from None
        if b"\0" in source:
            raise BrwtipError(f"measure: {path} is not Python source in UTF-8")
        with blamed_on(str(path)):
            code = compile(source, str(path), "exec", dont_inherit=True)
        modules = OwnModules(path.resolve().parent)
        modules.read_imports(source)
        digest = _joint_digest(hashlib.sha256(source).hexdigest(), modules.sources, set())
        notes = notes_on(lookups_in_files([source, *modules.sources.values()]))
        return cls(path, code, digest, modules, tuple(notes))

    def run(self) -> tuple[dict[str, Any], str]:
        """Returns the names that it defines, and a digest that also covers what only running it
        shows: data that it read, and modules that it found by other ways."""
        module, known = ModuleType(f"brwtip_measure_{self.digest[:8]}"), set(self.modules.sources)
        module.__file__, sys.modules[module.__name__] = str(self.path), module
        folders = [Path(os.path.abspath(self.path.parent)), Path.cwd()]
        with blamed_on(str(self.path)), _data_read(folders) as data, self.modules.importable():
            exec(self.code, vars(module))
        further = {name: text for name, text in self.modules.sources.items() if name not in known}
        return vars(module), _joint_digest(self.digest, further, data)
