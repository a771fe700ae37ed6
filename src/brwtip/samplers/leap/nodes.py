"""The grid of the mean field, and the weights that carry mass across it in one leap.

A leap spreads a particle's mean offspring as G, a bell some sites wide. Sums over such a bell need
only a node every standard deviation or so, since the error falls as exp(-2π² σ² / spacing²).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.convolution import WIDE
from brwtip.fkpp.frame import Frame
from brwtip.problem.spec import Spec
from brwtip.problem.walks import Walk
from brwtip.samplers.leap.moments import subtree_moments
from brwtip.support.arrays import Floats, Ints

_GROWTH_ERROR = 1e-5  # allowed in ln of a mass, for each lifetime
_TAP_FLOOR = _GROWTH_ERROR / 100
_SMALLEST_EXPONENT = -690


class Grid(NamedTuple):
    """The field's entry i holds mass × exp(-decay i), so that masses can pass 1e308."""

    spacing: int  # sites from node to node
    decay: float
    unit: Floats  # by entry: exp(-decay i), what a single particle amounts to
    ahead: int  # nodes that a leap can carry mass towards the tip
    taps: Floats
    deposits: Floats  # by site within a node: what one particle there adds
    site_taps: Floats  # G, by site, from `reach` nearer to `reach` deeper
    branchings: float  # lifetimes in a leap
    refusal: float  # a leap multiplies mass by exp(-refusal U) at each of its ends


class _Spread(NamedTuple):
    """G on a grid."""

    spacing: int
    ahead: int
    moves: Ints  # how much deeper: by site within a node, and by node from `ahead` nearer
    on_nodes: Floats  # for each of those
    on_sites: Floats

    @property
    def depths(self) -> Floats:
        return np.asarray((np.arange(self.on_nodes.shape[1]) - self.ahead) * self.spacing, float)


def _forgets_ripples(walk: Walk) -> bool:
    """Whether a preference for some sites fades by e^-2 or more in a lifetime."""
    ripples = abs(np.fft.rfft(walk.kernel(1, walk.critical_tilt), 2048)[512:])
    return bool(ripples.max() < math.exp(-2 * walk.log_growth(0)))


def _without_ripples(shape: Floats) -> Floats:
    """A lone walk may favour every second or third site. A crowd has forgotten that, and wide nodes
    would mistake it for a slow wave."""
    waves = np.fft.rfft(shape)
    waves[len(waves) // 2 :] = 0
    return np.maximum(np.fft.irfft(waves, len(shape)), 0)


def _spread_on(walk: Walk, leap: int, spacing: int) -> _Spread:
    """Growth and drift are made exact under the front's tilt, where an error would compound."""
    critical = walk.critical_tilt
    shape, max_displacement = walk.kernel(leap, critical), walk.max_displacement(leap, critical)
    shape = shape if spacing == 1 else _without_ripples(shape)
    deeper = np.arange(-max_displacement, max_displacement + 1)
    log_growth = leap * walk.log_growth(critical)
    on_sites = shape * np.exp(log_growth + critical * deeper)
    floor = _TAP_FLOOR * leap * walk.log_growth(0)
    significant = deeper[np.maximum(shape, on_sites / on_sites.sum()) > floor]
    ahead = max(math.ceil(-significant[0] / spacing), 0)
    count = -(-(ahead + max(significant[-1], 0) // spacing + 1) // WIDE) * WIDE
    moves = (np.arange(count) - ahead) * spacing - (np.arange(spacing)[:, None] - spacing // 2)
    weights = np.interp(moves, deeper, shape, left=0, right=0)
    lag = moves + leap * walk.drift(critical)
    weights *= 1 - lag * ((weights * lag).sum(1) / (weights * lag**2).sum(1))[:, None]
    weights /= weights.sum(axis=1, keepdims=True)
    return _Spread(spacing, ahead, moves, weights * np.exp(log_growth + critical * moves), on_sites)


def _growth_error(walk: Walk, leap: int, spread: _Spread) -> float:
    """The worst over the slopes that a field can have, from flat to the front's."""
    errors = [
        np.log((spread.on_nodes * np.exp(-tilt * spread.moves)).sum(1))
        - leap * walk.log_growth(tilt)
        for tilt in np.linspace(0, walk.critical_tilt, 9)
    ]
    return float(np.abs(errors).max() / (leap * walk.log_growth(0)))


@lru_cache(maxsize=4)
def _widest_spread(walk: Walk, leap: int) -> _Spread:
    """The spacing is odd, so that particles are born on even and odd sites alike."""
    sigma = math.sqrt(leap * min(walk.variance(0), walk.variance(walk.critical_tilt)))
    for spacing in reversed(range(3, math.ceil(1.25 * sigma) * _forgets_ripples(walk), 2)):
        spread = _spread_on(walk, leap, spacing)
        if _growth_error(walk, leap, spread) < _GROWTH_ERROR:
            return spread
    return _spread_on(walk, leap, 1)


def make_grid(spec: Spec, frame: Frame, nodes: int) -> Grid:
    walk = spec.walk
    spread = _widest_spread(walk, frame.leap)
    # Any tilt gives the same masses. This one follows ln n, to keep entries within range.
    steepest_slope = frame.steps * walk.log_growth(0) / max(spec.sites_within(spec.delta_x[-1]), 1)
    tilt = min(walk.wake_tilt(frame.speed), steepest_slope)
    deposits = spread.on_nodes * np.exp(-tilt * spread.depths)
    exponents = -tilt * spread.spacing * np.arange(nodes)
    return Grid(
        spacing=spread.spacing,
        decay=tilt * spread.spacing,
        unit=np.exp(exponents, where=exponents > _SMALLEST_EXPONENT, out=np.zeros(nodes)),
        ahead=spread.ahead,
        taps=deposits[spread.spacing // 2, ::-1].copy(),
        deposits=deposits,
        site_taps=spread.on_sites,
        branchings=frame.leap * walk.log_growth(0),
        refusal=subtree_moments(walk, frame.leap, spec.crowd).refusal,
    )
