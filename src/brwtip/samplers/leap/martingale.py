"""The martingale weight of a plain particle near the front, measured from the FKPP table.

A particle's martingale weight is its mean contribution to any late count. That is H / (1 - U),
where H solves the FKPP equation linearised around u: H is what a small change of u turns into. Deep
in the field, H equals a solution L of the linear equation, that of free particles. Nearer to the
tip the weight is larger than L, because a particle that is there has already been spared the
refused branchings on the way.

A stride conserves L, so `strides.py` converts masses by the ratio of the weight to L, at the start
and back at the end. That ratio depends on U alone, because the front keeps its shape. So
`stride_tables.py` has it measured once, here. See docs/method.md, "Strides".
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row, make_row
from brwtip.fkpp.slabs import rows_from
from brwtip.fkpp.table import Table
from brwtip.problem.cost import LEAPS_PER_SLAB
from brwtip.problem.walks import Walk
from brwtip.support.arrays import Floats
from brwtip.support.jit import inlined

# The front has its shape once γ0² times the variance of a line of descent has grown to this.
_SETTLING_VARIANCE = 200
_USABLE_SHARE = 0.75  # The measurement must end within this share of the table's steps.
_PERTURBATION = 1e-6  # The share by which u is lowered to obtain H.
_PHASES = 8  # This many rows are used, in which the front takes different places between sites.
_FITTED_BELOW = 3e-4  # L is fitted where U is under this share of the survival probability.
_FITTED_E_FOLDS = 24  # The fit extends over this many times 1 / γ0,
_FITTED_SITES = 16  # and over at least this many sites.
_DEGREE = 7  # The degree of the polynomial that stands for L exp(γ0 y), at the depth y.
# Where U is under this share of the survival probability, the fit's errors would show in the
# excess.
_LEAST_CHANCE = 1e-4
_LARGEST_RATIO = 3  # A site is left out if its martingale weight is this many times L, or more.
_FORBIDDING_EXCESS = 1e9  # This excess fails the limit that strides set on the ratio.
_LOG_STEP = 0.25  # The step in -ln U of the arrays in `MartingaleWeights`.
_LOG_RANGE = 20  # The value of -ln U at which those arrays end.


class MartingaleWeights(NamedTuple):
    """Two functions of U, tabulated in even steps of -ln U from 0, for `interpolate_in_u`."""

    excess: Floats  # A particle's martingale weight is L (1 + excess U).
    # At a distance y deeper, the martingale weight is in proportion to (e_folds + γ0 y) exp(-γ0 y).
    e_folds: Floats


@inlined
def interpolate_in_u(values: Floats, chance: float) -> float:
    """Return the value of an array of `MartingaleWeights` at U = `chance`.

    The interpolation is linear in ln U, and is constant beyond the ends of the array.
    """
    # The place stays just short of the last index, so that entry k + 1 exists.
    place = min(max(-math.log(max(chance, 1e-300)), 0.0) / _LOG_STEP, len(values) - 1.001)
    k = int(place)
    return values[k] + (place - k) * (values[k + 1] - values[k])


@inlined
def weight_ratio(martingale: MartingaleWeights, chance: float) -> float:
    """Return the ratio of a particle's martingale weight to L, at U = `chance`."""
    return 1 + chance * interpolate_in_u(martingale.excess, chance)


def _holds_the_front(row: Row) -> bool:
    """Return whether the row extends back to where u levels off at the survival probability."""
    return bool((row.tail > 0.999 * row.survival).any())


