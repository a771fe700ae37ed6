"""The constants of the approximation: where the field starts and ends, and the noise it gets.

All follow from the model and the threshold.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.problem.spec import Spec
from brwtip.samplers.leap.moments import subtree_moments
from brwtip.samplers.leap.nodes import Grid

_NOISY_E_FOLDS = 6  # a node's noise matters as exp(-γ0 depth)
_DROP_SIGMAS = 5.5
_DROP_E_FOLDS = 16


class Clusters(NamedTuple):
    """Groups in which whole particles are born, to vary more than a Poisson number does."""

    size: int
    larger: float  # the share of lumps that hold one particle more
    rate: float  # lumps for a unit of mass


class Tuning(NamedTuple):
    threshold: float
    # Masses and U are both stored times an exponential of the depth. So the stored product of the
    # two at one node must be multiplied by this before it is added to that of the node ahead.
    fade: float
    edge_speed: float  # sites a round
    round_steps: int  # from one exchange to the next
    noise: float  # κ: the variance of a node's mass, over its mean
    clusters: Clusters
    noisy_nodes: int  # from the edge back
    widest_window: float  # the largest window, in sites
    # Whatever lies deeper behind the line to the window than `drop_spread` times the spread of a
    # bridge of unit variance, plus `drop_margin` sites, cannot catch up and is dropped.
    drop_spread: float
    drop_margin: float
    least_start_depth: (
        float  # of that line, as a depth: behind a low tip, the crowd follows the front
    )


def clusters_for(noise: float) -> Clusters:
    """A Poisson number of lumps of k particles has a variance of k times its mean. To get a factor
    `noise` that is not whole, the two sizes next to it are mixed. It cannot be less than 1."""
    size = max(math.floor(noise), 1)
    in_larger = max(noise - size, 0)
    rate = (1 - in_larger) / size + in_larger / (size + 1)
    return Clusters(size, in_larger / (size + 1) / rate, rate)


def make_tuning(spec: Spec, frame: Frame, grid: Grid, is_low: bool) -> Tuning:
    walk, critical, threshold = spec.walk, spec.walk.critical_tilt, spec.crowd

    def noise_in(leaps: int) -> float:
        return subtree_moments(walk, leaps * frame.leap, threshold).noise

    # Whole particles cannot be drawn with less than Poisson's noise. So where a leap gathers
    # less, an exchange waits until it has been gathered, or a lifetime has passed. But a long jump
    # lands mass near the tip, where it must not move on as a field for even one leap.
    choices = range(1, 1 if walk.has_long_jumps else math.ceil(1 / grid.branchings))
    leaps = 1 + bisect_left(choices, 1.0, key=noise_in)
    steps = min(leaps * frame.leap, frame.steps + 1)
    noise = max(noise_in(leaps), 0.0)
    overshoot = max(walk.overshoot(frame.steps, tilt, _DROP_SIGMAS) for tilt in (0, critical))
    return Tuning(
        threshold=threshold,
        fade=math.exp(grid.decay - frame.tilt * grid.spacing),
        edge_speed=walk.front_speed * steps,
        round_steps=steps,
        noise=noise,
        clusters=clusters_for(noise),
        noisy_nodes=math.ceil(_NOISY_E_FOLDS / (critical * grid.spacing)),
        widest_window=float(spec.sites_within(spec.delta_x[-1])),
        drop_spread=_DROP_SIGMAS * math.sqrt(max(map(walk.variance, np.linspace(0, critical, 9)))),
        drop_margin=_DROP_E_FOLDS / critical + overshoot,
        least_start_depth=walk.front_speed * frame.steps if is_low else -math.inf,
    )
