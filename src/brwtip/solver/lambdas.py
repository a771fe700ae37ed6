"""The values of λ that a user gives for the generating function: their checks, and their y.

The solver takes each λ as y = ln(-ln λ), which keeps its digits both near λ = 1 and near λ = 0.
"""

import numpy as np
from numpy.typing import ArrayLike

from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import numbers_in


def _checked(given: ArrayLike, name: str, low: float, high: float) -> Floats:
    """Return the numbers as an array. Raise a BrwtipError unless all are real and within bounds."""
    if isinstance(given, np.ndarray | np.generic | list | tuple) and any(
        isinstance(each, complex | np.complexfloating) for each in np.asarray(given, object).flat
    ):
        raise BrwtipError(f"{name} must be real numbers")
    values = numbers_in(given, name)
    outside = values[~((values >= low) & (values <= high))]
    if outside.size:
        raise BrwtipError(f"{name} must lie from {low:g} to {high:g}, and {outside[0]} does not")
    return values


def ln_complements_of(lambdas: ArrayLike) -> Floats:
    """Return ln(1 - λ) for each λ. Raise a BrwtipError unless each lies from 0 to 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log1p(-_checked(lambdas, "lambdas", 0, 1)))


def log_rates(lambdas: ArrayLike | None = None, ln_complements: ArrayLike | None = None) -> Floats:
    """Return y = ln(-ln λ), given either the λ or their ln(1 - λ). It is -inf at λ = 1."""
    if lambdas is not None and ln_complements is None:
        ln_complements = ln_complements_of(lambdas)
    elif lambdas is not None or ln_complements is None:
        raise BrwtipError("give either lambdas or ln_complements, which are their ln(1 - λ)")
    logs = _checked(ln_complements, "ln_complements", -np.inf, 0)
    with np.errstate(divide="ignore"):
        ln_lambdas = np.where(logs < -1, np.log1p(-np.exp(logs)), np.log(-np.expm1(logs)))
        # Below -40, 1 - λ is -ln λ to rounding, and might underflow.
        return np.where(logs < -40, logs, np.log(-ln_lambdas))
