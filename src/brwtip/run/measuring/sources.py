"""Which modules are the user's own, and the importing of those that a file of measurements uses."""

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

_BUILT_IN = (PACKAGE, Path(sysconfig.get_path("stdlib")))


@cache
def _holds_libraries(folder: Path) -> bool:
    if folder.name in ("site-packages", "dist-packages") or folder in _BUILT_IN:
        return True
    return str(folder) in sys.path and any(folder.glob("*.dist-info"))  # as pip --target leaves it


def is_own(file: str) -> bool:
    """Whether a file is the user's, and not part of Python or of an installed package."""
    return not any(map(_holds_libraries, Path(file).absolute().parents))


def _imported_names(source: bytes, package: str) -> Iterator[str]:
    """Of what the statements may import, inside functions too."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # which its import will report
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package.rsplit(".", node.level - 1)[0] if node.level else ""
            module = ".".join(filter(None, [base, node.module]))
            yield from (f"{module}.{alias.name}" for alias in node.names)


class _Loader(SourceFileLoader):
    """Python's own would trust cached bytecode after an edit within the same second."""

    def __init__(self, name: str, path: str, source: bytes) -> None:
        super().__init__(name, path)
        self._source = source

    def get_code(self, fullname: str) -> CodeType:
        return compile(self._source, self.path, "exec", dont_inherit=True)


class OwnModules:
    """Those of one file. Each is read once, and runs as it was read, whatever this process has
    imported before under its name."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._working = str(folder.absolute()), str(Path.cwd())
        self.sources: dict[str, bytes] = {}  # by name
        self._names: set[str] = set()  # with those of packages that are mere folders
        self._modules: dict[str, ModuleType] = {}

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: Any = None
    ) -> ModuleSpec | None:
        """What Python asks of a finder. It leaves any other module to the usual ones."""
        if name.partition(".")[0] in sys.stdlib_module_names:
            return None
        folders = [self._folder, *sys.path, self._working] if path is None else list(path)
        if not (found := PathFinder.find_spec(name.rpartition(".")[2], folders)):
            return None
        file, inside = found.origin, found.submodule_search_locations
        if file is None and inside and all(is_own(f"{folder}/*") for folder in inside):
            spec = ModuleSpec(name, None)
        elif file and file.endswith(".py") and is_own(file):
            source = self.sources.setdefault(name, Path(file).read_bytes())
            spec = ModuleSpec(name, _Loader(name, file, source), origin=file)
            spec.has_location = True
        else:
            return found if file and is_own(file) and path is None else None  # a compiled one
        spec.submodule_search_locations = None if inside is None else list(inside)
        self._names.add(name)
        return spec

    def _specs_along(self, dotted: str) -> Iterable[ModuleSpec]:
        """Of a, a.b and a.b.c, as far as they are the user's own."""
        name, path = "", None
        for part in dotted.split("."):
            if not (spec := self.find_spec(name := f"{name}.{part}".lstrip("."), path)):
                return
            yield spec
            path = spec.submodule_search_locations or []

    def read_imports(self, source: bytes) -> None:
        """Read, and do not run, all that this source imports, and all that those do."""
        PathFinder.invalidate_caches()
        waiting, done = [(source, "")], set[str]()
        while waiting:
            for dotted in _imported_names(*waiting.pop()):
                with suppress(OSError):  # which its import will report
                    for spec in self._specs_along(dotted):
                        if spec.name in self.sources.keys() - done:
                            done.add(spec.name)
                            waiting.append((self.sources[spec.name], spec.parent or ""))

    @contextmanager
    def importable(self) -> Iterator[None]:
        def taken_out() -> dict[str, ModuleType]:
            return {name: sys.modules.pop(name) for name in self._names if name in sys.modules}

        hidden = taken_out()
        sys.modules.update(self._modules)
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            self._modules = taken_out()
            sys.modules.update(hidden)
