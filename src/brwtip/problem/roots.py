"""scipy's root finder, loaded without the slow import of scipy.optimize.

`walks.py` finds γ0 and other tilts with it. Every start of Snakemake or of a job needs γ0, and that
import would take a sixth of the start. Another root finder would round γ0 differently, and so
change the last bits of the samples that a seed gives.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

_ABSOLUTE_TOLERANCE = 1e-300
_RELATIVE_TOLERANCE = 1e-15
_MOST_ITERATIONS = 500


@cache
def _compiled_finders() -> Any:
    """Return the extension module scipy.optimize._zeros, without importing its package."""
    scipy: Any = find_spec("scipy")
    spec: Any = PathFinder.find_spec("_zeros", [f"{scipy.submodule_search_locations[0]}/optimize"])
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def root_between(function: Callable[[float], float], low: float, high: float) -> float:
    """Return a root of the function between `low` and `high`, to the last digit.

    The function must have opposite signs at the two ends. The method is Brent's.
    """
    limits = _ABSOLUTE_TOLERANCE, _RELATIVE_TOLERANCE, _MOST_ITERATIONS
    # The module is private, so a later scipy may move or change it. Then the slow import is made.
    with suppress(AttributeError, ImportError, TypeError):
        # The last three arguments are `args`, `full_output` and `disp` of scipy's `brentq`.
        return float(_compiled_finders()._brentq(function, low, high, *limits, (), False, True))
    from scipy.optimize import brentq

    return float(brentq(function, low, high, (), *limits))
