"""Digests of the package's own source, for caches and provenance."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent
# What kernels are built from, as patterns of paths. The limits of a law are compiled in.
TABLE_KERNELS = ("jit.py", "fkpp", "models/*/fkpp.py", "models/brw/laws.py")
SOLVER_KERNELS = (*TABLE_KERNELS, "solver", "models/*/solver.py")
SAMPLER_KERNELS = (*TABLE_KERNELS, "samplers", "models/*/leap.py", "models/*/step.py")
NUMERICS = ("jit.py", "fkpp", "solver", "samplers", "physics", "models")

# Python's own parser would add a tenth of a second to every start. A test holds this to it.
_DOCSTRING = r'^ *"""(?:[^"\\]++|\\.|"(?!""))*+"""$'
_STRING = r"""(?P<quote>"{3}|'{3}|"|')(?:\\.|.)*?(?P=quote)"""  # matched so that its # is kept
_PROSE = re.compile(rf"{_DOCSTRING}|({_STRING})|#[^\n]*", re.MULTILINE | re.DOTALL)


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
def source_digest(parts: tuple[str, ...] = NUMERICS) -> str:
    """Hash of those files. Comments and docstrings do not count."""
    digest = hashlib.sha256()
    for path in files_of(parts):
        text = path.read_text("utf-8")
        digest.update((without_prose(text) if path.suffix == ".py" else text).encode())
    return digest.hexdigest()[:16]
