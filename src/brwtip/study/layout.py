"""Where a study's files go. Names carry a digest of what made them, so nothing stale is reused."""

from functools import cached_property
from pathlib import Path

from brwtip.checked import digest_of
from brwtip.physics.problem import Problem
from brwtip.physics.spec import Spec
from brwtip.run.names import range_name
from brwtip.source import KERNELS, source_digest
from brwtip.study.catalogue import figure_names, sheet_names
from brwtip.study.config import Study
from brwtip.study.realization import shown_realization
from brwtip.study.solving import Solve, choose_solves

_PRESENTATION = ("estimators.py", "analysis", "figures", "report")
_NOMINAL_RANKS = 2  # the choice of exact values must not depend on the site


class Layout:
    def __init__(self, study: Study) -> None:
        self.study, self.root = study, Path("results", study.study)
        self.figure_names = figure_names(study)
        self.members = {f"{m.spec.label}-{m.spec.sampler}-{m.digest[:8]}": m for m in study.members}
        self.problems = {self.table(m.spec).stem: m.spec.problem for m in study.members}
        self.histories: dict[Path, Spec] = {}
        if "2" in self.figure_names and (shown := shown_realization(study, self._sampling_seconds)):
            self.histories[self.root / "outline" / f"{shown.label}-{shown.digest[:8]}.h5"] = shown
        else:
            self.figure_names = tuple(name for name in self.figure_names if name != "2")

    @cached_property
    def _sampling_seconds(self) -> float:
        return sum(member.cost(_NOMINAL_RANKS).seconds for member in self.study.members)

    @cached_property
    def solves(self) -> dict[Solve, Solve | None]:
        return choose_solves(self.study, self._sampling_seconds)

    @cached_property
    def settings_text(self) -> str:
        return self.study.model_dump_json(exclude_unset=True, indent=1)

    @property
    def settings(self) -> Path:
        """A new configuration or new plotting code renames it, which redoes the analysis."""
        scripts = [member.script.digest for member in self.study.members if member.script]
        digest = digest_of([self.settings_text, source_digest(_PRESENTATION), *scripts])
        return self.root / f"settings-{digest[:8]}.json"

    def table(self, problem: Problem) -> Path:
        return self.root / "fkpp" / f"{problem.label}-{problem.problem.digest[:8]}.h5"

    def warm_up(self, spec: Spec) -> Path:
        """One tiny realization, the sign that this sampler's kernels have been compiled."""
        name = f"{spec.sampler}-{spec.model.kind}-{source_digest(KERNELS)[:8]}.h5"
        return self.root / "kernels" / name

    def shard(self, key: str, indices: range) -> Path:
        return self.root / "ensembles" / key / "shards" / range_name(indices)

    def shards(self, key: str) -> list[Path]:
        return [self.shard(key, indices) for indices in self.members[key].shards]

    def merged(self, key: str) -> Path:
        return self.root / "ensembles" / key / f"merged-{self.members[key].realizations}.h5"

    def exact(self, solve: Solve) -> Path:
        return self.root / "exact" / f"{solve.key}.h5"

    @property
    def data(self) -> list[Path]:
        """What analysis, figures and report read."""
        return [*map(self.merged, self.members), *map(self.exact, self.solves), *self.histories]

    def figure(self, name: str, suffix: str) -> Path:
        stem = f"figure{name:0>2}" if name.isdigit() else name
        return self.root / "figures" / f"{stem}.{suffix}"

    @property
    def figures(self) -> list[Path]:
        return [self.figure(name, kind) for name in self.figure_names for kind in ("png", "pdf")]

    @property
    def tables(self) -> Path:
        return self.root / "tables"

    @property
    def sheets(self) -> list[Path]:
        return [self.tables / name for name in sheet_names(self.figure_names)]

    @property
    def report(self) -> Path:
        return self.root / "report.html"
