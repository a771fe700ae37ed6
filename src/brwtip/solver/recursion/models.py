"""What a model tells the recursion: three derivatives of its FKPP step.

A line of descent is carried forwards in time by the adjoint of that step. An array of lines starts
at the site `first`, and has two zeros at either end.
"""

from typing import Any

from brwtip.arrays import Floats
from brwtip.fkpp.frame import Frame
from brwtip.fkpp.lattice import LatticeStep
from brwtip.fkpp.outcomes import OutcomeStep
from brwtip.fkpp.rows import Row
from brwtip.jit import by_model
from brwtip.solver.recursion import lattice, outcomes

_by_equation = by_model({LatticeStep: lattice, OutcomeStep: outcomes})


@_by_equation
def tip_step(
    equation: Any, old: Floats, scale: Floats, growth: float, g: Floats, new: Floats
) -> None:
    """One step of the tilted D: the FKPP step of g, less that of g - D. Here `g` is not tilted and
    starts with `old`; the rest is as in `fkpp_step`."""


@_by_equation
def pull_back(equation: Any, lines: Floats, first: int, row: Row, rival: int, now: Floats) -> None:
    """One step of the lines onto `now`, which starts with `row` and comes as zeros. Their side
    branches must stay short of `rival` sites beyond the target."""


@_by_equation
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
    """Add to `now` what `pull_back` gives with rival 1 but not with rival 0: the lines whose side
    branch of this step holds the tip. Site i gets their plain number times height × decay[i]."""


@_by_equation
def lone_children(equation: Any, frame: Frame, plateau: float) -> float:
    """The mean number of a particle's children whose siblings all die out."""
