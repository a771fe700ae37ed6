"""The probabilities p_n of small counts, and the gaps between the leading particles.

The p_n are the Taylor coefficients of the generating function E[λ^n], which any `Method` gives. The
mean gaps are integrals of the p_n over the window's size. `Exact.p_n` and `Exact.gaps` call this
module. See docs/exact.md, "The generating function".
"""

import math
from functools import singledispatch
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from brwtip.problem.bbm import BrownianWalk
from brwtip.problem.question import Question
from brwtip.problem.walks import Walk
from brwtip.solver.method import Bounded, Method, Undefined

_LEAST_POWER = 0.02  # The radius r is such that r^n, by which p_n is divided, is at least this.
# A method's noise is magnified by this much in a p_n. That is far less than 1 / _LEAST_POWER, since
# most of the noise is smooth in λ.
_NOISE_GAIN = 10
_GAP_E_FOLDS = 30  # On a lattice, the sums over windows end near this γ0 Δx at the latest.
# Two limits on the chance that a window holds too few particles to have all the wanted gaps:
_NEGLIGIBLE = 1e-6  # Below this chance, no wider window is computed.
_MOST_UNDEFINED = 1e-5  # If the widest window has a larger chance, the gaps are refused.
_PANELS = (0, 10, 20, 40, 80, 160, 320, 640, 1280)  # bbm's panels of Δx, in units of `gap_step`
_DEGREE = 12  # the degree of the polynomial on each panel


def small_count_law(method: Method, size: float, largest: int) -> Bounded:
    """Return p_n for n = 1 to `largest`, in a window of this size.

    By Cauchy's formula, p_n is the mean of the generating function over λ^n, around a circle. With
    N points on a circle of radius r, p_n is mixed only with p_(n+N) r^N and smaller terms, which
    are less than r^N together.
    """
    points = 4 * largest
    radius = _LEAST_POWER ** (1 / largest)
    n = np.arange(1, largest + 1)
    # Only the upper half of the circle is computed, since the lower half mirrors it.
    angles = math.pi * np.arange(1, points, 2) / points
    found = method.generating(size, np.log(1 - radius * np.exp(1j * angles)))
    law = (np.exp(-1j * np.outer(n, angles)) @ found).real / len(angles) / radius**n
    return Bounded.of(law, radius**points + _NOISE_GAIN * method.noise)


def _check_defined(p_too_few: float, ranks: int) -> None:
    """Raise Undefined if a window is too likely to lack the particles for `ranks` gaps."""
    if p_too_few > _MOST_UNDEFINED:
        raise Undefined(
            f"mean gaps are undefined: with probability {p_too_few:.2g} there are no more than "
            f"{ranks} particles near the tip; raise T or ask for fewer ranks"
        )


def _with_remainder(means: Bounded, tail: Bounded, p_too_few: float, distance: float) -> Bounded:
    """Return the means followed by the tail, with the error of ending the sums added to the means'.

    The sums end at a window that holds too few particles with the probability `p_too_few`. What is
    left of them is taken to be at most that probability times `distance`.
    """
    errors = np.append(means.error + max(p_too_few, 0) * distance, tail.error)
    return Bounded.of(np.append(means.value, tail.value), errors)


@singledispatch
def _gaps(walk: Walk, method: Method, steps: int, ranks: int) -> Bounded:
    """Return `gap_law` for a walk on sites, as a sum over windows that grow by one site at a time.

    `steps` is T in steps. For bbm, `_gaps_in_continuum` is called in place of this function.
    """
    spacing = walk.gap_step
    longest_jump = walk.max_displacement(1, 0)
    if walk.has_front:
        widest = math.ceil(_GAP_E_FOLDS / walk.critical_tilt)
    else:
        # This window holds every particle. If even they are too few, the sum is not begun.
        widest = 2 * steps * longest_jump
        _check_defined(small_count_law(method, widest * spacing, ranks).value.sum(), ranks)
    laws: list[Bounded] = []
    for span in range(widest + 2 * longest_jump):
        laws.append(small_count_law(method, span * spacing, ranks))
        p_too_few = laws[-1].value.sum()
        if p_too_few < _NEGLIGIBLE:
            break
    _check_defined(p_too_few, ranks)
    # Both arrays are by window and n.
    values, errors = np.array([(law.value, law.error) for law in laws]).swapaxes(0, 1)
    means = Bounded.of(spacing * values.sum(axis=0), spacing * errors.sum(axis=0))
    tail = Bounded.of(values[:, 0], errors[:, 0])
    return _with_remainder(means, tail, p_too_few, spacing * (len(laws) + 2 * longest_jump))


@_gaps.register
def _gaps_in_continuum(walk: BrownianWalk, method: Method, steps: int, ranks: int) -> Bounded:
    """Return `gap_law` for bbm, by integrating a Chebyshev series for the p_n on each panel of Δx.

    The last two terms of a series tell its error.
    """
    nodes = chebyshev.chebpts2(_DEGREE + 1)  # from -1 to 1, with both ends
    spacing = walk.gap_step
    means, errors = np.zeros(ranks), np.zeros(ranks)
    tails, tail_errors = [], []
    laws = [Bounded.of([1] + [0] * (ranks - 1))]  # A window of no width holds the tip alone.
    for low, high in pairwise(_PANELS):
        half_length = spacing * (high - low) / 2
        p_too_few_before = laws[-1].value.sum()
        # A panel's first node is the last node of the panel before it.
        sizes = spacing * low + half_length * (1 + nodes[1:])
        laws = [laws[-1], *(small_count_law(method, size, ranks) for size in sizes)]
        series = chebyshev.chebfit(nodes, [law.value for law in laws], _DEGREE)
        error = abs(series[-2:]).sum(axis=0) + 2 * laws[-1].error
        means += half_length * chebyshev.chebval(1, chebyshev.chebint(series, lbnd=-1))
        errors += 2 * half_length * error
        tail = chebyshev.chebval(np.linspace(-1, 1, high - low + 1)[:-1], series[:, 0])
        tails += [laws[0].value[0], *tail[1:]]
        tail_errors += [error[0]] * len(tail)
        p_too_few = laws[-1].value.sum()
        # If that probability has fallen and then levelled off, a wider window holds no more.
        has_levelled_off = 0.99 * p_too_few_before < p_too_few < 0.99
        if p_too_few < _NEGLIGIBLE or has_levelled_off:
            break
    _check_defined(p_too_few, ranks)
    return _with_remainder(
        Bounded.of(means, errors), Bounded.of(tails, tail_errors), p_too_few, spacing * high
    )


def gap_law(method: Method, question: Question, ranks: int) -> Bounded:
    """Return `ranks` mean gaps, followed by P(first gap > i × gap_step) for i = 0, 1, ...

    The gaps are in the model's units. A window's far end lies in gap k just if the window holds k
    particles. So the mean of that gap is the integral of p_k over the size of the window, and p_1
    is the tail of the first gap.
    """
    return _gaps(question.walk, method, 0 if question.is_limit else question.steps, ranks)
