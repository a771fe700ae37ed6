"""The functions that each model provides to the FKPP table, and `make_frame`, which sets one up.

The decorated functions are only declarations. A call goes to the function of the same name in
`models/<model>/fkpp.py`, or for untilted rows in `models/<model>/untilted.py`; see `by_model` in
`support/jit.py`. A model that has none gets the one in `stepwise.py`, which serves every walk on a
lattice.
"""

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

# A row's window has a margin of this many lengths 1 / θ, and of a few sites more.
_MARGIN_E_FOLDS = 40
_MARGIN_SITES = 12
_from_the_model = by_model("fkpp", otherwise=stepwise)
_without_a_tilt = by_model("untilted", otherwise=stepwise)


@_from_the_model
def equation_of(walk: Walk, tilt: float) -> Any:
    """Return the constants that the model's kernels need, as a NamedTuple of its own type."""


@_from_the_model
def first_rows(equation: Any, frame: Frame) -> list[Row]:
    """Return the row at τ = 0, and any later ones that `advance` could not compute from it."""


@_from_the_model
def advance(equation: Any, frame: Frame, row: Row, steps: int) -> Row:
    """Return the row this many steps later. The steps may be a leap at most."""


@_without_a_tilt
def untilted_start(
    walk: Walk, span: float, log_complement: complex
) -> tuple[int, Values, list[Walk]]:
    """Return the start of the solver's untilted rows: a first site, three parts, and finer walks.

    The parts are the lower tail, the tail and D (see `solver/untilted/rows.py`), in an array of
    shape (3, sites). They are for a window of `span` sites, and for ln(1 - λ) = `log_complement`.

    On a lattice they are at τ = 0, and the list of walks is empty. In a continuum they are a little
    later, on a finer grid. Three steps of each listed walk in turn, each followed by dropping every
    second site, then lead to the end of the first step.
    """


@_without_a_tilt
def untilted_margin(walk: Walk, steps: int) -> int:
    """Return the number of sites over which these steps carry any influence in an untilted row."""


@_without_a_tilt
def advance_half(
    walk: Walk, frame: Frame, extinctions: Floats, half: Floats, is_behind: bool
) -> Floats:
    """Return half of an untilted row (see `untilted.py`), advanced by a leap at most.

    One step is taken for each entry of `extinctions`, which is the probability of extinction before
    that step. `half` is the lower tail if `is_behind`, and otherwise the tail. The result has the
    same sites, and is wrong within `untilted_margin` sites of either end.
    """


@lru_cache(maxsize=16)  # The solver asks for the same frames thousands of times.
def make_frame(
    walk: Walk, steps: int, floor: float = -math.inf, lead: float = 0, leap: int | None = None
) -> Frame:
    """Return the frame for a tip at or beyond the site `floor` after this many steps.

    `lead` widens its window by that many sites on both sides. `leap`, if given, replaces the walk's
    own number of steps in a leap.
    """
    outruns = floor > walk.front_speed * steps
    speed = floor / steps if outruns else walk.front_speed
    # At a lattice's top speed the saddle point is at infinity, so the tilt aims half a site short.
    tilt = walk.saddle_tilt(speed - 0.5 / steps)
    leap = leap or walk.leap_length(tilt)
    kernels = [np.ones(1)] + [walk.kernel(count, tilt) for count in range(1, leap + 1)]
    # Two spare zeros let each kernel be padded to a multiple of three taps, as `convolve` needs.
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
        margin=_MARGIN_E_FOLDS / tilt + _MARGIN_SITES + lead + walk.row_margin(steps, tilt),
        log_ceiling=0.0,
    )
