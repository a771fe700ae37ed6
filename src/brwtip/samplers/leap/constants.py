"""`Constants`: all that the realizations of an ensemble share.

The kernels are given the constants and the slabs as a `Reference` (`support/references.py`). That
is read like the tuple itself, but only by the names of its fields.
"""

from typing import NamedTuple

from brwtip.fkpp.frame import Frame
from brwtip.samplers.leap.interface import Motion
from brwtip.samplers.leap.nodes import Grid
from brwtip.samplers.leap.stride_tables import Strides
from brwtip.samplers.leap.tuning import Tuning
from brwtip.samplers.leap.workspace import Workspace


class Constants(NamedTuple):
    """The constants and tables of an ensemble, and its scratch memory."""

    frame: Frame  # The table's tilt, the length of a leap, and G on sites under that tilt.
    motion: Motion  # The model's tables for drawing subtrees and spines.
    grid: Grid  # The field's nodes, and G on them.
    tuning: Tuning  # The constants of the edge, of the noise, and of what is dropped.
    strides: Strides  # The limits and tables of strides.
    work: Workspace  # The scratch memory, which every call of `evolve` overwrites.
