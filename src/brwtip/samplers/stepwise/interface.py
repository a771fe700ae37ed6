"""What a model provides to the step and tree samplers: the children of coloured particles.

These functions are only declarations. A call runs the function of the same name in
`models/<model>/step.py`, and the type of `equation` tells which model that is. `equation` holds the
model's constants for one step, at the tilt of the colour's row.
"""

from typing import Any

import numpy as np

from brwtip.samplers.stepwise.colours import Colour, Scratch
from brwtip.support.arrays import Floats
from brwtip.support.jit import by_model

_from_the_model = by_model("step")


@_from_the_model
def make_scratch(equation: Any) -> Scratch:
    """Return scratch arrays that are large enough for `draw_children` and `spread_children`."""


@_from_the_model
def draw_children(
    equation: Any, rng: np.random.Generator, colour: Colour, scratch: Scratch
) -> tuple[int, int]:
    """Draw one step of a single particle of this colour.

    At least one child has the particle's colour. Return the jump of one such child, in sites, and
    the number of its siblings that are kept. Their jumps and colours are left in `scratch`. The
    number is -1 if no step has any weight, because the particle has left the sites that the table
    covers.
    """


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
    """Draw one step of `count` particles of this colour on one site, and add the children to `new`.

    `new` holds numbers of particles by colour and site. `place` gives three indices into it: the
    row of the particles' own colour, the row of the lower colour, and the column of their site.
    Above `threshold` particles, each draw is replaced by its mean (see `multinomial.split`).
    """
