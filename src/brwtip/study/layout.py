"""`Layout`, which lists all that a study makes and gives the path of each file.

The Snakemake rules, the plan, `brwtip status` and the report all take their paths from here. The
path of a data file has a digest of the settings that decide its content. Other settings therefore
give other files, and nothing stale is reused.
"""

from functools import cached_property
from pathlib import Path

from brwtip.problem.question import Question
from brwtip.problem.spec import Spec
from brwtip.run.batches import range_name
from brwtip.study.config import Study
from brwtip.study.figure_specs import figure_specs_of
from brwtip.study.own_files import own_files_of
from brwtip.study.plugins import FIGURE_PACKAGES, FIGURES
from brwtip.study.realization import shown_realization
from brwtip.study.solving import Job, choose_jobs
from brwtip.support.source import module_digest, source_digest
from brwtip.support.validation import digest_of

# The analysis, figures and report depend on this code, and on the packages in `FIGURE_PACKAGES`.
_PRESENTATION_CODE = ("estimates", "storage/text_tables.py")
# Sampling is priced on this many ranks, so that the cluster has no say in the exact values.
_NOMINAL_RANKS = 2


class Layout:
    """A study with its ensembles, exact values and figures, and their paths below results/<study>/.

    Paths are relative to the working directory, and the files need not exist. A *key* is the name
    of an ensemble in `planned`, or of a job of the solver in `solves`.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.root = Path("results", study.study)
        # These are the ensembles by key, which is also the name of each one's folder.
        self.planned = {
            f"{each.spec.label}-{each.spec.sampler}-{each.digest[:8]}": each
            for each in study.planned
        }
        # These are the questions that need a stored FKPP table, by the name of the table's file.
        self.questions = {
            table.stem: each.spec.question
            for each in study.planned
            if (table := self.table_for(each.spec))
        }
        figure_specs = figure_specs_of(study)
        outline_titles = [
            figure_spec.title for figure_spec in figure_specs.values() if figure_spec.shows_outline
        ]
        # This is the spec of the one realization whose outline is drawn, if there is one.
        self.outlined: Spec | None = None
        if outline_titles:
            self.outlined = shown_realization(study, outline_titles[0])
        # These are the package's figures, by name. One that lacks its realization is left out.
        self.figure_specs = {
            name: figure_spec
            for name, figure_spec in figure_specs.items()
            if self.outlined or not figure_spec.shows_outline
        }
        # These are the user's own tables, and then the user's own figures.
        self.own_files = own_files_of(study, self.root, self.figure_specs)

    @cached_property
    def _sampling_seconds(self) -> float:
        """The estimated CPU time of sampling all the ensembles."""
        return sum(ensemble.cost(_NOMINAL_RANKS).seconds for ensemble in self.study.planned)

    @cached_property
    def solves(self) -> dict[str, Job]:
        """The exact solver's jobs, by key."""
        return choose_jobs(self.study, self.figure_specs.values(), self._sampling_seconds)

    @cached_property
    def settings_text(self) -> str:
        """The keys that the study was given, as JSON from which the same study can be loaded."""
        return self.study.model_dump_json(exclude_unset=True, indent=1)

    @property
    def settings(self) -> Path:
        """The file of `settings_text`, from which analysis, figures and report load the study.

        Its name changes with the configuration, the files of measurements, and the code that
        analyses and draws. Snakemake then redoes those three steps.
        """
        scripts = [ensemble.script.digest for ensemble in self.study.planned if ensemble.script]
        digest = digest_of(
            [self.settings_text, source_digest(_PRESENTATION_CODE + FIGURE_PACKAGES), *scripts]
        )
        return self.root / f"settings-{digest[:8]}.json"

    def table(self, question: Question) -> Path:
        """Return the file of the FKPP table, which all ensembles with this question share."""
        # A `Spec` is a `Question` too, and its `.question` leaves out the keys of the sampling.
        return self.root / "fkpp" / f"{question.label}-{question.question.digest[:8]}.h5"

    def table_for(self, spec: Spec) -> Path | None:
        """Return the table that an ensemble's shards read, or None if each computes its own."""
        return None if spec.abilities.is_continuous else self.table(spec)

    def warm_up(self, spec: Spec) -> Path:
        """Return the file of one tiny realization, which shows that kernels have been compiled.

        There is one such file for each sampler and kind of model. Its name changes with the
        kernels' code.
        """
        digest = module_digest("brwtip.run.recording")
        return self.root / "kernels" / f"{spec.sampler}-{spec.model.kind}-{digest[:8]}.h5"

    def shard(self, key: str, indices: range) -> Path:
        """Return the file that holds the realizations of an ensemble that have these indices."""
        return self.root / "ensembles" / key / "shards" / range_name(indices)

    def shards(self, key: str) -> list[Path]:
        return [self.shard(key, indices) for indices in self.planned[key].shards]

    def merged(self, key: str) -> Path:
        """Return the file that holds all the realizations of an ensemble."""
        return self.root / "ensembles" / key / f"merged-{self.planned[key].realizations}.h5"

    def exact(self, key: str) -> Path:
        """Return the file that a job of the solver writes."""
        return self.root / "exact" / f"{key}.h5"

    def outline(self, spec: Spec) -> Path:
        """Return the file that holds the outline of the realization that is drawn."""
        return self.root / "outline" / f"{spec.label}-{spec.digest[:8]}.h5"

    @property
    def data(self) -> list[Path]:
        """The files that analysis, figures and report read: ensembles, exact values and outline."""
        files = [*map(self.merged, self.planned), *map(self.exact, self.solves)]
        if self.outlined:
            files.append(self.outline(self.outlined))
        return files

    def figure(self, name: str, suffix: str) -> Path:
        """Return the file of a figure, which is named after its module, as in figure03.png."""
        return self.root / "figures" / f"{FIGURES[name].stem}.{suffix}"

    @property
    def figures(self) -> list[Path]:
        """The files of the package's figures. Those of the user's own are in `own_outputs`."""
        suffixes = ("png", "pdf")
        return [self.figure(name, suffix) for name in self.figure_specs for suffix in suffixes]

    @property
    def own_outputs(self) -> list[Path]:
        """The files that the user's own tables and figures give, with their stamps."""
        return [path for own in self.own_files for path in own.outputs]

    @property
    def tables(self) -> Path:
        """The folder of the CSV tables of results. The FKPP tables are elsewhere; see `table`."""
        return self.root / "tables"

    @property
    def report(self) -> Path:
        return self.root / "report.html"
