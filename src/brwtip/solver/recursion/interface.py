"""The kernels that the recursion needs from a model: how its FKPP step responds to a small change.

The functions here are only declarations. A model on sites defines them in its own
`models/<model>/solver.py`, and `by_model` picks the version by the type of `equation`, which holds
the model's constants at one tilt.

`generating.py` calls `tip_step`, which advances the difference of two nearby solutions.
`adjoint.py` calls the others, which move lines of descent one step forwards in time. An array of
`lines` holds the tilted mean number of particles whose ancestors' siblings have all left no
descendant too far ahead, by the particle's distance ξ to the target. It has two zeros at either
end, and here `first` is the site of its very first entry.
"""

from typing import Any

from brwtip.fkpp.frame import Frame
from brwtip.fkpp.rows import Row
from brwtip.support.arrays import Floats
from brwtip.support.jit import by_model

_from_the_model = by_model("solver")


@_from_the_model
def tip_step(
    equation: Any, old: Floats, scale: Floats, growth: float, g: Floats, new: Floats
) -> None:
    """Advance D, the difference of the solutions g + D and g, by one step from `old` to `new`.

    D is tiny, so it is tilted, and is never found by subtracting. `g` is not tilted, and starts on
    the same site as `old`. `new` and `scale` start one step's largest displacement inside `old`,
    and there the true D is old × scale × growth, as in `fkpp_step`.
    """


@_from_the_model
def pull_back(
    equation: Any, lines: Floats, first: int, row: Row, target_offset: int, now: Floats
) -> None:
    """Replace each line by its children, and write those into `now`.

    A child counts only with the probability that none of its siblings has a descendant at or beyond
    the target plus `target_offset` sites. So the offset 0 forbids them to reach the target, and 1
    only to pass it. `row` is u for the time that the children have left. `now` comes as zeros, and
    starts on the same site as `row`.
    """


@_from_the_model
def branch_off(
    equation: Any,
    frame: Frame,
    lines: Floats,
    first: int,
    row: Row,
    height: float,
    decay: Floats,
    now: Floats,
) -> None:
    """Add to `now` the children of these lines that have a sibling from which the tip descends.

    The tip is at the target. So this is `pull_back` with the offset 1, less `pull_back` with the
    offset 0. `now` starts on the same site as `row`, but has another tilt than `lines`: its site i
    gets the children's true number times height × decay[i].
    """


@_from_the_model
def lone_children(equation: Any, frame: Frame, survival: float) -> float:
    """Return the mean number of a particle's children whose siblings all die out.

    Each sibling has a descendant at time T with the probability `survival`.
    """
