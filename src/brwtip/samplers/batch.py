"""The one door to all samplers."""

import numpy as np

from brwtip.arrays import Floats
from brwtip.fkpp.table import Progress, Table, silent
from brwtip.physics.spec import Spec
from brwtip.samplers.leap.batch import sample_leap
from brwtip.samplers.step import sample_step
from brwtip.samplers.streams import streams
from brwtip.samplers.tree import sample_tree

_SAMPLERS = {"leap": sample_leap, "step": sample_step, "tree": sample_tree}


def sample_batch(
    spec: Spec, table: Table, indices: range, progress: Progress = silent
) -> dict[str, Floats]:
    """Columns with one row for each realization."""
    columns = _SAMPLERS[spec.sampler](spec, table, streams(spec, table, indices), progress)
    if not spec.leaders:
        del columns["leaders"]
    return {"index": np.array(indices), **columns}
