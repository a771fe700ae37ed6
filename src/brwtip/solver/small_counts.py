"""What the generating function's Taylor series says: the law of small n, and the gaps."""

import math
from functools import singledispatch
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from brwtip.problem.bbm import BrownianWalk
from brwtip.problem.question import Question
from brwtip.problem.walks import Walk
from brwtip.solver.method import Bounded, Method, Undefined

_LEAST_POWER = 0.02  # of the circle's radius, by which the last coefficient is divided
_NOISE_GAIN = 10  # far less than 1 / that power, since most of the noise is smooth in λ
_GAP_E_FOLDS = 30
_NEGLIGIBLE, _MOST_UNDEFINED = 1e-6, 1e-5  # chances that a window holds too few particles
_PANELS = (0, 10, 20, 40, 80, 160, 320, 640, 1280)  # of distance, in steps
_DEGREE = 12  # of the polynomial through a panel


def small_count_law(method: Method, size: float, largest: int) -> Bounded:
    """p_n for n = 1 to `largest`, by Cauchy's formula: the mean of E[λ^n'] / λ^n around a circle.

    With N points on a circle of radius r, p_n is mixed only with p_(n+N) r^N and smaller terms,
    which are less than r^N together. The lower half of the circle mirrors the upper.
    """
    points, radius, n = 4 * largest, _LEAST_POWER ** (1 / largest), np.arange(1, largest + 1)
    angles = math.pi * np.arange(1, points, 2) / points
    found = method.generating(size, np.log(1 - radius * np.exp(1j * angles)))
    law = (np.exp(-1j * np.outer(n, angles)) @ found).real / len(angles) / radius**n
    return Bounded.of(law, radius**points + _NOISE_GAIN * method.noise)


def _check_defined(chance: float, ranks: int) -> None:
    if chance > _MOST_UNDEFINED:
        raise Undefined(
            f"mean gaps are undefined: with probability {chance:.2g} there are no more than "
            f"{ranks} particles near the tip; raise T or ask for fewer ranks"
        )


def _with_remainder(means: Bounded, tail: Bounded, chance: float, distance: float) -> Bounded:
    """The sums end where the window holds too few particles with this chance. What is left of them
    is taken to be at most that chance over this distance."""
    errors = np.append(means.error + max(chance, 0) * distance, tail.error)
    return Bounded.of(np.append(means.value, tail.value), errors)


@singledispatch
def _gaps(walk: Walk, method: Method, steps: int, ranks: int) -> Bounded:
    """Summed over the sites."""
    step, longest_jump, laws = walk.gap_step, walk.max_displacement(1, 0), list[Bounded]()
    widest = (
        math.ceil(_GAP_E_FOLDS / walk.critical_tilt) if walk.has_front else 2 * steps * longest_jump
    )
    if not walk.has_front:
        _check_defined(small_count_law(method, widest * step, ranks).value.sum(), ranks)
    for span in range(widest + 2 * longest_jump):
        laws.append(small_count_law(method, span * step, ranks))
        if (chance := laws[-1].value.sum()) < _NEGLIGIBLE:
            break
    _check_defined(chance, ranks)
    values, errors = np.array([law[:2] for law in laws]).swapaxes(0, 1)
    means = Bounded.of(step * values.sum(axis=0), step * errors.sum(axis=0))
    tail = Bounded.of(values[:, 0], errors[:, 0])
    return _with_remainder(means, tail, chance, step * (len(laws) + 2 * longest_jump))


@_gaps.register
def _by_polynomials(walk: BrownianWalk, method: Method, steps: int, ranks: int) -> Bounded:
    """From a Chebyshev series on each panel, whose last two terms tell its error."""
    nodes, step = chebyshev.chebpts2(_DEGREE + 1), walk.gap_step
    means, errors, tails, tail_errors = np.zeros(ranks), np.zeros(ranks), [], []
    laws = [Bounded.of(np.arange(ranks) == 0)]  # a window of no width holds the tip alone
    for low, high in pairwise(_PANELS):
        half, before = step * (high - low) / 2, laws[-1].value.sum()
        inner = step * low + half * (1 + nodes[1:])
        laws = [laws[-1], *(small_count_law(method, size, ranks) for size in inner)]
        series = chebyshev.chebfit(nodes, [law.value for law in laws], _DEGREE)
        error = abs(series[-2:]).sum(axis=0) + 2 * laws[-1].error
        means += half * chebyshev.chebval(1, chebyshev.chebint(series, lbnd=-1))
        errors += 2 * half * error
        tail = chebyshev.chebval(np.linspace(-1, 1, high - low + 1)[:-1], series[:, 0])
        tails += [laws[0].value[0], *tail[1:]]
        tail_errors += [error[0]] * len(tail)
        chance = laws[-1].value.sum()
        if chance < _NEGLIGIBLE or 0.99 * before < chance < 0.99:  # or a wider one holds no more
            break
    _check_defined(chance, ranks)
    found = Bounded.of(means, errors), Bounded.of(tails, tail_errors)
    return _with_remainder(*found, chance, step * high)


def gap_law(method: Method, question: Question, ranks: int) -> Bounded:
    """The mean gaps, and after them P(first gap > distance) at even steps from 0.

    A window's far end lies in gap k just if the window holds k particles. So the mean of that gap
    is the integral of p_k over the size of the window, and p_1 is the tail of the first gap.
    """
    return _gaps(question.walk, method, 0 if question.is_limit else question.steps, ranks)
