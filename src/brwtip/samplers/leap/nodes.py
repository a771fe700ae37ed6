"""The grid of the field, and the weights that carry mass across it in one leap.

A leap spreads a particle's mean offspring as G, a bell with a standard deviation σ of some sites.
Sums over such a bell need only a node every σ or so, since their error falls as exp(-2π²
σ² / spacing²). So the field is held on nodes as far apart as its accuracy allows.

`batch.py` calls `make_grid`, and `field.py` uses the result. See docs/method.md, "The nodes".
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

_GROWTH_ERROR = 1e-5  # The error that the grid may cause in ln of a mass, in one lifetime.
_TAP_FLOOR = _GROWTH_ERROR / 100  # G is cut where a site has a smaller share, for each lifetime.
_SMALLEST_EXPONENT = -690  # Below this, at about 1e-300, `Grid.unit` is set to 0.
_WIDEST_SPACING = 1.25  # Only spacings under this many standard deviations of G are tried.
_FFT_SIZE = 2048  # Weights are padded to this length, to resolve their spectrum.


class Grid(NamedTuple):
    """The nodes of the field, and G on them. Node j lies at a depth of j × `spacing` sites.

    Entry i of a field holds its mass times exp(-decay i), so that masses can pass 1e308.
    """

    spacing: int  # The number of sites from one node to the next.
    decay: float  # The tilt of the field's entries, for each node.
    unit: Floats  # For each entry i, what one particle amounts to there: exp(-decay i).
    ahead: int  # The number of nodes by which a leap can carry mass towards the tip.
    taps: Floats  # The row of `deposits` for a parent exactly on a node, reversed for `convolve`.
    # G under the field's tilt, with the shape (spacing, len(taps)). Row s is for a parent that is
    # s - spacing // 2 sites behind a node, and column k for the node k - ahead nodes deeper.
    deposits: Floats
    # G on sites and without a tilt, from the largest displacement towards the tip to the largest
    # away from it.
    site_taps: Floats
    branchings: float  # The length of a leap, in lifetimes.
    refusal: float  # The constant r: a leap multiplies mass by exp(-r U) at each of its ends.


class _Spread(NamedTuple):
    """G, without a tilt, on a grid with one particular spacing."""

    spacing: int  # The number of sites from one node to the next.
    ahead: int  # The number of nodes by which a leap can carry mass towards the tip.
    moves: Ints  # How many sites deeper each node is than the parent, indexed as `Grid.deposits`.
    on_nodes: Floats  # The mean number of leaves that each of those nodes receives.
    on_sites: Floats  # G on sites, as in `Grid.site_taps`.

    @property
    def depths(self) -> Floats:
        """The number of sites by which each column's node is deeper than the parent's node."""
        return np.asarray((np.arange(self.on_nodes.shape[1]) - self.ahead) * self.spacing, float)


def largest_ripple(weights: Floats) -> float:
    """Return the most that a convolution with `weights` leaves of a ripple's amplitude.

    A ripple is a wave with a period of four entries or fewer.
    """
    return float(abs(np.fft.rfft(weights, _FFT_SIZE)[_FFT_SIZE // 4 :]).max())


def _forgets_ripples(walk: Walk) -> bool:
    """Return whether a preference for some sites fades by e^-2 or more in a lifetime."""
    return largest_ripple(walk.kernel(1, walk.critical_tilt)) < math.exp(-2 * walk.log_growth(0))


def _without_ripples(shape: Floats) -> Floats:
    """Return a law on sites without its waves of a period of about four sites or fewer.

    A single particle's offspring may favour every second or third site. In a crowd, parents stand
    on all sites, and that preference averages out. Widely spaced nodes would mistake it for a slow
    wave.
    """
    waves = np.fft.rfft(shape)
    waves[len(waves) // 2 :] = 0
    return np.maximum(np.fft.irfft(waves, len(shape)), 0)


def _spread_on(walk: Walk, leap: int, spacing: int) -> _Spread:
    """Return G for a leap of `leap` steps, on nodes that are `spacing` sites apart.

    G is sampled at the nodes under the tilt γ0. It is then corrected so that its growth and its
    drift are exact under that tilt, where an error would compound from leap to leap.
    """
    critical = walk.critical_tilt
    shape = walk.kernel(leap, critical)
    if spacing > 1:
        shape = _without_ripples(shape)
    max_displacement = walk.max_displacement(leap, critical)
    deeper = np.arange(-max_displacement, max_displacement + 1)
    log_growth = leap * walk.log_growth(critical)
    on_sites = shape * np.exp(log_growth + critical * deeper)

    # The nodes cover the displacements that matter with the tilt or without it. Their number is
    # rounded up to a multiple of the taps that `convolve` takes in one pass.
    floor = _TAP_FLOOR * leap * walk.log_growth(0)
    significant = deeper[np.maximum(shape, on_sites / on_sites.sum()) > floor]
    ahead = max(math.ceil(-significant[0] / spacing), 0)
    behind = max(significant[-1], 0) // spacing
    count = math.ceil((ahead + behind + 1) / WIDE) * WIDE
    moves = (np.arange(count) - ahead) * spacing - (np.arange(spacing)[:, None] - spacing // 2)

    # A linear factor makes the mean lag behind the exact drift 0, and a constant makes the sum 1.
    weights = np.interp(moves, deeper, shape, left=0, right=0)
    lag = moves + leap * walk.drift(critical)
    weights *= 1 - lag * ((weights * lag).sum(1) / (weights * lag**2).sum(1))[:, None]
    weights /= weights.sum(axis=1, keepdims=True)
    return _Spread(spacing, ahead, moves, weights * np.exp(log_growth + critical * moves), on_sites)


def _growth_error(walk: Walk, leap: int, spread: _Spread) -> float:
    """Return the grid's error in ln of a mass, for each lifetime.

    It is the worst over the slopes that a field can have, from flat to the front's γ0.
    """
    errors = [
        np.log((spread.on_nodes * np.exp(-tilt * spread.moves)).sum(1))
        - leap * walk.log_growth(tilt)
        for tilt in np.linspace(0, walk.critical_tilt, 9)
    ]
    return float(np.abs(errors).max() / (leap * walk.log_growth(0)))


@lru_cache(maxsize=4)
def _widest_spread(walk: Walk, leap: int) -> _Spread:
    """Return G on the coarsest grid on which mass grows accurately enough.

    The spacing is odd, so that particles are born on even and odd sites alike. A walk that keeps a
    preference for some sites has a node on every site.
    """
    sigma = math.sqrt(leap * min(walk.variance(0), walk.variance(walk.critical_tilt)))
    if _forgets_ripples(walk):
        for spacing in reversed(range(3, math.ceil(_WIDEST_SPACING * sigma), 2)):
            spread = _spread_on(walk, leap, spacing)
            if _growth_error(walk, leap, spread) < _GROWTH_ERROR:
                return spread
    return _spread_on(walk, leap, 1)


def make_grid(spec: Spec, frame: Frame, nodes: int) -> Grid:
    """Return the grid for an ensemble, with room for a field of up to `nodes` entries."""
    walk = spec.walk
    spread = _widest_spread(walk, frame.leap)
    # Any tilt gives the same masses. To keep the entries within range, this one follows the rise of
    # the counts with depth, which over the widest window cannot exceed the whole population.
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
