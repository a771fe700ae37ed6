"""Sampling the batches of one ensemble, whether they then stay in memory or go to disk.

`brwtip.sample` and `shard.py` both work through a `Sampling`. It has `workers.py` run
`recording.sample_batch` on each batch, and makes the header that describes the result.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from brwtip.problem.spec import Spec
from brwtip.run.algorithms import AnyTable, algorithm_of
from brwtip.run.measuring.measure import Measure
from brwtip.run.recording import sample_batch
from brwtip.run.workers import FinishedBatch, run_batches
from brwtip.storage.container import provenance
from brwtip.storage.ensembles import Header
from brwtip.support.arrays import Columns
from brwtip.support.progress import Progress, silent


@cache
def _load_kernels(warm_up: Spec) -> None:
    """Load or compile the kernels, by one cheap realization, for forked workers to inherit."""
    sample_batch(warm_up, algorithm_of(warm_up).build_table(warm_up, silent), range(1))


@dataclass(frozen=True)
class Sampling:
    """What is to be sampled and measured, and by how many processes."""

    spec: Spec
    measure: Measure | None  # the user's own measurement, if there is one
    workers: int  # the number of processes on this machine, which changes no value

    @property
    def identity(self) -> tuple[str, str | None]:
        """The digests of the spec and of the measurement, as `Header.identity` gives them.

        Stored realizations can stand in for new ones only if both digests agree.
        """
        measured = self.spec.measurement_digest(self.measure.digest) if self.measure else None
        return self.spec.digest, measured

    def header(self, table: AnyTable, indices: range, cpu_seconds: float) -> Header:
        """Return the header for these realizations, which took `cpu_seconds` to sample."""
        digest, measured = self.identity
        origin = provenance(cpu_seconds)
        xmin = table.question.condition.least
        if xmin == math.inf:
            xmin = 0.0  # For a tip far ahead at T = inf, positions are measured from Xmin.
        return Header(self.spec, digest, xmin, indices, origin, measured)

    def batches(
        self, table: AnyTable, batches: list[range], report: Progress
    ) -> Iterator[FinishedBatch]:
        """Sample these ranges of indices, and give each batch as soon as it is finished."""

        def work(indices: range, progress: Progress) -> Columns:
            return sample_batch(self.spec, table, indices, progress, self.measure)

        if self.workers > 1:
            _load_kernels(self.spec.warm_up)
        return run_batches(work, batches, self.workers, report)
