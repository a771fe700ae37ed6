"""Telling the user's own modules from installed ones, and importing them for a measurement.

The user's own code is part of a measurement's digest, and installed code is not; `is_own` draws
that distinction. For a file of measurements (`script.py`), `OwnModules` makes sure that the text
which is hashed is also the text which runs.
"""

import ast
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from brwtip.support.source import PACKAGE

# The folders of brwtip itself and of Python's standard library.
_LIBRARY_FOLDERS = (PACKAGE, Path(sysconfig.get_path("stdlib")))


@cache
def _holds_libraries(folder: Path) -> bool:
    """Return True if the files under this folder are installed code."""
    if folder.name in ("site-packages", "dist-packages") or folder in _LIBRARY_FOLDERS:
        return True
    # `pip install --target` puts packages into a folder of any name, with their .dist-info.
    return str(folder) in sys.path and any(folder.glob("*.dist-info"))


def is_own(file: str) -> bool:
    """Return True if a file is the user's, and not part of Python or of an installed package."""
    return not any(map(_holds_libraries, Path(file).absolute().parents))


def _imported_names(source: bytes, package: str) -> Iterator[str]:
    """Yield the dotted names that the import statements in a source may load, in functions too.

    `from a import b` gives "a.b", whether or not b is a module. Relative imports start from
    `package`.
    """
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # the error is reported when the module is imported
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package.rsplit(".", node.level - 1)[0] if node.level else ""
            module = ".".join(filter(None, [base, node.module]))
            yield from (f"{module}.{alias.name}" for alias in node.names)


class _SourceLoader(SourceFileLoader):
    """Loads a module from the source that was read earlier.

    Python's own loader would trust cached bytecode after an edit within the same second.
    """

    def __init__(self, name: str, path: str, source: bytes) -> None:
        super().__init__(name, path)
        self._source = source

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._source, self.path, "exec", dont_inherit=True)


class OwnModules:
    """The user's own modules that one of the user's files imports.

    Each is read once, and runs as it was read, whatever this process has imported before under its
    name. Modules are searched for in the file's folder, then on Python's path, and then in the
    working folder.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = str(folder.absolute())
        self._working_folder = str(Path.cwd())
        self.sources: dict[str, bytes] = {}  # the text of each module that was found, by its name
        self.files: set[Path] = set()  # the files of those modules
        self._names: set[str] = set()  # those names, and those of packages that are mere folders
        self._modules: dict[str, ModuleType] = {}  # the modules that have been imported so far

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: Any = None
    ) -> ModuleSpec | None:
        """Return how to import one of the user's modules, and keep its source if it has one.

        This is the method that Python's import system calls on a finder. It returns None for any
        other module, which leaves that to the usual finders.
        """
        if name.partition(".")[0] in sys.stdlib_module_names:
            return None
        folders = [self._folder, *sys.path, self._working_folder] if path is None else list(path)
        found = PathFinder.find_spec(name.rpartition(".")[2], folders)
        if not found:
            return None
        file, subfolders = found.origin, found.submodule_search_locations
        if file is None and subfolders and all(is_own(f"{folder}/*") for folder in subfolders):
            spec = ModuleSpec(name, None)  # a package that is a mere folder, without __init__.py
        elif file and file.endswith(".py") and is_own(file):
            source = self.sources.setdefault(name, Path(file).read_bytes())
            self.files.add(Path(file))
            spec = ModuleSpec(name, _SourceLoader(name, file, source), origin=file)
            spec.has_location = True
        elif file and is_own(file) and path is None:
            return found  # the user's compiled module has no source to keep
        else:
            return None
        spec.submodule_search_locations = None if subfolders is None else list(subfolders)
        self._names.add(name)
        return spec

    def _specs_along(self, dotted: str) -> Iterable[ModuleSpec]:
        """Yield the import specs of a, a.b and a.b.c for "a.b.c", while they are the user's own."""
        name, path = "", None
        for part in dotted.split("."):
            name = f"{name}.{part}".lstrip(".")
            spec = self.find_spec(name, path)
            if not spec:
                return
            yield spec
            path = spec.submodule_search_locations or []

    def read_imports(self, source: bytes) -> None:
        """Read into `sources` the user's modules that this source imports, directly or not.

        None of them is run.
        """
        PathFinder.invalidate_caches()
        waiting = [(source, "")]  # sources still to be searched, each with the name of its package
        done: set[str] = set()
        while waiting:
            for dotted in _imported_names(*waiting.pop()):
                with suppress(OSError):  # the error is reported when the module is imported
                    for spec in self._specs_along(dotted):
                        if spec.name in self.sources and spec.name not in done:
                            done.add(spec.name)
                            waiting.append((self.sources[spec.name], spec.parent or ""))

    @contextmanager
    def importable(self) -> Iterator[None]:
        """Let the block import these modules, and leave none of them in `sys.modules` afterwards.

        Modules of the same names that the process has imported itself are hidden meanwhile.
        """

        def take_out() -> dict[str, ModuleType]:
            return {name: sys.modules.pop(name) for name in self._names if name in sys.modules}

        hidden = take_out()
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._modules = take_out()
            sys.modules.update(hidden)
