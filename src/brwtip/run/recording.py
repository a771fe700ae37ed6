"""Turning a sampler's realizations into the columns of an ensemble.

This is the one place where realizations are measured. A sampler hands over the final particles of
each; here their windows are counted, their leaders and ancestors are noted, and the user's own
measurement is called. `sampling.py` calls `sample_batch` for every batch. The columns are listed in
docs/formats.md, "Ensemble".
"""

import numpy as np

from brwtip.fkpp.table import Table
from brwtip.problem.spec import Spec
from brwtip.run.measuring.measure import Measure
from brwtip.run.measuring.observer import Observer
from brwtip.samplers.final_particles import FinalParticles, Sampler
from brwtip.samplers.genealogy import ancestor_times
from brwtip.samplers.leap.batch import sample_leap
from brwtip.samplers.step import sample_step
from brwtip.samplers.streams import streams
from brwtip.samplers.tree import sample_tree
from brwtip.support.arrays import Columns, Floats
from brwtip.support.progress import Progress, silent

_SAMPLERS: dict[str, Sampler] = {"leap": sample_leap, "step": sample_step, "tree": sample_tree}


class _Recorder:
    """Gathers the standard columns of one batch, a realization at a time."""

    def __init__(self, spec: Spec, table: Table, count: int) -> None:
        self._spec = spec
        self._table = table
        self._windows = spec.window_sites
        # A sampler with red particles keeps all that end at or beyond Xmin, so they can be counted.
        self._has_log_n_beyond = spec.abilities.colours and spec.condition.is_forced
        self._tips = np.empty(count)  # in sites, as are the windows and the depths
        self._log_n = np.empty((count, len(self._windows)))
        self._leading_depths = np.empty((count, spec.leaders))
        self._extras: list[dict[str, float]] = []  # by row: what only some samplers can give

    def add(self, row: int, final: FinalParticles, rng: np.random.Generator) -> Floats:
        """Note one realization, and return its ln n by window."""
        spec, table = self._spec, self._table
        self._tips[row] = final.tip
        self._log_n[row] = final.log_n(self._windows)
        if spec.leaders:
            self._leading_depths[row] = final.leaders(spec.leaders)
        extras = {}
        if self._has_log_n_beyond:
            depth_of_xmin = final.tip - table.question.floor
            extras["log_n_beyond"] = final.log_n(np.array([depth_of_xmin]))[0]
        if final.tree:
            inside = int(final.counts[final.depths <= self._windows[-1]].sum())
            mark = float(table.position(table.mark))
            extras |= ancestor_times(final.tree, rng, mark, inside, spec.leaders, spec.beta)
        self._extras.append(extras)
        return self._log_n[row]

    def columns(self) -> Columns:
        """Return the columns by name, with lengths in the model's own units."""
        columns = {"tip": self._table.position(self._tips), "log_n": self._log_n}
        if self._spec.leaders:
            is_inside = self._leading_depths <= self._windows[-1]
            depths = np.where(is_inside, self._leading_depths, np.nan)
            columns["leaders"] = self._table.position(self._tips[:, None] - depths)
        for name in self._extras[0]:
            columns[name] = np.array([row[name] for row in self._extras])
        return columns


def sample_batch(
    spec: Spec,
    table: Table,
    indices: range,
    progress: Progress = silent,
    measure: Measure | None = None,
) -> Columns:
    """Return the columns of the realizations with these indices, with one row for each.

    A measurement adds columns of its own, and changes none of the others.
    """
    rngs = streams(spec, table, indices)
    recorder = _Recorder(spec, table, len(indices))
    observer = Observer(measure, spec, table.frame.leap) if measure else None
    ancestor_steps = observer.steps_left if observer else np.empty(0, int)
    finals = _SAMPLERS[spec.sampler](spec, table, rngs, progress, ancestor_steps)
    for row, final in enumerate(finals):
        log_n = recorder.add(row, final, rngs[row])
        if observer:
            observer.observe(indices[row], final, log_n, rngs[row])
    measured = observer.columns() if observer else {}
    return {"index": np.array(indices), **recorder.columns(), **measured}
