"""What a model tells the step and tree samplers: the children of particles of a given colour."""

from typing import Any

import numpy as np

from brwtip.arrays import Floats
from brwtip.jit import by_model
from brwtip.models.brw import step as brw
from brwtip.models.brw.fkpp import OutcomeStep
from brwtip.models.lattice import step as lattice
from brwtip.models.lattice.fkpp import LatticeStep
from brwtip.samplers.stepwise.colours import Colour, Scratch

_by_equation = by_model({LatticeStep: lattice, OutcomeStep: brw})


@_by_equation
def make_scratch(equation: Any) -> Scratch:
    """With the room that the two functions below need."""


@_by_equation
def draw_children(
    equation: Any, rng: np.random.Generator, colour: Colour, scratch: Scratch
) -> tuple[int, int]:
    """Of one particle: the jump of a child that has its colour, and the number of that child's
    siblings that are kept, which are left in `scratch`. That number is -1 if the table's window
    allows no step."""


@_by_equation
def spread_children(
    equation: Any,
    rng: np.random.Generator,
    colour: Colour,
    scratch: Scratch,
    count: float,
    threshold: float,
    new: Floats,
    place: tuple[int, int, int],
) -> None:
    """Of `count` particles on one site: add their children to `new`, which is by colour and site.
    `place` is their own colour there, the lower colour, and their site."""
