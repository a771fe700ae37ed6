"""What strides need to know in advance: how long they may be, and how they spread mass."""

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
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.tuning import Tuning
from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import inlined

SHIFT_FLOOR = 1e-8  # of the peak; a Gaussian is cut at six standard deviations
_LEAST_LEAPS = 4  # a shorter stride would save nothing
_MOST_RIPPLE = 0.1  # the most that it may leave of a wave of four nodes or fewer
_SHORT_TIME = 1e-3  # steps


class Limits(NamedTuple):
    """When a stride may be taken. Looser ones make the sampler faster, and biased."""

    share_of_time_left: float = 1 / 8
    winner_sigmas: float = 3.5  # of the stride, by which the winner may come nearer to the tip
    winner_mass: float = 1e3  # that the field must still have on a node there
    wall_ratio: float = 1.3  # on the wall, of the two worths in `worths.py`


LIMITS = Limits()


class Strides(NamedTuple):
    """A stride of length n lasts n units. Arrays are by n; where none is valid they end at 0."""

    limits: Limits
    unit: int  # leaps
    round_leaps: int
    variance: float  # of a line that keeps up with the front, in sites and for a step
    speed: float  # of the front, in sites a step
    tilt: float  # γ0, by site
    noise: float  # of branching; `wall_at` in `strides.py` makes it the size of a burst
    martingale: MartingaleWeights
    # The field, by node. Under the tilt γ0, mass moves by `first + k` nodes or fewer with the
    # probability below[k]. `taps` spread the field's entries so, in reverse order.
    first: Ints
    width: Ints
    cumulative: Floats
    taps: Floats
    # The winner, by site, and under the table's tilt.
    first_site: Ints
    site_width: Ints
    site_cumulative: Floats


def _by_length(laws: list[Shifts]) -> tuple[Ints, Ints, Floats]:
    """First shifts, widths, and running sums of the weights."""
    widths = np.array([len(law.weights) for law in laws])
    cumulative = np.ones((len(laws), widths.max()))
    for row, law in zip(cumulative, laws, strict=True):
        row[: len(law.weights) - 1] = np.cumsum(law.weights)[:-1]
    return np.array([law.first for law in laws]), widths, cumulative


@inlined
def most_steps(limits: Limits, variance: float, lag: float, steps_left: int) -> float:
    """The longest stride at this time. A line may have to fall behind the front at the speed
    `lag`, and the kernels, which are cut, must still hold it."""
    return min(limits.share_of_time_left * steps_left, variance / max(lag * lag, 1e-300))


def _least_leaps(on_nodes: Shifts) -> float:
    """Until mass has spread smoothly over the nodes, so that a wall can stand among them."""
    ripple = abs(np.fft.rfft(on_nodes.weights, 2048)[512:]).max()
    return max(_LEAST_LEAPS, math.log(_MOST_RIPPLE) / min(math.log(ripple), -1e-9))


def make_strides(spec: Spec, table: Table, grid: Grid, tuning: Tuning) -> Strides:
    walk, frame, tilt = spec.walk, table.frame, spec.walk.critical_tilt
    retilt = tilt * grid.spacing - grid.decay
    weights = grid.taps[::-1] * np.exp(-retilt * np.arange(len(grid.taps)))
    on_nodes = Shifts(-grid.ahead, weights / weights.sum())
    variance, round_leaps = walk.variance(tilt), math.ceil(tuning.round_steps / frame.leap)
    unit = round_leaps * math.ceil(min(_least_leaps(on_nodes), 2 * LEAPS_PER_SLAB) / round_leaps)
    lag = tuning.widest_window / frame.steps + frame.speed - walk.front_speed
    leaps = min(most_steps(LIMITS, variance, lag, frame.steps) / frame.leap, LEAPS_PER_SLAB)
    # Rare long jumps would clear the wall, and land where the linear equation does not hold.
    martingale = (
        measure_martingale_weights(table) if leaps >= unit and not walk.has_long_jumps else None
    )
    count = int(leaps // unit) if martingale else 0

    def of_units(leap: Shifts) -> list[Shifts]:
        return leap.up_to(unit if count else 0, SHIFT_FLOOR**2)[-1].up_to(count, SHIFT_FLOOR)

    laws = of_units(on_nodes)
    first, width, cumulative = _by_length(laws)
    taps = np.zeros((len(laws), -(-width.max() // WIDE) * WIDE))
    for row, (_, weights) in zip(taps, laws, strict=True):
        row[: len(weights)] = (weights * np.exp(retilt * np.arange(len(weights))))[::-1]
    squares, pairs = subtree_moments(walk, _SHORT_TIME, spec.crowd)
    return Strides(
        LIMITS,
        unit,
        round_leaps,
        variance,
        walk.front_speed,
        tilt,
        (squares + pairs - 1) / _SHORT_TIME * 2 / (tilt**2 * variance),
        martingale or MartingaleWeights(np.zeros(2), np.zeros(2)),
        first,
        width,
        cumulative,
        taps,
        *_by_length(of_units(leap_shifts(frame))),
    )
