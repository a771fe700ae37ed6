"""Where a study's files go. Names carry a digest of what made them, so nothing stale is reused."""

from functools import cached_property
from pathlib import Path

from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.run.batches import range_name
from brwtip.study.config import Study
from brwtip.study.figure_specs import figure_specs_of
from brwtip.study.plugins import FIGURES, PLUGINS
from brwtip.study.realization import shown_realization
from brwtip.study.solving import Job, choose_jobs
from brwtip.support.source import module_digest, source_digest
from brwtip.support.validation import digest_of

_PRESENTATION = ("estimates", "storage/text_tables.py")
_NOMINAL_RANKS = 2  # the choice of exact values must not depend on the cluster


class Layout:
    def __init__(self, study: Study) -> None:
        self.study, self.root = study, Path("results", study.study)
        self.planned = {
            f"{each.spec.label}-{each.spec.sampler}-{each.digest[:8]}": each
            for each in study.planned
        }
        self.questions = {self.table(each.spec).stem: each.spec.question for each in study.planned}
        figure_specs = figure_specs_of(study)
        showing = [
            figure_spec.title for figure_spec in figure_specs.values() if figure_spec.shows_outline
        ]
        self.outlined: Spec | None = None  # the one realization that is drawn
        if showing:
            self.outlined = shown_realization(study, showing[0])
        self.figure_specs = {
            name: figure_spec
            for name, figure_spec in figure_specs.items()
            if self.outlined or not figure_spec.shows_outline
        }

    @cached_property
    def _sampling_seconds(self) -> float:
        return sum(ensemble.cost(_NOMINAL_RANKS).seconds for ensemble in self.study.planned)

    @cached_property
    def solves(self) -> dict[str, Job]:
        """The exact solver's jobs, by key."""
        return choose_jobs(self.study, self.figure_specs.values(), self._sampling_seconds)

    @cached_property
    def settings_text(self) -> str:
        return self.study.model_dump_json(exclude_unset=True, indent=1)

    @property
    def settings(self) -> Path:
        """A new configuration or new plotting code renames it, which redoes the analysis."""
        scripts = [ensemble.script.digest for ensemble in self.study.planned if ensemble.script]
        digest = digest_of([self.settings_text, source_digest(_PRESENTATION + PLUGINS), *scripts])
        return self.root / f"settings-{digest[:8]}.json"

    def table(self, question: Question) -> Path:
        return self.root / "fkpp" / f"{question.label}-{question.question.digest[:8]}.h5"

    def warm_up(self, spec: Spec) -> Path:
        """One tiny realization, the sign that this sampler's kernels have been compiled."""
        digest = module_digest("brwtip.run.recording")
        return self.root / "kernels" / f"{spec.sampler}-{spec.model.kind}-{digest[:8]}.h5"

    def shard(self, key: str, indices: range) -> Path:
        return self.root / "ensembles" / key / "shards" / range_name(indices)

    def shards(self, key: str) -> list[Path]:
        return [self.shard(key, indices) for indices in self.planned[key].shards]

    def merged(self, key: str) -> Path:
        return self.root / "ensembles" / key / f"merged-{self.planned[key].realizations}.h5"

    def exact(self, key: str) -> Path:
        return self.root / "exact" / f"{key}.h5"

    def outline(self, spec: Spec) -> Path:
        return self.root / "outline" / f"{spec.label}-{spec.digest[:8]}.h5"

    @property
    def data(self) -> list[Path]:
        """What analysis, figures and report read."""
        files = [*map(self.merged, self.planned), *map(self.exact, self.solves)]
        return [*files, self.outline(self.outlined)] if self.outlined else files

    def figure(self, name: str, suffix: str) -> Path:
        """Named as its module is."""
        return self.root / "figures" / f"{FIGURES[name].stem}.{suffix}"

    @property
    def figures(self) -> list[Path]:
        return [self.figure(name, kind) for name in self.figure_specs for kind in ("png", "pdf")]

    @property
    def tables(self) -> Path:
        return self.root / "tables"

    @property
    def report(self) -> Path:
        return self.root / "report.html"
