"""Sample the tip of branching random walks at very large times.

The names in `__all__` are the public interface; the subpackages are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from brwtip.support.errors import BrwtipError

if TYPE_CHECKING:
    from brwtip.api import (
        BBM,
        BRW,
        Ensemble,
        Lattice,
        Realization,
        exact,
        front,
        history,
        join,
        load,
        load_study,
        sample,
        trees,
    )

    __version__: str

__all__ = [
    "BBM",
    "BRW",
    "BrwtipError",
    "Ensemble",
    "Lattice",
    "Realization",
    "exact",
    "front",
    "history",
    "join",
    "load",
    "load_study",
    "sample",
    "trees",
]


def __getattr__(name: str) -> Any:
    # On first use: Snakemake and most verbs never need numba, which is slow to import.
    if name in __all__:
        return getattr(import_module("brwtip.api"), name)
    if name == "__version__":
        return import_module("importlib.metadata").version("brwtip")
    raise AttributeError(f"module 'brwtip' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
