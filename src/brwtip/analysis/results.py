"""A study's finished files, loaded and matched with their exact values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from brwtip.arrays import Columns, Floats
from brwtip.physics.spec import Spec
from brwtip.store.ensembles import Ensemble, load_ensemble
from brwtip.store.records import Record, load_record
from brwtip.store.sheets import Rows, read_csv
from brwtip.study.catalogue import CONDITIONED, FREE, Need, is_fitted
from brwtip.study.config import Member
from brwtip.study.layout import Layout

_BY_WINDOW = ("ln_mean_n", "mean_ln_n", "sd_ln_n")


@dataclass(frozen=True)
class Sample:
    key: str
    member: Member
    ensemble: Ensemble
    exact: Columns  # those by window are NaN where they were not computed

    @property
    def spec(self) -> Spec:
        return self.member.spec

    @property
    def delta_x(self) -> Floats:
        return self.ensemble.delta_x

    @property
    def log_n(self) -> Floats:
        return self.ensemble.log_n

    def nearest_window(self, delta_x: float) -> int:
        """The index of the positive window nearest to this size."""
        return int(np.where(self.delta_x > 0, abs(self.delta_x - delta_x), np.inf).argmin())

    def within(self, bounds: tuple[float, float]) -> list[int]:
        return [i for i, size in enumerate(self.delta_x) if bounds[0] <= size <= bounds[1]]


def _exact_for(spec: Spec, records: list[Record]) -> Columns:
    exact: Columns = {name: np.full(len(spec.delta_x), np.nan) for name in _BY_WINDOW}
    for parameters, _, arrays in records:
        if parameters != spec.problem.model_dump():
            continue
        solved = arrays.get("delta_x", np.empty(0))
        _, ours, theirs = np.intersect1d(spec.delta_x, solved, return_indices=True)
        for name, values in arrays.items():
            if name in _BY_WINDOW:
                exact[name][ours] = values[theirs]
            elif name != "delta_x":
                exact[name] = values
    return exact


class Results:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.study = layout, layout.study

    @cached_property
    def exact_records(self) -> list[Record]:
        return [load_record(self.layout.exact(solve), "exact") for solve in self.layout.solves]

    @cached_property
    def samples(self) -> list[Sample]:
        layout, records = self.layout, self.exact_records
        return [
            Sample(key, member, load_ensemble(layout.merged(key)), _exact_for(member.spec, records))
            for key, member in layout.members.items()
        ]

    @cached_property
    def fits(self) -> Rows:
        """As `brwtip analyse` wrote them."""
        return read_csv(self.layout.tables / "fits.csv")

    def shown_windows(self, sample: Sample) -> list[int]:
        return sorted({sample.nearest_window(size) for size in self.study.shown.delta_x})

    def meeting(self, need: Need) -> list[Sample]:
        """By increasing T."""
        return sorted((s for s in self.samples if need.accepts(s.member)), key=lambda s: s.spec.T)

    @property
    def free(self) -> list[Sample]:
        return self.meeting(FREE) if is_fitted(FREE, self.layout.figure_names) else []

    @property
    def conditioned(self) -> list[Sample]:
        return self.meeting(CONDITIONED) if is_fitted(CONDITIONED, self.layout.figure_names) else []
