"""Digests of the package's own source, for caches and provenance."""

import hashlib
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).parent
_COMPILED = ("jit.py", "fkpp", "solver", "samplers")
KERNELS = (*_COMPILED, "physics/laws.py")  # whose limits are compiled in
NUMERICS = (*_COMPILED, "physics")


@cache
def source_digest(parts: tuple[str, ...] = NUMERICS) -> str:
    """Hash of the named modules and subpackages."""
    digest = hashlib.sha256()
    for part in parts:
        root = PACKAGE / part
        for path in [root] if root.is_file() else sorted(root.rglob("*")):
            if path.suffix in {".py", ".html"}:
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
