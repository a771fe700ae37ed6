"""A batch of realizations, from whichever sampler a spec names."""

import numpy as np

from brwtip.arrays import Floats
from brwtip.fkpp.table import Table
from brwtip.measuring.measure import Measure
from brwtip.measuring.observer import Observer
from brwtip.physics.spec import Spec
from brwtip.progress import Progress, silent
from brwtip.samplers.leap.batch import sample_leap
from brwtip.samplers.step import sample_step
from brwtip.samplers.streams import streams
from brwtip.samplers.tree import sample_tree

_SAMPLERS = {"leap": sample_leap, "step": sample_step, "tree": sample_tree}


def sample_batch(
    spec: Spec,
    table: Table,
    indices: range,
    progress: Progress = silent,
    measure: Measure | None = None,
) -> dict[str, Floats]:
    """Columns with one row for each realization. A measurement adds some, and changes none."""
    rngs = streams(spec, table, indices)
    observer = Observer(measure, spec, indices, table.frame.leap, rngs) if measure else None
    columns = _SAMPLERS[spec.sampler](spec, table, rngs, progress, observer)
    if not spec.leaders:
        del columns["leaders"]
    return {"index": np.array(indices), **columns, **(observer.columns() if observer else {})}
