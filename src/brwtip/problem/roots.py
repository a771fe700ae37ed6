"""scipy's root finder, without the import of scipy.optimize.

Every start of Snakemake or of a job needs γ0, and that import would be a sixth of the start.
Another root finder would round γ0 differently, and so change the last bits of what a seed gives.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

_ABSOLUTE, _RELATIVE, _MOST_STEPS = 1e-300, 1e-15, 500


@cache
def _compiled_finders() -> Any:
    scipy: Any = find_spec("scipy")
    spec: Any = PathFinder.find_spec("_zeros", [f"{scipy.submodule_search_locations[0]}/optimize"])
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def root_between(function: Callable[[float], float], low: float, high: float) -> float:
    """By Brent's method, to the last digit. The function has opposite signs at the two ends."""
    limits = _ABSOLUTE, _RELATIVE, _MOST_STEPS
    with suppress(AttributeError, ImportError, TypeError):  # if a later scipy moves it
        return float(_compiled_finders()._brentq(function, low, high, *limits, (), False, True))
    from scipy.optimize import brentq

    return float(brentq(function, low, high, (), *limits))
