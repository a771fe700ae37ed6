"""A question about BBM as the tree sampler sees it: in natural units, and with its limits.

In *natural units* the variance and the branching rate are 1, so a time is a number of lifetimes. A
*place* y is a final position less √2 T, the distance that a front of constant speed would cover.
"""

import math
from typing import NamedTuple

from brwtip.problem.bbm import BBM
from brwtip.problem.question import Question

MAX_LEAVES = 10_000_000  # No tree may have more leaves than this.
# This many lifetimes stand for T = inf. What is left of the finite time is of order 1 / √T.
FOREVER = 1e12
# The tip can be held this far behind the front, where its probability is about e^-560 or less.
_MOST_BEHIND = 950
_SPEED = math.sqrt(2)


class NaturalUnits(NamedTuple):
    """The natural units of a BBM, and the final time in them."""

    length: float  # the natural unit of length, in model units
    lifetime: float  # the natural unit of time, in model units
    time: float  # the final time in lifetimes; FOREVER for T = inf

    def place(self, position: float) -> float:
        """Return the place of a final position that is given in model units."""
        return position / self.length - _SPEED * self.time

    def position(self, place: float) -> float:
        """Return the final position, in model units, of a place."""
        return (place + _SPEED * self.time) * self.length

    @property
    def front(self) -> float:
        """The rough place of the front, by Bramson's formula."""
        return -1.5 / _SPEED * math.log1p(self.time)


def natural_units(question: Question) -> NaturalUnits:
    model = question.model
    assert isinstance(model, BBM)
    time = FOREVER if question.is_limit else question.T * model.rate
    return NaturalUnits(math.sqrt(model.variance / model.rate), 1 / model.rate, time)


def bounds_of(question: Question) -> tuple[float, float]:
    """Return the lowest and the highest place that the tip may have. Either may be infinite.

    An alpha is placed only roughly, since the front is not yet known. At T = inf, a tip far ahead
    lies beyond √T.
    """
    units, condition = natural_units(question), question.condition
    if question.is_limit:
        return math.sqrt(FOREVER) if condition.is_forced else -math.inf, math.inf
    if question.alpha is not None:
        return units.front + math.sqrt(-2 * units.time * math.log(question.alpha)), math.inf
    floor = -math.inf if condition.least is None else units.place(condition.least)
    return floor, math.inf if condition.most is None else units.place(condition.most)


def lag_of(question: Question, follows_floor: bool) -> float:
    """Return how far behind the front the first line of descent may have to start, or 0.

    That line ends at the tip, which only an upper bound holds back. But with `follows_floor`, as
    under the published rule, it is steered by the lower bound, wherever that lies.
    """
    floor, ceiling = bounds_of(question)
    return max(natural_units(question).front - (floor if follows_floor else ceiling), 0.0)


def check_limits(question: Question, follows_floor: bool) -> None:
    """Raise a ValueError if the time is too long, or the first line starts too far behind."""
    units = natural_units(question)
    if units.time > FOREVER:
        raise ValueError(
            f"T={question.T:g} is {units.time:g} lifetimes, and the tree sampler's limit is "
            f"{FOREVER:g}; use T=inf"
        )
    if lag_of(question, follows_floor) > _MOST_BEHIND:
        key = "xmin" if follows_floor else list(question.condition.keys)[-1]
        raise ValueError(
            f"{key}={question.condition.keys[key]:.12g} is too far behind the front; the tree "
            f"sampler's limit is {units.position(units.front - _MOST_BEHIND):.12g}"
        )


def log_mean_leaves(question: Question, window: float) -> float:
    """Return an estimate of ln of the mean number of leaves, for a window in model units.

    The window may be infinite. The estimate errs on the high side. In particular, a tip that is
    forced only a little ahead counts as free, because it now and then has as many followers.
    """
    units = natural_units(question)
    lead = bounds_of(question)[0] - units.front
    # The line of a tip that is forced ahead branches twice as often as a typical one.
    log_population = units.time + (math.log(2) if lead > 0 else 0)
    # Behind a tip that outruns the front at the speed c, the mean count grows at the smaller root
    # of θ² - c θ + 1 = 0, if there is one. Otherwise it grows at the rate γ0.
    speed = _SPEED + lead / units.time
    rate = 2 / (speed + math.sqrt(speed**2 - 4)) if speed > 2 else _SPEED
    depth = window / units.length
    # The factor is fitted to the exact means behind a free tip at T = inf.
    return min(rate * depth + math.log(1.6 + 0.93 * depth), log_population)
