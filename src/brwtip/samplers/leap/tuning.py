"""The constants of the approximation: where the field starts and ends, and the noise it gets.

All follow from the model, the threshold and the widest window. `batch.py` calls `make_tuning`, and
`evolve.py` and `exchange.py` use the result. See docs/method.md, "The edge" and "The noise".
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.problem.spec import Spec
from brwtip.samplers.leap.moments import subtree_moments
from brwtip.samplers.leap.nodes import Grid
from brwtip.support.jit import inlined

# Nodes get noise up to this many times 1 / γ0 behind the edge. The effect of a node's noise falls
# as exp(-γ0 depth).
_NOISY_E_FOLDS = 6
_DROP_SIGMAS = 5.5  # Mass is kept for this many standard deviations behind the path to the target,
_DROP_E_FOLDS = 16  # and then for this many times 1 / γ0 more.


class Clusters(NamedTuple):
    """The groups in which whole particles are born, so as to vary more than a Poisson number."""

    size: int  # The number of particles in a cluster of the smaller kind.
    larger: float  # The share of clusters that hold one particle more.
    rate: float  # The mean number of clusters for each unit of mass.


class Tuning(NamedTuple):
    """The constants of the edge, of the noise, and of the depth beyond which mass is dropped."""

    threshold: float  # The effective crowd at which the field starts.
    # Masses and U are both stored times an exponential of the depth. So the stored product of the
    # two at one node must be multiplied by this before it is added to that of the node ahead.
    fade: float
    edge_speed: float  # The number of sites by which the front, and so the edge, moves in a round.
    round_steps: int  # The number of steps from one exchange to the next.
    noise: float  # κ, the variance of a redrawn node's mass over its mean.
    clusters: Clusters  # The clusters that give newborn particles this noise.
    noisy_nodes: int  # The number of nodes, from the edge back, that are redrawn.
    widest_window: float  # The largest Δx, in sites.
    # Mass is dropped if it lies behind the path to the target by more than `drop_spread` times the
    # standard deviation of a bridge of unit variance per step, plus `drop_margin` sites.
    drop_spread: float
    drop_margin: float
    # The path to the target starts at this depth or deeper. It is -inf unless the tip is held far
    # behind the front, in which case the crowd keeps the depth of the front.
    least_start_depth: float


@inlined
def deepest_kept(tuning: Tuning, steps: int, tip: float, step: int) -> float:
    """Return the depth in sites beyond which everything is dropped, with `step` of `steps` left.

    The path to the target runs straight from the start to the far end of the widest window. A line
    of descent between those two points strays from it as a bridge does, with a variance in
    proportion to τ (T - τ) / T. Whatever lies many such deviations behind cannot catch up.
    """
    share_left = step / steps
    start_depth = max(tip, tuning.least_start_depth)
    path_depth = start_depth * share_left + tuning.widest_window * (1 - share_left)
    return path_depth + tuning.drop_spread * math.sqrt(step * (1 - share_left)) + tuning.drop_margin


def clusters_for(noise: float) -> Clusters:
    """Return clusters whose total count has a variance of `noise` times its mean.

    A Poisson number of clusters of k particles has a variance of k times its mean. For a factor
    that is not whole, the two sizes next to it are mixed. A factor under 1 cannot be had, and gives
    1.
    """
    size = max(math.floor(noise), 1)
    in_larger = max(noise - size, 0)  # This share of the particles is in the larger clusters.
    rate = (1 - in_larger) / size + in_larger / (size + 1)
    return Clusters(size, in_larger / (size + 1) / rate, rate)


def make_tuning(spec: Spec, frame: Frame, grid: Grid, is_low: bool) -> Tuning:
    """Return the constants for an ensemble. `is_low` says that its tip is far behind the front."""
    walk = spec.walk
    critical = walk.critical_tilt
    threshold = spec.crowd

    def noise_in(leaps: int) -> float:
        return subtree_moments(walk, leaps * frame.leap, threshold).noise

    if walk.has_long_jumps:
        # A long jump lands mass near the tip, where it must not move as a field for even one leap.
        leaps = 1
    else:
        # Whole particles cannot be drawn with less than Poisson's noise. So a round lasts until κ
        # has reached 1, or until a lifetime has passed.
        choices = range(1, math.ceil(1 / grid.branchings))
        leaps = 1 + bisect_left(choices, 1.0, key=noise_in)
    steps = min(leaps * frame.leap, frame.steps + 1)
    noise = max(noise_in(leaps), 0.0)
    # Rare long jumps can carry a line of descent this many sites farther than a Gaussian would.
    overshoot = max(walk.overshoot(frame.steps, tilt, _DROP_SIGMAS) for tilt in (0, critical))
    largest_variance = max(map(walk.variance, np.linspace(0, critical, 9)))
    return Tuning(
        threshold=threshold,
        fade=math.exp(grid.decay - frame.tilt * grid.spacing),
        edge_speed=walk.front_speed * steps,
        round_steps=steps,
        noise=noise,
        clusters=clusters_for(noise),
        noisy_nodes=math.ceil(_NOISY_E_FOLDS / (critical * grid.spacing)),
        widest_window=float(spec.sites_within(spec.delta_x[-1])),
        drop_spread=_DROP_SIGMAS * math.sqrt(largest_variance),
        drop_margin=_DROP_E_FOLDS / critical + overshoot,
        least_start_depth=walk.front_speed * frame.steps if is_low else -math.inf,
    )
