"""The constants of the leap sampler, all derived from the model."""

import math
from typing import NamedTuple

import numpy as np
from scipy.stats import binom

from brwtip.arrays import Floats, Words
from brwtip.fkpp.convolution import WIDE
from brwtip.fkpp.table import Table
from brwtip.physics.spec import Spec
from brwtip.physics.walks import LatticeWalk, Walk
from brwtip.samplers.leap.bits import alias_table

_SIGMAS_PER_NODE = 1.55  # aliasing in the node quadrature is exp(-2π² 1.55²)
_TAP_FLOOR = 1e-9
_DROP_SIGMAS = 5.5
_DROP_E_FOLDS = 16
_ALERT_E_FOLDS = 8
_ALERT_BRANCHINGS = 20
_FINAL_BRANCHINGS = 2


class Motion(NamedTuple):
    """How a free particle moves and branches."""

    continuous: bool
    fair: bool  # left and right are equally likely
    waits: Words  # alias table: jumps before the next branching
    rights: Words  # alias tables, by number of jumps: how many go right
    masks: Words  # by number of jumps: that many low bits
    pair_odds: float  # of two branchings against a left and a right jump, on a size-biased path
    sigma: float  # bbm: sites per √step
    branch_rate: float  # bbm: per step


class FieldLaw(NamedTuple):
    """The mean field. Its entry i holds mass × exp(-decay i), with node 0 at its leading edge."""

    spacing: int  # sites from node to node
    decay: float
    unit: Floats  # by node: exp(-decay i), the entry of a single particle
    ahead: int  # nodes that a leap can carry mass towards the tip
    taps: Floats
    deposits: Floats  # by site within a node: what one particle there adds
    site_taps: Floats  # untilted mean offspring by site, from `reach` nearer to `reach` deeper
    branchings: float  # in a leap


class Schedule(NamedTuple):
    """When a node counts as crowded, and how deep anything is kept."""

    threshold: float
    alert_steps: int
    alert_sites: float
    final_steps: int
    span: float  # the largest window, in sites
    drop_spread: float
    drop_margin: float


def make_motion(walk: Walk, leap: int) -> Motion:
    if not isinstance(walk, LatticeWalk):
        unused = np.zeros((1, 1), np.uint64)
        sigma = math.sqrt(walk.variance(0))
        return Motion(True, True, unused[0], unused, unused[0], 0.0, sigma, walk.dt)
    counts = np.arange(leap + 1)
    waits: Floats = (1 - walk.p_branch) ** counts.astype(float)
    waits[:leap] *= walk.p_branch
    p_right = walk.p_right / (walk.p_left + walk.p_right)
    return Motion(
        continuous=False,
        fair=walk.p_left == walk.p_right,
        waits=alias_table(waits),
        rights=np.array([alias_table(binom.pmf(counts, jumps, p_right)) for jumps in counts]),
        masks=np.array([2**jumps - 1 for jumps in range(leap + 1)], np.uint64),
        pair_odds=4 * walk.p_branch**2 / (walk.p_left * walk.p_right),
        sigma=0.0,
        branch_rate=0.0,
    )


def _node_spacing(walk: Walk, leap: int) -> int:
    """Odd, so that nodes sample even and odd sites alike."""
    sigma = math.sqrt(leap * min(walk.variance(0), walk.variance(walk.critical_tilt)))
    return max(1, int((sigma / _SIGMAS_PER_NODE - 1) // 2) * 2 + 1)


def make_field_law(spec: Spec, table: Table, nodes: int) -> FieldLaw:
    walk, frame = spec.walk, table.frame
    leap, spacing = frame.leap, _node_spacing(walk, frame.leap)
    # Any tilt gives the same masses. This one follows ln n, to keep entries within range.
    chord = frame.steps * walk.log_growth(0) / max(spec.sites_within(spec.delta_x[-1]), 1)
    tilt = min(walk.wake_tilt(frame.speed), chord)

    # Taps are cut and normalised under the front's tilt, where an error would compound.
    critical = walk.critical_tilt
    shape, reach = walk.kernel(leap, critical), walk.reach(leap, critical)
    deeper = np.arange(-reach, reach + 1)
    log_growth = leap * walk.log_growth(critical)
    site_taps = shape * np.exp(log_growth + critical * deeper)
    matters = deeper[np.maximum(shape, site_taps / site_taps.sum()) > _TAP_FLOOR]
    ahead = math.ceil(-matters[0] / spacing)
    count = -(-(ahead + matters[-1] // spacing + 1) // WIDE) * WIDE
    targets = (np.arange(count) - ahead) * spacing

    def spread(site: int) -> Floats:
        weights = np.interp(targets - site, deeper, shape, left=0, right=0)
        untilted = np.exp(log_growth + critical * (targets - site) - tilt * targets)
        return np.asarray(weights / weights.sum() * untilted)

    exponents = -tilt * spacing * np.arange(nodes)
    return FieldLaw(
        spacing=spacing,
        decay=tilt * spacing,
        unit=np.where(exponents > -690, np.exp(np.maximum(exponents, -690)), 0.0),
        ahead=ahead,
        taps=spread(0)[::-1].copy(),
        deposits=np.array([spread(site - spacing // 2) for site in range(spacing)]),
        site_taps=site_taps,
        branchings=leap * walk.log_growth(0),
    )


def make_schedule(spec: Spec) -> Schedule:
    walk = spec.walk
    tilt = walk.critical_tilt
    assert spec.threshold is not None
    return Schedule(
        threshold=spec.threshold,
        alert_steps=round(_ALERT_BRANCHINGS / walk.log_growth(0)),
        alert_sites=_ALERT_E_FOLDS / tilt,
        final_steps=round(_FINAL_BRANCHINGS / walk.log_growth(0)),
        span=float(spec.sites_within(spec.delta_x[-1])),
        drop_spread=_DROP_SIGMAS * math.sqrt(max(map(walk.variance, np.linspace(0, tilt, 9)))),
        drop_margin=_DROP_E_FOLDS / tilt,
    )
