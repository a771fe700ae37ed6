"""Digests of the package's own source, for caches and provenance."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
MODEL_FOLDERS = [path.parent for path in sorted(PACKAGE.glob("models/*/__init__.py"))]
NUMERICS = ("support/jit.py", "problem", "fkpp", "solver", "samplers", "models", "run/recording.py")

# Python's own parser would add a tenth of a second to every start. A test holds this to it.
_DOCSTRING = r'^ *"""(?:[^"\\]++|\\.|"(?!""))*+"""$'
_STRING = r"""(?P<quote>"{3}|'{3}|"|')(?:\\.|.)*?(?P=quote)"""  # matched so that its # is kept
_PROSE = re.compile(rf"{_DOCSTRING}|({_STRING})|#[^\n]*", re.MULTILINE | re.DOTALL)
_IMPORT = re.compile(r"^ *from brwtip([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_BY_MODEL = re.compile(r'by_model\("(\w+)"')


def without_prose(code: str) -> str:
    """Python code without its comments, docstrings and empty lines."""
    lines = _PROSE.sub(lambda found: found[1] or "", code).splitlines()
    return "\n".join(filter(None, map(str.rstrip, lines)))


@cache
def files_of(parts: tuple[str, ...]) -> list[Path]:
    """The source in the modules and subpackages that match these patterns."""
    roots = (root for part in parts for root in sorted(PACKAGE.glob(part)))
    paths = (path for root in roots for path in (root, *sorted(root.rglob("*"))))
    return [path for path in paths if path.suffix in (".py", ".html")]


@cache
def _code_in(path: Path) -> str:
    text = path.read_text("utf-8")
    return without_prose(text) if path.suffix == ".py" else text


def _digest_of(paths: Iterable[Path]) -> str:
    return hashlib.sha256("".join(map(_code_in, paths)).encode()).hexdigest()[:16]


@cache
def source_digest(parts: tuple[str, ...] = NUMERICS) -> str:
    """Return a hash of the files with these patterns. Comments and docstrings do not count."""
    return _digest_of(files_of(parts))


@cache
def _imported_by(path: Path) -> list[Path]:
    """Return the package's own modules that a file imports, in its functions or by `by_model`."""
    found = []
    for module, names in _IMPORT.findall(_code_in(path)):
        stem = PACKAGE.joinpath(*module.split("."))
        if stem.is_dir():
            found += [stem / f"{name}.py" for name in re.findall(r"\w+", names)]
        else:
            found.append(stem.with_suffix(".py"))
    for part in _BY_MODEL.findall(_code_in(path)):
        found += [folder / f"{part}.py" for folder in MODEL_FOLDERS]
    return [each for each in found if each.is_file()]


def files_behind(module: str) -> list[Path]:
    """Return the file of one of the package's modules, and all that it imports at any remove."""
    found = [PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")]
    for path in found:  # which grows as it is read
        found += [each for each in dict.fromkeys(_imported_by(path)) if each not in found]
    return sorted(found)


@cache
def module_digest(module: str) -> str:
    """Return a hash of all the code and constants that a module's kernels can compile in."""
    return _digest_of(files_behind(module))
