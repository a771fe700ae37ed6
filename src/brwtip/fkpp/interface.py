"""What a model tells the table: its equation in a frame, and how to start and advance it."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from brwtip.fkpp import stepwise
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row
from brwtip.problem.walks import WINDOW_SIGMAS, Walk
from brwtip.support.arrays import Floats, Values
from brwtip.support.jit import by_model

_MARGIN_E_FOLDS = 40
_from_the_model = by_model("fkpp", otherwise=stepwise)
_without_a_tilt = by_model("untilted", otherwise=stepwise)


@_from_the_model
def equation_of(walk: Walk, tilt: float) -> Any:
    """The constants that the model's kernels need, as a NamedTuple of the model's own type."""


@_from_the_model
def first_rows(equation: Any, frame: Frame) -> list[Row]:
    """The row at τ = 0, and any later ones that `advance` could not reach from it."""


@_from_the_model
def advance(equation: Any, frame: Frame, row: Row, steps: int) -> Row:
    """The row this many steps on, which are a leap at most."""


@_without_a_tilt
def untilted_start(
    walk: Walk, span: float, log_complement: complex
) -> tuple[int, Values, list[Walk]]:
    """Return the first site of the solver's first row in `raw.py`, and its three parts from there.

    They are for τ = 0, and the list is then empty. Or they are for a little later, and the list has
    finer walks: three steps of each in turn, each followed by halving the sites, lead to the end of
    the first step.
    """


@_without_a_tilt
def untilted_margin(walk: Walk, steps: int) -> int:
    """The sites over which these steps carry any influence, in a row without a tilt."""


@_without_a_tilt
def advance_half(
    walk: Walk, frame: Frame, extinctions: Floats, half: Values, is_rear: bool
) -> Values:
    """Return half of a row of `raw.py`, one step later for each probability of extinction.

    The steps are a leap at most. `half` holds `short` if `is_rear` and otherwise `tail`, and may
    have D as a second row. The ends of the result are spoilt within `untilted_margin`.
    """


@lru_cache(maxsize=16)  # the solver asks for the same frames thousands of times
def make_frame(
    walk: Walk, steps: int, floor: float = -math.inf, lead: float = 0, leap: int | None = None
) -> Frame:
    """The frame for a tip at or beyond site `floor`, widened by `lead` sites on both sides."""
    outruns = floor > walk.front_speed * steps
    speed = floor / steps if outruns else walk.front_speed
    # At a lattice's top speed the saddle point is at infinity: aim half a site short.
    tilt = walk.saddle_tilt(speed - 0.5 / steps)
    leap = leap or walk.leap_length(tilt)
    kernels = [np.ones(1)] + [walk.kernel(count, tilt) for count in range(1, leap + 1)]
    taps = np.zeros((leap + 1, len(kernels[-1]) + 2))
    for row, weights in zip(taps, kernels, strict=True):
        row[: len(weights)] = weights
    return Frame(
        equation=equation_of(walk, tilt),
        steps=steps,
        leap=leap,
        tilt=tilt,
        log_growth=walk.log_growth(tilt),
        max_displacement=np.array([len(weights) // 2 for weights in kernels]),
        taps=taps,
        follows_target=outruns,
        speed=speed,
        spread=WINDOW_SIGMAS * math.sqrt(walk.variance(tilt)),
        margin=_MARGIN_E_FOLDS / tilt + 12 + lead + walk.row_margin(steps, tilt),
        log_ceiling=0.0,
    )
