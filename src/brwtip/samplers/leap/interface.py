"""What a model must tell the leap sampler: how free particles move, and where they can stand.

The functions here are only declarations. A call goes to the function of the same name in
`models/<model>/leap.py`, and the type of its first argument tells which model that is. Every model
provides the first three. If its particles stand on sites, it gets the others from `sites.py`.

Depths and shifts are in sites. A subtree is the free offspring of one particle over a leap, and G
is its mean number of leaves by displacement. U and R are the probabilities that the best descendant
of a free particle ends at the tip or beyond, and exactly at the tip.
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

# A model's own NamedTuple of tables to draw from. Its type selects the model's kernels.
Motion = Any
_from_the_model = by_model("leap", otherwise=sites)


@_from_the_model
def make_motion(walk: Walk, leap: int) -> Motion:
    """Return the model's tables for drawing subtrees and spines of up to `leap` steps."""


@_from_the_model
def grow_subtrees(motion: Motion, work: Workspace, count: int, leaves: Floats) -> int:
    """Grow `count` free subtrees, and return their total number of leaves.

    Subtree i starts at the depth `work.origins[i]` and lasts `work.durations[i]` steps. The leaves'
    depths go into `leaves`, and for each leaf the index of its subtree into `work.parents`. A model
    may overwrite `work.queue`, and the origins and durations after the first `count`.
    """


@_from_the_model
def draw_spine(
    motion: Motion, frame: Frame, work: Workspace, start: float, end: float, steps: int
) -> int:
    """Draw a line of descent from depth `start` to depth `end`, over this many steps.

    Each possible line has a probability in proportion to the mean number of such lines in a free
    subtree. The siblings born along it start subtrees of their own, whose depths and remaining
    steps go into `work.origins` and `work.durations`. Returns the number of those siblings.
    """


@_from_the_model
def chance_to_reach(motion: Motion, row: Row, depth: float) -> float:
    """Return U, the probability that a free particle here has a descendant at the tip or beyond."""


@_from_the_model
def chance_to_pass(motion: Motion, row: Row, depth: float) -> float:
    """Return the probability that a free particle here has a descendant strictly beyond the tip."""


@_from_the_model
def weigh_ends(
    motion: Motion, frame: Frame, row: Row, steps: int, offset: float, first: int, weights: Floats
) -> None:
    """Fill `weights` with G R, up to a common factor, for the sites where a winner may land.

    Entry k is for the site `first + k`. G is for a leap of `steps` steps that starts at the depth
    `first - offset`, and R is taken from `row`, the tilted row at the end of the leap.
    """


@_from_the_model
def weigh_low_ends(
    motion: Motion, frame: Frame, row: Row, steps: int, start: float, weights: Floats
) -> int:
    """Fill `weights` as `weigh_ends` does, for a winner for which the tip is behind the front.

    There u has nearly levelled off, and its differences are lost in rounding. So R is taken from
    the lower tail, which `row` must hold. The leap starts at the depth `start`. Returns the site of
    the first weight.
    """


@_from_the_model
def pick_end(motion: Motion, stream: Words, weights: Floats, cumulative: Floats) -> float:
    """Draw where a winner lands, and return how many sites behind the first weight's site it is.

    `weights` come from `weigh_ends` or `weigh_low_ends`, and `cumulative` from `draws.accumulate`.
    """


@_from_the_model
def draw_shift(
    motion: Motion, frame: Frame, stream: Words, steps: int, first: int, cumulative: Floats
) -> float:
    """Draw how many sites deeper a line ends after `steps` steps, under the frame's tilt.

    A model on sites uses the tabulated law: the shift is `first + k` or less with the probability
    `cumulative[k]`.
    """


@_from_the_model
def draw_part(
    motion: Motion, rng: np.random.Generator, total: float, early: Shifts, late: Shifts
) -> float:
    """Draw the first of two independent shifts with these laws, given that they sum to `total`."""


@_from_the_model
def offspring_in_cell(motion: Motion, grid: Grid, site: int, low: float, high: float) -> float:
    """Return the mean number of leaves with a depth in (low, high], for a subtree from `site`."""


@_from_the_model
def depth_in_cell(motion: Motion, point: float, high: float) -> float:
    """Return the depth of a particle that was drawn at `point`, in the cell that ends at `high`."""
