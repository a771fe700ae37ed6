"""`Frame`: the tilt and the moving window of sites in which a solution is carried.

A row holds the tilted values w = u exp(θξ) / Λ(θ)^step, where θ is the tilt and Λ the walk's growth
factor (see `problem/walks.py`). The *path to the target* is the straight one from the origin to
Xmin, or that of the front if Xmin is not ahead of it. The tilt is the saddle point for the speed of
that path. Then w is a bell around the path, whose height is a power of time however small u is. So
nothing underflows, and only the sites near the path need be kept.

`interface.make_frame` builds a frame, and every kernel that reads or advances rows is given one.
See docs/method.md, "The FKPP table".
"""

import math
from typing import Any, NamedTuple

from brwtip.support.arrays import Floats, Ints
from brwtip.support.jit import inlined

NO_CUT = -(2**62)  # This site lies so far to the left that cutting a row there removes nothing.


class Frame(NamedTuple):
    """All that stays constant while one solution of the FKPP equation is advanced."""

    equation: Any  # The model's own constants at this tilt. Their type selects its kernels.
    steps: int  # The number of steps up to the final time T.
    leap: int  # The number of steps in a leap.
    tilt: float  # The tilt θ, per site.
    log_growth: float  # ln Λ(θ), per step.
    max_displacement: Ints  # Entry s is the largest displacement m in s steps, for s up to a leap.
    # taps[s] is the law of the tilted displacement in s steps, from m sites right down to m sites
    # left, followed by zeros. Where u is tiny, a convolution with it advances w by s steps.
    taps: Floats
    # Whether the target outruns the front. If not, the window has no left edge, and a row starts
    # where u has levelled off behind the front.
    follows_target: bool
    speed: float  # The speed of the path to the target, in sites a step.
    spread: float  # WINDOW_SIGMAS standard deviations of one step's tilted displacement, in sites.
    margin: float  # The number of sites that the window has beyond its Gaussian part, on each side.
    log_ceiling: float  # An upper bound on ln w.


@inlined
def window(frame: Frame, step: int) -> tuple[int, int]:
    """Return the start and stop of the sites that a row keeps at this step.

    Paths to the tip stray from the straight one as a Brownian bridge does. Only a share of about
    1e-10 of them leave this range.
    """
    centre = frame.speed * step
    half = frame.spread * math.sqrt(step * (1 - step / frame.steps)) + frame.margin
    start = int(centre - half) if frame.follows_target else NO_CUT
    return start, int(centre + half) + 1
