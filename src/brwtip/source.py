"""Digests of the package's own source, for caches and provenance."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent
# What every kernel is built from, besides its own package. The limits of a law are compiled in.
KERNEL_BASE = ("jit.py", "fkpp", "physics/laws.py")
KERNELS = (*KERNEL_BASE, "samplers")
NUMERICS = ("jit.py", "fkpp", "solver", "samplers", "physics")

# Python's own parser would add a tenth of a second to every start. A test holds this to it.
_DOCSTRING = r'^ *"""(?:[^"\\]++|\\.|"(?!""))*+"""$'
_STRING = r"""(?P<quote>"{3}|'{3}|"|')(?:\\.|.)*?(?P=quote)"""  # matched so that its # is kept
_PROSE = re.compile(rf"{_DOCSTRING}|({_STRING})|#[^\n]*", re.MULTILINE | re.DOTALL)


def without_prose(code: str) -> str:
    """Python code without its comments, docstrings and empty lines."""
    lines = _PROSE.sub(lambda found: found[1] or "", code).splitlines()
    return "\n".join(filter(None, map(str.rstrip, lines)))


@cache
def source_digest(parts: tuple[str, ...] = NUMERICS) -> str:
    """Hash of the named modules and subpackages. Comments and docstrings do not count."""
    digest = hashlib.sha256()
    for part in parts:
        root = PACKAGE / part
        for path in [root] if root.is_file() else sorted(root.rglob("*")):
            if path.suffix == ".py":
                digest.update(without_prose(path.read_text("utf-8")).encode())
            elif path.suffix == ".html":
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
