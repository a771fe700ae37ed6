"""Digests (short hashes) of the package's own source code.

The kernel cache uses them to know when to compile again, and a study to know when to redo its
checks and figures. Every stored file also records one, as part of its provenance. Comments and
docstrings do not count, so an edit to them changes no digest.

The source is read with regular expressions, because Python's own parser would add a tenth of a
second to every start. tests/support/test_kernel_cache.py compares the two.
"""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
MODEL_FOLDERS = [path.parent for path in sorted(PACKAGE.glob("models/*/__init__.py"))]
# These files and folders hold the code that computes samples and exact values.
NUMERICS = ("support/jit.py", "problem", "fkpp", "solver", "samplers", "models", "run/recording.py")

# A docstring is a string in triple double quotes that has its lines of text to itself.
_DOCSTRING = r'^ *"""(?:[^"\\]++|\\.|"(?!""))*+"""$'
# Any other string is matched too, and put back, so that a # inside it is not taken for a comment.
_STRING = r"""(?P<quote>"{3}|'{3}|"|')(?:\\.|.)*?(?P=quote)"""
_PROSE = re.compile(rf"{_DOCSTRING}|({_STRING})|#[^\n]*", re.MULTILINE | re.DOTALL)
# The two groups are the module's path below brwtip, and the names that are imported from it.
_IMPORT = re.compile(r"^ *from brwtip([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_BY_MODEL = re.compile(r'by_model\("(\w+)"')


def without_prose(code: str) -> str:
    """Return Python code without its comments, docstrings and empty lines."""
    # Group 1 is an ordinary string, which stays. It is None for a docstring or a comment.
    stripped = _PROSE.sub(lambda found: found[1] or "", code)
    lines = (line.rstrip() for line in stripped.splitlines())
    return "\n".join(line for line in lines if line)


@cache
def files_of(parts: tuple[str, ...]) -> list[Path]:
    """Return the .py and .html files that match these glob patterns, or are in folders that do.

    The patterns are relative to the package's folder.
    """
    roots = (root for part in parts for root in sorted(PACKAGE.glob(part)))
    paths = (path for root in roots for path in (root, *sorted(root.rglob("*"))))
    return [path for path in paths if path.suffix in (".py", ".html")]


@cache
def _code_in(path: Path) -> str:
    """Return the text of a file as it counts for a digest: without prose, if it is Python."""
    text = path.read_text("utf-8")
    return without_prose(text) if path.suffix == ".py" else text


def _digest_of(paths: Iterable[Path]) -> str:
    return hashlib.sha256("".join(map(_code_in, paths)).encode()).hexdigest()[:16]


@cache
def source_digest(parts: tuple[str, ...] = NUMERICS) -> str:
    """Return a hash of the files that `files_of` finds. Comments and docstrings do not count."""
    return _digest_of(files_of(parts))


@cache
def _imported_by(path: Path) -> list[Path]:
    """Return the files of the package's modules that a file imports directly.

    This includes imports inside functions, and the models' modules that `by_model` loads. Only the
    form `from brwtip... import ...` is recognised.
    """
    found = []
    for module, names in _IMPORT.findall(_code_in(path)):
        stem = PACKAGE.joinpath(*module.split("."))
        if stem.is_dir():  # The names that are imported from a folder may be modules.
            found += [stem / f"{name}.py" for name in re.findall(r"\w+", names)]
        else:
            found.append(stem.with_suffix(".py"))
    for part in _BY_MODEL.findall(_code_in(path)):
        found += [folder / f"{part}.py" for folder in MODEL_FOLDERS]
    return [each for each in found if each.is_file()]


def files_behind(module: str) -> list[Path]:
    """Return the file of one of our modules, and of all that it imports, directly or not."""
    found = [PACKAGE.joinpath(*module.split(".")[1:]).with_suffix(".py")]
    for path in found:  # The list grows during the loop, until no import is new.
        found += [each for each in dict.fromkeys(_imported_by(path)) if each not in found]
    return sorted(found)


@cache
def module_digest(module: str) -> str:
    """Return a hash of all the code and constants that can be compiled into a module's kernels."""
    return _digest_of(files_behind(module))
