"""`Window`: what the particles behind the tip add to the sum whose law the solver computes.

That sum is S = Σ φ(d), over the particles at the depths d from 0 to Δx behind the tip. In the
generating function E[λ^S], a particle has the factor λ^φ(d). The factors only set the start of the
FKPP equation, so a window is all that the solver's methods need to know about the weight φ.

The class here has the weight 1, for which S is the count n. `weights.py` has its subclass for any
other weight. See docs/exact.md, "Any weight in place of the count".
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from brwtip.support.arrays import Floats, Values


def log_complements_at(y: Values) -> Values:
    """Return ln(1 - λ) for λ = exp(-e^y), at each y, which may be complex or infinite."""
    # Below y = -30, ln(1 - λ) is y itself to 1e-13, and e^y might underflow.
    clipped = np.clip(y.real, -30, 30)
    if np.iscomplexobj(y):
        clipped = clipped + 1j * y.imag
    return np.where(y.real < -30, y, np.log(-np.expm1(-np.exp(clipped))))


@dataclass(frozen=True)
class Window:
    """A window behind the tip, in which every particle has the weight 1.

    A method is given each λ as an *argument*, which is ln(1 - λ) here. For every kind of window the
    argument is -inf at λ = 1, and tends to ln(1 - λ) as λ nears 1.
    """

    is_counted: ClassVar[bool] = True  # whether the weight is 1, so that S is a whole number
    size: float  # Δx, in the model's units

    def arguments_at(self, y: Values) -> Values:
        """Return the arguments that stand for λ = exp(-e^y)."""
        return log_complements_at(y)

    def on_sites(self, span: int, arguments: Values) -> Values:
        """Return ln(1 - a particle's factor), by its depth from 0 to `span` sites and argument."""
        return np.broadcast_to(arguments, (span + 1, len(arguments)))

    def log_site_weights(self, span: int) -> Floats:
        """Return ln φ at each depth from 0 to `span` sites."""
        return np.zeros(span + 1)

    @property
    def log_tip_weight(self) -> float:
        """ln φ(0). The window always holds the tip, so this is a lower bound on ln S."""
        return 0.0

    @property
    def log_heaviest(self) -> float:
        """ln of the largest weight in the window."""
        return self.log_excess(np.zeros_like)

    def log_excess(self, log_count: Callable[[Floats], Floats]) -> float:
        """Return roughly ln(S / n), if the count down to each depth is exp(`log_count`(depth)).

        The result is the largest ln φ(d) + log_count(d) in the window, less log_count at its far
        end. `log_count` must not fall with the depth.
        """
        return 0.0
