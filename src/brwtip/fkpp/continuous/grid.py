"""The grid on which the continuous table is computed and stored.

Its rows are evenly spaced in the *clock* asinh √τ, which is √τ at first and ½ ln 4τ later. Its
columns are evenly spaced in q, where y = front + width × sinh q. So the grid moves with the front,
is finest there, and needs a number of rows and columns that grows only as ln T.
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.support.arrays import Floats
from brwtip.support.jit import inlined

SPEED = math.sqrt(2)  # the speed of the front, and also its decay rate γ0, in natural units
_CLOCK_STEP = 1 / 16  # the spacing of the rows, at a fineness of 1
_Q_STEP = 1 / 20  # the spacing of the columns, at a fineness of 1
_DELAY = 3 / SPEED  # Bramson's delay of the front, (3 / 2γ0) ln τ, for each unit of the clock
_FULL_WIDTH = 3.0  # the scale of the columns once the front has formed
_EXTRA_DELAY = 2.0  # This constant part of the delay puts `front` near the median.


@inlined
def scales(tau: float) -> tuple[float, float, float]:
    """Return the clock at the time left τ, and the rough place and width of the front in y."""
    root, other_root = math.sqrt(tau), math.sqrt(1 + tau)
    clock, formed = math.log(root + other_root), root / other_root
    return clock, -_DELAY * (clock - formed) - _EXTRA_DELAY * formed**2, _FULL_WIDTH * formed


def rates_of_scales(tau: float) -> tuple[float, float]:
    """Return the derivatives with respect to ln τ of the front's place and of its width."""
    formed = math.sqrt(tau / (1 + tau))
    forming = formed / (2 * (1 + tau))
    front = -_DELAY * (formed / 2 - forming) - 2 * _EXTRA_DELAY * formed * forming
    return front, _FULL_WIDTH * forming


class Grid(NamedTuple):
    """The extent and the spacing of a grid. Its first row is at τ = 0."""

    rows: int
    columns: int
    clock_step: float
    q_step: float
    first_q: float

    @classmethod
    def covering(cls, tau: float, behind: float, ahead: float, fineness: int) -> "Grid":
        """Return a grid up to the time left τ, and up to these distances from the formed front.

        Both spacings are divided by `fineness`.
        """
        clock_step, q_step = _CLOCK_STEP / fineness, _Q_STEP / fineness
        left, right = (math.ceil(math.asinh(z / _FULL_WIDTH) / q_step) for z in (behind, ahead))
        rows = math.ceil(scales(tau)[0] / clock_step) + 4  # A spline is less accurate at its end.
        return cls(rows, left + right + 1, clock_step, q_step, -left * q_step)

    @property
    def times(self) -> Floats:
        """The time left τ of each row."""
        return np.sinh(self.clock_step * np.arange(self.rows)) ** 2

    @property
    def q(self) -> Floats:
        """The coordinate q of each column."""
        return self.first_q + self.q_step * np.arange(self.columns, dtype=float)
