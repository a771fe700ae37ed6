"""What a model tells the leap sampler: how free particles move, and where they can stand.

A subtree is the free offspring of one particle over a leap. G is its mean, by displacement.
"""

from typing import Any

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row
from brwtip.fkpp.shifts import Shifts
from brwtip.problem.walks import Walk
from brwtip.samplers.leap import sites
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.workspace import Workspace
from brwtip.support.arrays import Floats, Words
from brwtip.support.jit import by_model

Motion = Any  # a model's tables to draw from; their type selects its kernels
_from_the_model = by_model("leap", otherwise=sites)


@_from_the_model
def make_motion(walk: Walk, leap: int) -> Motion:
    """For leaps of up to this many steps."""


@_from_the_model
def grow_subtrees(motion: Motion, work: Workspace, count: int, leaves: Floats) -> int:
    """Grow the first `count` origins in `work` for their durations, which uses both up. Fill
    `leaves` with depths and `work.parents` with the origin of each, and return their number."""


@_from_the_model
def draw_spine(
    motion: Motion, frame: Frame, work: Workspace, start: float, end: float, steps: int
) -> int:
    """Draw a line of descent between two depths, weighed by the mean number of such lines. Put the
    origin and duration of each subtree that parts from it in `work`, and return their number."""


@_from_the_model
def chance_to_reach(motion: Motion, row: Row, depth: float) -> float:
    """U: the probability that a free particle here has a descendant at the tip or beyond."""


@_from_the_model
def chance_to_pass(motion: Motion, row: Row, depth: float) -> float:
    """The probability that it has one beyond the tip."""


@_from_the_model
def weigh_ends(
    motion: Motion, frame: Frame, row: Row, steps: int, offset: float, first: int, weights: Floats
) -> None:
    """Fill in G R for the sites from `first` on, which lies `offset` deeper than the leap's start.
    R is the chance that the best descendant of a particle there ends exactly at the tip."""


@_from_the_model
def weigh_low_ends(
    motion: Motion, frame: Frame, row: Row, steps: int, start: float, weights: Floats
) -> int:
    """The same behind the front, from a row with the tip's left tail. Returns the first site."""


@_from_the_model
def pick_end(motion: Motion, stream: Words, weights: Floats, cumulative: Floats) -> float:
    """Draw from those weights how far behind the first site the leap ends."""


@_from_the_model
def draw_shift(
    motion: Motion, frame: Frame, stream: Words, steps: int, first: int, cumulative: Floats
) -> float:
    """How much deeper a line ends after this many steps, under the frame's tilt. On sites, that is
    `first + k` or less with the probability below[k]."""


@_from_the_model
def draw_part(
    motion: Motion, rng: np.random.Generator, total: float, early: Shifts, late: Shifts
) -> float:
    """The first of two shifts with these laws, given their sum."""


@_from_the_model
def offspring_in_cell(motion: Motion, grid: Grid, site: int, low: float, high: float) -> float:
    """G, from a site into the cell between two edges."""


@_from_the_model
def depth_in_cell(motion: Motion, point: float, high: float) -> float:
    """Of a particle that was drawn at a point of the cell that ends at `high`."""
