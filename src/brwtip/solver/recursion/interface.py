"""What a model tells the recursion: how its FKPP step responds to a small change.

Two things need that. The generating function is a difference of two nearby solutions, which
`tip_step` advances. And mean counts are sums over lines of descent. An array of `lines` holds, by
site, the mean number of particles whose ancestors' siblings have all left no descendant too far
ahead; the other functions move it one step forwards in time. Such an array starts at the site
`first`, and has two zeros at either end.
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
    """Advance D, the difference between the solutions g + D and g, by one step from `old` to `new`.

    D is tiny, so it is tilted, and is never found by subtracting. `g` is not tilted, and starts on
    the same site as `old`. The other arguments are those of `fkpp_step`.
    """


@_from_the_model
def pull_back(equation: Any, lines: Floats, first: int, row: Row, rival: int, now: Floats) -> None:
    """Replace each line by its children, and write those into `now`.

    A child counts only with the probability that none of its siblings has a descendant `rival`
    sites beyond the target or farther; `row` holds that chance. `now` comes as zeros, and starts on
    the same site as `row`.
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

    That is `pull_back` with rival 1, less `pull_back` with rival 0. `now` has another tilt than
    `lines`: its site i gets their true number times height × decay[i].
    """


@_from_the_model
def lone_children(equation: Any, frame: Frame, survival: float) -> float:
    """The mean number of a particle's children whose siblings all die out."""
