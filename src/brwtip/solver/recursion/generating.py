"""The generating function E[λ^n; X = ξ], by the FKPP recursion and a companion.

Give each final particle a factor: 0 beyond ξ, λ in the window from ξ back, and 1 farther back. The
mean of their product is E[λ^n; X ≤ ξ]. Call it 1 - g. Since children are independent, any such mean
follows the FKPP recursion; only the start differs: g is 1 (ξ < 0), 1 - λ (0 ≤ ξ ≤ Δx), and 0
beyond.

Do the same with the factor 0 at ξ as well, and call that mean 1 - (g + D). The difference D is the
answer. It starts from λ at ξ = 0, and is tiny far ahead, so it gets a recursion of its own. g lives
around its own front and D along the line to Xmin, each in its own frame.

Of the two solutions it must be g that is carried, and not g + D. Where the front is steep, g is far
smaller than D. Found by subtraction it would have a rounding error, which the front then amplifies.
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

_NEGLIGIBLE_D = 1e-30  # tilted. For λ = 1, the tilted D is at least a power of 1 / T at its peak


@subroutine
def _continued(frame: Frame, history: Values, survival: float, shift: int, size: int) -> Values:
    """Return g by step on `size` sites, which start `shift` sites after those of its history.

    Before its history g is on its plateau, and after it g is 0.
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
    """Return g and D at `last_step`, advanced a leap at a time.

    Where both are tiny, D is linear and takes the leap as one convolution. Elsewhere it is stepped,
    with the values that g had on the way.
    """
    while g.step < last_step and len(d.values):
        steps = min(d_frame.leap, last_step - g.step)
        history = np.empty(
            (steps, len(g.tail) + 4 * d_frame.max_displacement[steps]), d.values.dtype
        )
        shift, survival = d.first - g.first, g.survival
        nonlinear = max(len(g.tail) - shift, len(d.tail))
        advanced, zone, scale = advance_linear_part(d_frame, d, steps, nonlinear)
        g = advance_steps(g_frame, g, steps, history)
        size = len(zone)
        if size and (shift < 0 or shift + size > history.shape[1]):
            history, shift = _continued(g_frame, history, survival, shift, size), 0
        spare = np.empty_like(zone)
        for step in range(steps if size else 0):
            lost, inner = d_frame.max_displacement[step], d_frame.max_displacement[step + 1]
            growth, known = math.exp(step * d_frame.log_growth), spare[inner : size - inner]
            rival = history[step, shift + lost :]
            tip_step(d_frame.equation, zone[lost:], scale[inner:], growth, rival, known)
            zone, spare = spare, zone
        # Where g has levelled off, only a line that has no siblings still adds to D. That is
        # usually negligible, but not for a line so fast that it hardly ever branches.
        max_displacement = d_frame.max_displacement[steps]
        level, unused = g.first - (d.first - max_displacement), 0
        while (
            unused < min(level, size - 2 * max_displacement)
            and abs(zone[unused + max_displacement]) < _NEGLIGIBLE_D
        ):
            unused += 1
        d = next_row(d_frame, d, steps, advanced, zone, d.first - max_displacement + unused, -1.0)
    return g, d


def weighted_tip_law(table: Table, span: int, log_complement: complex) -> tuple[Floats, Values]:
    """Sites, and E[λ^n; X = site | the condition] on them, for 1 - λ = exp(log_complement)."""
    question, d_frame = table.question, frame_for(table.question)
    g_frame = make_frame(question.walk, question.steps, lead=span, leap=d_frame.leap)
    logs = np.append(-g_frame.tilt, log_complement + g_frame.tilt * np.arange(span + 1))
    check_log_range(ceiling := max(float(logs.real.max()), 0.0))
    g_frame = g_frame._replace(log_ceiling=ceiling)
    g = make_row(g_frame, 0, -1, g_frame.tilt, np.where(logs.real > -690, np.exp(logs), 0.0))
    d = make_row(d_frame, 0, 0, 0.0, -np.expm1([log_complement]))
    # In pieces, so that an interrupt is heard.
    for last_step in [*range(0, question.steps, 1024 * d_frame.leap), question.steps]:
        with uninterrupted():
            g, d = _advance_both(g_frame, g, d_frame, d, last_step)
    offsets = np.flatnonzero(meets_condition(table, d.first + np.arange(len(d.values))))
    scale = np.exp(d.log_scale - d_frame.tilt * offsets - table.log_p_tail)
    return d.first + offsets.astype(float), d.values[offsets] * scale
