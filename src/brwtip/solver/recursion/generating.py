"""The generating function E[λ^n; X = ξ], from the FKPP recursion and a companion recursion.

Give each final particle a factor: 0 beyond ξ, λ in the window from ξ back, and 1 farther back. The
mean of their product is E[λ^n; X ≤ ξ]. Call it 1 - g. Since children are independent, any such mean
follows the FKPP recursion; only the start differs: g is 1 (ξ < 0), 1 - λ (0 ≤ ξ ≤ Δx), and 0
beyond.

Do the same with the factor 0 at ξ as well, and call that mean 1 - (g + D). The difference D is the
answer, E[λ^n; X = ξ]. It starts from λ at ξ = 0, and is tiny far ahead, so it gets a recursion of
its own. g is stored around its own front, and D along the path to the target Xmin. Each has its own
frame, and so its own tilt.

Of the two solutions, g must be the one that is carried, and not g + D. Where the front is steep, g
is far smaller than D. If it were found by subtraction it would have a rounding error, which the
front then amplifies.

`Recursion` calls `weighted_tip_law` once for each λ. See docs/exact.md, "The generating function".
"""

import math

import numpy as np

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.interface import make_frame
from brwtip.fkpp.rows import Row, advance_linear_part, make_row, next_row
from brwtip.fkpp.stepwise import advance_steps, next_survival
from brwtip.fkpp.table import Table, frame_for
from brwtip.solver.method import check_log_range
from brwtip.solver.recursion.adjoint import meets_condition
from brwtip.solver.recursion.interface import tip_step
from brwtip.support.arrays import Floats, Values
from brwtip.support.jit import kernel, subroutine
from brwtip.support.signals import uninterrupted

# Behind the front of g, a tilted D below this is dropped. For λ = 1, the tilted D is at least a
# power of 1 / T at its peak.
_NEGLIGIBLE_D = 1e-30
_SMALLEST_LOG = -690  # Smaller starting values of the tilted g are cut, before they turn subnormal.
_LEAPS_PER_CALL = 1024  # The kernel returns this often, so that an interrupt is heard.


@subroutine
def _continued(frame: Frame, history: Values, survival: float, shift: int, size: int) -> Values:
    """Return g by step and site, on `size` sites that start `shift` sites into its `history`.

    Before the sites that the history holds, g is the survival probability, and after them it is 0.
    `survival` is that probability at the history's first step.
    """
    wide = np.zeros((len(history), size), history.dtype)
    for step in range(len(history)):
        unknown = frame.max_displacement[step]
        for i in range(min(history.shape[1] - unknown - shift, size)):
            wide[step, i] = history[step, shift + i] if shift + i >= unknown else survival
        survival = next_survival(frame.equation, survival)
    return wide


@kernel
def _advance_both(
    g_frame: Frame, g: Row, d_frame: Frame, d: Row, last_step: int
) -> tuple[Row, Row]:
    """Return the rows of g and D at `last_step`, advanced a leap at a time.

    Where both are tiny, D is linear and takes the leap as one convolution. In the *zone* to the
    left of that, D takes single steps, with the values that g had at each. On the lattice a step is
    D ← jumps(D) + p_b D (2 (1 - g) - D). See docs/exact.md, "The generating function".
    """
    while g.step < last_step and len(d.values):
        steps = min(d_frame.leap, last_step - g.step)
        # This will hold g without its tilt, by step and site.
        history = np.empty(
            (steps, len(g.tail) + 4 * d_frame.max_displacement[steps]), d.values.dtype
        )
        shift = d.first - g.first  # Site i of the zone is site i + shift of the history.
        survival = g.survival
        nonlinear = max(len(g.tail) - shift, len(d.tail))
        advanced, zone, scale = advance_linear_part(d_frame, d, steps, nonlinear)
        g = advance_steps(g_frame, g, steps, history)

        size = len(zone)
        if size and (shift < 0 or shift + size > history.shape[1]):
            history = _continued(g_frame, history, survival, shift, size)
            shift = 0
        spare = np.empty_like(zone)
        if size:
            for step in range(steps):
                # With each step, fewer sites are known at either end of the zone.
                lost, inner = d_frame.max_displacement[step], d_frame.max_displacement[step + 1]
                growth = math.exp(step * d_frame.log_growth)
                known = spare[inner : size - inner]
                g_now = history[step, shift + lost :]
                tip_step(d_frame.equation, zone[lost:], scale[inner:], growth, g_now, known)
                zone, spare = spare, zone

        # Where g has levelled off, only a line of descent that has no siblings still adds to D.
        # That is usually negligible, but not for a line so fast that it hardly ever branches.
        max_displacement = d_frame.max_displacement[steps]
        level_sites = g.first - (d.first - max_displacement)
        dropped = 0
        while (
            dropped < min(level_sites, size - 2 * max_displacement)
            and abs(zone[dropped + max_displacement]) < _NEGLIGIBLE_D
        ):
            dropped += 1
        # D does not level off as u does, so `next_row` gets an impossible survival probability.
        d = next_row(d_frame, d, steps, advanced, zone, d.first - max_displacement + dropped, -1.0)
    return g, d


def weighted_tip_law(table: Table, log_complements: Values) -> tuple[Floats, Values]:
    """Return sites that the condition allows, and E[λ^n; X = site | the condition] at each.

    `log_complements` is ln(1 - a particle's factor) on each site of the window, from the tip back.
    For a count the factor is λ on all of them. For λ = 1 the result is the law of the tip.
    """
    span = len(log_complements) - 1
    question = table.question
    d_frame = frame_for(question)
    g_frame = make_frame(question.walk, question.steps, lead=span, leap=d_frame.leap)
    # At τ = 0, g is 1 at ξ = -1, and 1 - λ from 0 to `span`. These are its tilted logarithms.
    logs = np.append(-g_frame.tilt, log_complements + g_frame.tilt * np.arange(span + 1))
    log_ceiling = max(float(logs.real.max()), 0.0)
    check_log_range(log_ceiling)
    g_frame = g_frame._replace(log_ceiling=log_ceiling)
    tilted_g = np.where(logs.real > _SMALLEST_LOG, np.exp(logs), 0.0)
    g = make_row(g_frame, 0, -1, g_frame.tilt, tilted_g)
    d = make_row(d_frame, 0, 0, 0.0, -np.expm1(log_complements[:1]))  # D starts as λ at ξ = 0.
    for last_step in [*range(0, question.steps, _LEAPS_PER_CALL * d_frame.leap), question.steps]:
        with uninterrupted():
            g, d = _advance_both(g_frame, g, d_frame, d, last_step)
    offsets = np.flatnonzero(meets_condition(table, d.first + np.arange(len(d.values))))
    # This factor takes out the tilt, and divides by the probability of the condition.
    scale = np.exp(d.log_scale - d_frame.tilt * offsets - table.log_p_tail)
    return d.first + offsets.astype(float), d.values[offsets] * scale
