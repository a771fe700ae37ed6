"""What a plain particle near the front is worth, beyond what a linear equation would say.

A particle's worth is its mean contribution to any late count. That is H / (1 - U), where H solves
the FKPP equation linearised around u: H is what a small change of u turns into. Deep in the field,
H is a solution of the free equation, L. Nearer to the tip it is larger than L, since a particle
that is there has already been spared the refusals on the way. Strides keep L, and so must convert
to it and back. The ratio of the two depends on U alone, because the front keeps its shape.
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

_SETTLING_VARIANCE = 200  # γ0² times the variance of a line, after which the front has its shape
_PERTURBATION = 1e-6
_PHASES = 8  # rows, among which the front takes different places between the sites
_FITTED_BELOW, _FITTED_E_FOLDS, _FITTED_SITES, _DEGREE = 3e-4, 24, 16, 7
_LEAST_CHANCE, _LARGEST_RATIO = 1e-4, 3  # below the first, the fit's errors would show
_LOG_STEP, _LOG_RANGE = 0.25, 20  # of the tables, in -ln U


class MartingaleWeights(NamedTuple):
    """The arrays are by -ln U, in even steps from 0."""

    excess: Floats  # the ratio of a particle's worth to L, less 1, over U
    # A distance y deeper, the worth is in proportion to (e_folds + γ0 y) exp(-γ0 y).
    e_folds: Floats


@inlined
def interpolate_in_u(values: Floats, chance: float) -> float:
    """One of the arrays of `Worths`, where U has this value."""
    place = min(max(-math.log(max(chance, 1e-300)), 0.0) / _LOG_STEP, len(values) - 1.001)
    k = int(place)
    return values[k] + (place - k) * (values[k + 1] - values[k])


@inlined
def weight_ratio(martingale: MartingaleWeights, chance: float) -> float:
    return 1 + chance * interpolate_in_u(martingale.excess, chance)


def _holds_the_front(row: Row) -> bool:
    return bool((row.tail > 0.999 * row.survival).any())


def _weights_by_site(walk: Walk, frame: Frame, row: Row, perturbed: Row) -> Floats:
    """For the sites near the front: U, the excess, and the e-folds."""
    tilt, start = walk.critical_tilt, np.flatnonzero(row.tail > row.survival / 2)[-1]
    fitted = int(np.argmax(row.tail[start:] < _FITTED_BELOW * row.survival))
    k = np.arange(fitted + max(math.ceil(_FITTED_E_FOLDS / tilt), _FITTED_SITES))
    change = row.values[start + k] - perturbed.values[start + row.first - perturbed.first + k]
    change *= np.exp((tilt - frame.tilt) * k)  # H, under the tilt γ0
    chances = row.values[start + k] * np.exp(row.log_scale - frame.tilt * (start + k))
    # Where U is small, H is a smooth L and a term in U L.
    x = tilt * (k - fitted)
    polynomials = chebvander(2 * x / x[-1] - 1, _DEGREE)
    terms = np.column_stack([polynomials, *(x**power * np.exp(-x) for power in range(3))])
    linear = polynomials @ np.linalg.lstsq(terms[fitted:], change[fitted:])[0][: _DEGREE + 1]
    weight, ahead = change / (1 - chances), math.ceil(2 / tilt)
    rise = np.roll(weight, -ahead) / weight - 1
    usable = (weight < _LARGEST_RATIO * linear) & (k < len(k) - ahead) & (rise > 0)
    return np.array([chances, (weight / linear - 1) / chances, tilt * ahead / rise])[:, usable]


def measure_martingale_weights(table: Table) -> MartingaleWeights | None:
    """From an early stretch of the table, gone through again with u slightly lowered. None if the
    front does not settle while the table holds it."""
    walk, frame = table.question.walk, table.frame
    tilt = walk.critical_tilt
    steps = frame.leap * math.ceil(
        _SETTLING_VARIANCE / (tilt**2 * walk.variance(tilt) * frame.leap)
    )
    slab = LEAPS_PER_SLAB * frame.leap  # at the end of one there is usually a checkpoint
    settled = table.checkpoints[1].step % slab + slab * math.ceil(steps / slab)
    if settled + steps > 0.75 * frame.steps:
        return None
    earlier = [row for row in table.checkpoints if row.step <= settled][-1]
    if not _holds_the_front(start := rows_from(frame, earlier, settled, frame.leap)[-1]):
        return None
    lowered = start.values * (1 - _PERTURBATION)
    lowered[: len(start.tail)] *= 1 + _PERTURBATION * start.tail / start.survival
    perturbed = make_row(frame, start.step, start.first, start.log_scale, lowered, start.survival)
    rows = [rows_from(frame, each, start.step + steps, frame.leap) for each in (start, perturbed)]
    if not _holds_the_front(rows[0][-1]):
        return None
    pairs = zip(*(each[-_PHASES:] for each in rows), strict=True)
    found = np.concatenate([_weights_by_site(walk, frame, *pair) for pair in pairs], axis=1)
    chances, excess, e_folds = found[:, np.argsort(-found[0])]
    logs, reliable = np.arange(0, _LOG_RANGE, _LOG_STEP), chances > _LEAST_CHANCE * start.survival
    # Where U is larger than on any of those sites, L may be negative: no wall may stand there.
    excess = np.interp(logs, -np.log(chances[reliable]), excess[reliable], left=1e9)
    return MartingaleWeights(excess, np.interp(logs, -np.log(chances), e_folds))
