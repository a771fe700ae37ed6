"""Sample the tip of branching random walks at very large times.

The *tip* is the position of the rightmost particle at the final time T. `sample` draws
realizations, and counts the particles in windows behind the tip. `exact` and `front` compute the
laws of those counts and of the tip without sampling. `help` on any of them shows an example.

The names in `__all__` are the public interface, and api.py defines or gathers them. The subpackages
are not public; docs/code.md is a guide to them.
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
    """Return a public name, which is imported only when it is first used.

    api.py loads numba, which is slow to import, and which Snakemake and most commands never need.
    """
    if name in __all__:
        return getattr(import_module("brwtip.api"), name)
    if name == "__version__":
        return import_module("importlib.metadata").version("brwtip")
    raise AttributeError(f"module 'brwtip' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
