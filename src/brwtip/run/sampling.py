"""The work on one ensemble, wherever its batches then go."""

from collections.abc import Iterator
from dataclasses import dataclass

from brwtip.fkpp.building import build_table
from brwtip.fkpp.table import Table
from brwtip.problem.spec import Spec
from brwtip.run.measuring.measure import Measure
from brwtip.run.recording import sample_batch
from brwtip.run.workers import Done, done_batches
from brwtip.storage.container import provenance
from brwtip.storage.ensembles import Header
from brwtip.support.arrays import Columns
from brwtip.support.progress import Progress


@dataclass(frozen=True)
class Sampling:
    spec: Spec
    measure: Measure | None
    workers: int

    @property
    def identity(self) -> tuple[str, str | None]:
        """As a header has it."""
        measured = self.spec.measurement_digest(self.measure.digest) if self.measure else None
        return self.spec.digest, measured

    def header(self, table: Table, indices: range, cpu_seconds: float) -> Header:
        digest, measured = self.identity
        origin = provenance(cpu_seconds)
        return Header(self.spec, digest, table.question.condition.least, indices, origin, measured)

    def batches(self, table: Table, batches: list[range], report: Progress) -> Iterator[Done]:
        def work(indices: range, progress: Progress) -> Columns:
            return sample_batch(self.spec, table, indices, progress, self.measure)

        if self.workers > 1:  # so that the workers are born with their kernels
            tiny = Spec.least_of(self.spec.model, self.spec.sampler)
            sample_batch(tiny, build_table(tiny), range(1))
        return done_batches(work, batches, self.workers, report)
