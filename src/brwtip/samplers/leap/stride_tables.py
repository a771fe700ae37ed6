"""What strides need to know in advance: how long they may be, and how they spread mass.

A stride crosses many leaps at once; `strides.py` explains how. Its *length* is a whole number of
*units*, and a unit is a fixed number of leaps. `batch.py` calls `make_strides`, which tabulates for
every length how far the field and a winner move. See docs/method.md, "Strides".
"""

import math
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.convolution import WIDE
from brwtip.fkpp.shifts import Shifts, leap_shifts
from brwtip.fkpp.table import Table
from brwtip.problem.cost import LEAPS_PER_SLAB
from brwtip.problem.spec import Spec
from brwtip.samplers.leap.martingale import MartingaleWeights, measure_martingale_weights
from brwtip.samplers.leap.moments import subtree_moments
from brwtip.samplers.leap.nodes import Grid, largest_ripple
from brwtip.samplers.leap.tuning import Tuning
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import inlined

# The law of a shift is cut at this share of its peak, which for a Gaussian is at six standard
# deviations.
SHIFT_FLOOR = 1e-8
_LEAST_LEAPS = 4  # A stride of fewer leaps would save nothing.
_MOST_RIPPLE = 0.1  # A stride may leave at most this share of a wave of four nodes or fewer.
_SHORT_TIME = 1e-3  # The rate of the branching noise is measured over this many steps.


class Limits(NamedTuple):
    """The conditions for taking a stride. Looser ones make the sampler faster, and biased."""

    share_of_time_left: float = 1 / 8  # A stride lasts at most this share of the time until T.
    # A winner is taken to come nearer to the tip by at most this many standard deviations of its
    # shift over the stride.
    winner_sigmas: float = 3.5
    winner_mass: float = 1e3  # The field must have more than this mass on a node that far ahead.
    wall_ratio: float = 1.3  # At the wall, `martingale.weight_ratio` may be at most this.


LIMITS = Limits()


class Strides(NamedTuple):
    """The constants and tables of strides. A stride of length n lasts n × `unit` leaps.

    The first index of every array is the length n. If no stride is possible, they hold only n = 0.
    """

    limits: Limits  # The conditions for taking a stride.
    unit: int  # The number of leaps in the shortest stride, which is a whole number of rounds.
    round_leaps: int  # The number of leaps in a round.
    variance: float  # The variance of a line that keeps up with the front, in sites² for a step.
    speed: float  # The speed of the front, in sites for a step.
    tilt: float  # γ0, for a site.
    # The relative variance that branching adds to a particle's martingale weight in the time
    # 2 / (γ0² variance). `strides.wall_at` turns it into the size of a cluster.
    noise: float
    martingale: MartingaleWeights  # The martingale weights near the front.
    # The law of the field's shift, in nodes and under the tilt γ0. A positive shift leads deeper.
    first: Ints  # The least shift.
    width: Ints  # The number of possible shifts.
    cumulative: Floats  # Entry [n, k] is the probability of a shift of first[n] + k or less.
    taps: Floats  # The same law under the field's own tilt, reversed and padded for `convolve`.
    # The law of a winner's shift, in the same form, but in sites and under the table's tilt.
    first_site: Ints
    site_width: Ints
    site_cumulative: Floats


def _by_length(laws: list[Shifts]) -> tuple[Ints, Ints, Floats]:
    """Return the least shift, the number of shifts and the distribution function of each law.

    The distribution functions are the rows of one array, which are padded with ones.
    """
    widths = np.array([len(law.weights) for law in laws])
    cumulative = np.ones((len(laws), widths.max()))
    for row, law in zip(cumulative, laws, strict=True):
        row[: len(law.weights) - 1] = np.cumsum(law.weights)[:-1]
    return np.array([law.first for law in laws]), widths, cumulative


@inlined
def most_steps(limits: Limits, variance: float, lag: float, steps_left: int) -> float:
    """Return the largest number of steps that a stride may last at this time.

    A line of descent may have to fall behind the front at the speed `lag`, in sites for a step. The
    laws of the shifts are cut, and must still hold such a line. So a stride ends by the time that
    this lag amounts to one standard deviation, which is after variance / lag² steps.
    """
    return min(limits.share_of_time_left * steps_left, variance / max(lag * lag, 1e-300))


def _least_leaps(on_nodes: Shifts) -> float:
    """Return the fewest leaps that a stride may last, given the law of one leap's shift in nodes.

    Mass must have spread smoothly over the nodes, so that a wall can stand among them.
    """
    # The bound keeps the result finite if ripples never fade.
    log_fading = min(math.log(largest_ripple(on_nodes.weights)), -1e-9)
    return max(_LEAST_LEAPS, math.log(_MOST_RIPPLE) / log_fading)


def make_strides(spec: Spec, table: Table, grid: Grid, tuning: Tuning) -> Strides:
    """Return the constants and tables of strides for an ensemble, given its tilted table."""
    walk, frame = spec.walk, table.frame
    tilt = walk.critical_tilt
    variance = walk.variance(tilt)

    # Find the law of one leap's shift in nodes, by changing the tilt from the field's to γ0.
    retilt = tilt * grid.spacing - grid.decay
    weights = grid.taps[::-1] * np.exp(-retilt * np.arange(len(grid.taps)))
    on_nodes = Shifts(-grid.ahead, weights / weights.sum())

    # Find the unit, and the greatest length. No stride is longer than a slab.
    round_leaps = math.ceil(tuning.round_steps / frame.leap)
    unit = round_leaps * math.ceil(min(_least_leaps(on_nodes), 2 * LEAPS_PER_SLAB) / round_leaps)
    lag = tuning.widest_window / frame.steps + frame.speed - walk.front_speed
    most_leaps = min(most_steps(LIMITS, variance, lag, frame.steps) / frame.leap, LEAPS_PER_SLAB)
    martingale = None
    # Rare long jumps would clear the wall, and land where the linear equation does not hold.
    if most_leaps >= unit and not walk.has_long_jumps:
        martingale = measure_martingale_weights(table)
    longest = int(most_leaps // unit) if martingale else 0

    def laws_by_length(one_leap: Shifts) -> list[Shifts]:
        """Return the laws of the shift over 0, 1, ..., `longest` units."""
        one_unit = one_leap.up_to(unit if longest else 0, SHIFT_FLOOR**2)[-1]
        return one_unit.up_to(longest, SHIFT_FLOOR)

    laws = laws_by_length(on_nodes)
    first, width, cumulative = _by_length(laws)
    taps = np.zeros((len(laws), math.ceil(width.max() / WIDE) * WIDE))
    for row, (_, weights) in zip(taps, laws, strict=True):
        row[: len(weights)] = (weights * np.exp(retilt * np.arange(len(weights))))[::-1]
    first_site, site_width, site_cumulative = _by_length(laws_by_length(leap_shifts(frame)))
    squares, pairs = subtree_moments(walk, _SHORT_TIME, spec.crowd)
    return Strides(
        limits=LIMITS,
        unit=unit,
        round_leaps=round_leaps,
        variance=variance,
        speed=walk.front_speed,
        tilt=tilt,
        noise=(squares + pairs - 1) / _SHORT_TIME * 2 / (tilt**2 * variance),
        # Kernels need arrays here even if there are no strides.
        martingale=martingale or MartingaleWeights(np.zeros(2), np.zeros(2)),
        first=first,
        width=width,
        cumulative=cumulative,
        taps=taps,
        first_site=first_site,
        site_width=site_width,
        site_cumulative=site_cumulative,
    )
