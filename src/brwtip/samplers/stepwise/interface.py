"""What a model tells the step and tree samplers: the children of particles of a given colour."""

from typing import Any

import numpy as np

from brwtip.samplers.stepwise.colours import Colour, Scratch
from brwtip.support.arrays import Floats
from brwtip.support.jit import by_model

_from_the_model = by_model("step")


@_from_the_model
def make_scratch(equation: Any) -> Scratch:
    """With the room that the two functions below need."""


@_from_the_model
def draw_children(
    equation: Any, rng: np.random.Generator, colour: Colour, scratch: Scratch
) -> tuple[int, int]:
    """Of one particle: the jump of a child that has its colour, and the number of that child's
    siblings that are kept, which are left in `scratch`. That number is -1 if the table's window
    allows no step."""


@_from_the_model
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