def _weights_by_site(walk: Walk, frame: Frame, row: Row, perturbed: Row) -> Floats:
    """Return U, the excess and the e-folds near the front, as an array of shape (3, sites).

    `perturbed` is the same row from a run with u slightly lowered, so that their difference is H.
    """
    tilt = walk.critical_tilt
    # Sites are numbered by k from the middle of the front, and the fit starts at k = `fitted`.
    start = np.flatnonzero(row.tail > row.survival / 2)[-1]
    fitted = int(np.argmax(row.tail[start:] < _FITTED_BELOW * row.survival))
    k = np.arange(fitted + max(math.ceil(_FITTED_E_FOLDS / tilt), _FITTED_SITES))
    change = row.values[start + k] - perturbed.values[start + row.first - perturbed.first + k]
    change *= np.exp((tilt - frame.tilt) * k)  # This is H, under the tilt γ0.
    chances = row.values[start + k] * np.exp(row.log_scale - frame.tilt * (start + k))

    # Where U is small, H is a smooth L plus a term in U L. Under the tilt, the first is fitted by a
    # polynomial in x, and the second by a quadratic times exp(-x). The polynomial is then continued
    # to the sites nearer to the front.
    x = tilt * (k - fitted)
    polynomials = chebvander(2 * x / x[-1] - 1, _DEGREE)
    terms = np.column_stack([polynomials, *(x**power * np.exp(-x) for power in range(3))])
    coefficients = np.linalg.lstsq(terms[fitted:], change[fitted:])[0]
    linear = polynomials @ coefficients[: _DEGREE + 1]

    # Under the tilt, the weight rises by the share γ0 y / e_folds over a distance y. That rise is
    # measured over about 2 / γ0.
    weight = change / (1 - chances)
    distance = math.ceil(2 / tilt)
    rise = np.roll(weight, -distance) / weight - 1
    usable = (weight < _LARGEST_RATIO * linear) & (k < len(k) - distance) & (rise > 0)
    excess = (weight / linear - 1) / chances
    e_folds = tilt * distance / rise
    return np.array([chances, excess, e_folds])[:, usable]


def measure_martingale_weights(table: Table) -> MartingaleWeights | None:
    """Measure the martingale weights, by replaying a stretch of the table with u slightly lowered.

    The stretch starts at a small τ, once the front has its shape. Returns None if the table is too
    short for that, or if its rows do not hold the front throughout the stretch.
    """
    walk, frame = table.question.walk, table.frame
    tilt = walk.critical_tilt
    steps = frame.leap * math.ceil(
        _SETTLING_VARIANCE / (tilt**2 * walk.variance(tilt) * frame.leap)
    )
    # The stretch starts at the end of a slab, where there is usually a checkpoint.
    slab_steps = LEAPS_PER_SLAB * frame.leap
    settled = table.checkpoints[1].step % slab_steps + slab_steps * math.ceil(steps / slab_steps)
    if settled + steps > _USABLE_SHARE * frame.steps:
        return None
    checkpoint = [row for row in table.checkpoints if row.step <= settled][-1]
    start = rows_from(frame, checkpoint, settled, frame.leap)[-1]
    if not _holds_the_front(start):
        return None

    # Lower u everywhere but where it has levelled off at the survival probability.
    lowered = start.values * (1 - _PERTURBATION)
    lowered[: len(start.tail)] *= 1 + _PERTURBATION * start.tail / start.survival
    perturbed = make_row(frame, start.step, start.first, start.log_scale, lowered, start.survival)
    rows = rows_from(frame, start, start.step + steps, frame.leap)
    perturbed_rows = rows_from(frame, perturbed, start.step + steps, frame.leap)
    if not _holds_the_front(rows[-1]):
        return None

    # Pool the sites of the last few rows, by falling U.
    pairs = zip(rows[-_PHASES:], perturbed_rows[-_PHASES:], strict=True)
    found = np.concatenate([_weights_by_site(walk, frame, *pair) for pair in pairs], axis=1)
    chances, excess, e_folds = found[:, np.argsort(-found[0])]
    logs = np.arange(0, _LOG_RANGE, _LOG_STEP)
    reliable = chances > _LEAST_CHANCE * start.survival
    # Where U is larger than on any of those sites, L may be negative, so no wall may stand there.
    excess = np.interp(logs, -np.log(chances[reliable]), excess[reliable], left=_FORBIDDING_EXCESS)
    return MartingaleWeights(excess, np.interp(logs, -np.log(chances), e_folds))
