"""The results of a finished study, as `brwtip.load_study` opens them.

Only the study's folder of results is read, and not its configuration. docs/formats.md shows that
folder's layout.
"""

import io
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from brwtip.estimates.ensemble import Ensemble, read_ensemble
from brwtip.estimates.solved import collect_exact
from brwtip.problem.question import Question
from brwtip.storage.container import Record, load_record
from brwtip.storage.ensembles import read_header
from brwtip.storage.exact import EXACT_KINDS, parts_of, without_weight
from brwtip.storage.text_tables import read_csv
from brwtip.support.arrays import Columns
from brwtip.support.errors import BrwtipError

if TYPE_CHECKING:
    from pandas import DataFrame

Content = TypeVar("Content")


class LazyMapping(Mapping[str, Content]):
    """A mapping from names to the contents of files. A file is read each time it is asked for."""

    def __init__(self, readers: Mapping[str, Callable[[], Content]]) -> None:
        self._readers = readers

    def __getitem__(self, name: str) -> Content:
        if name not in self._readers:
            raise KeyError(f"no {name!r}; there are {', '.join(self._readers) or 'none'}")
        return self._readers[name]()

    def __contains__(self, name: object) -> bool:
        return name in self._readers

    def __iter__(self) -> Iterator[str]:
        return iter(self._readers)

    def __len__(self) -> int:
        return len(self._readers)

    def __repr__(self) -> str:
        return repr(list(self._readers))


@dataclass(frozen=True)
class StudyResults:
    """The results of a study, as three mappings by name. A file is read when it is asked for.

    Attributes:
        ensembles: each sampled `Ensemble`, by a name such as "lattice-T1000-free".
        tables: each CSV table as a pandas table, by a name such as "fits".
        exact: the exact values that the study has computed, by the name of their ensemble, or for
            an entry at T = inf by a name such as "lattice-Tinf-free". Each is a dict of arrays, as
            in a file of `brwtip exact`. It always has `delta_x`, and `ln_mean_n`, `mean_ln_n`,
            `sd_ln_n` and `ln_median_n` with their errors, which are NaN where not computed. The
            values for each `polymer_beta` have a name such as "lattice-T1000-free-beta2", and
            those of their arrays start with `weighted_`.
    """

    ensembles: Mapping[str, Ensemble]
    tables: Mapping[str, "DataFrame"]
    exact: Mapping[str, Columns]


def _with_beta(name: str, beta: float | None) -> str:
    """Return the name of the exact values for this β, given that of the count's."""
    return name if beta is None else f"{name}-beta{beta}".removesuffix(".0")


class _ExactValues(Mapping[str, Columns]):
    """The mapping `StudyResults.exact`. It opens no file until it is used."""

    def __init__(self, ensembles: dict[str, Path], files: Iterable[Path]) -> None:
        self._ensembles = ensembles
        self._files = sorted(files)

    @cached_property
    def _records(self) -> dict[Question, list[Record]]:
        """The solver's records by question, without any that a later revision has replaced."""
        by_revision: dict[Question, dict[int, list[Record]]] = {}
        for path in self._files:
            whole = load_record(path, *EXACT_KINDS)
            revision = whole.parameters.get("revision", 0)
            for part in parts_of(whole):
                question = Question(**part.parameters)
                # An earlier release may have written fewer keys for the same question.
                record = Record(question.model_dump(), {}, part.arrays, part.kind, {})
                by_revision.setdefault(question, {}).setdefault(revision, []).append(record)
        return {question: found[max(found)] for question, found in by_revision.items()}

    def _solved_windows(self, question: Question) -> dict[float | None, set[float]]:
        """Return the sizes of the windows that have values, by β. That of the count is None."""
        windows: dict[float | None, set[float]] = {None: set()}
        for record in self._records[question]:
            beta, arrays = without_weight(record.arrays)
            windows.setdefault(beta, set()).update(map(float, arrays.get("delta_x", ())))
        return windows

    def _datasets(self, question: Question, sizes: Iterable[float], beta: float | None) -> Columns:
        records = self._records.get(question, [])
        return deepcopy(collect_exact(question, tuple(sorted(sizes)), records, beta).datasets())

    def _of_ensemble(self, path: Path) -> Columns:
        spec = read_header(path)[0].spec
        return self._datasets(spec.question, spec.delta_x, None)

    @cached_property
    def _by_name(self) -> LazyMapping[Columns]:
        readers = {name: partial(self._of_ensemble, path) for name, path in self._ensembles.items()}
        windows = {question: self._solved_windows(question) for question in self._records}
        # Only a study with weights must open its ensembles' files to know all the names.
        if any(len(by_beta) > 1 for by_beta in windows.values()):
            for name, path in self._ensembles.items():
                spec = read_header(path)[0].spec
                for beta, sizes in windows.get(spec.question, {}).items():
                    if sizes.intersection(spec.delta_x):
                        reader = partial(self._datasets, spec.question, spec.delta_x, beta)
                        readers[_with_beta(name, beta)] = reader
        limits = [question for question in self._records if question.is_limit]
        uses = Counter(question.label for question in limits)
        for question in limits:
            digest = f"-{question.digest[:8]}" if uses[question.label] > 1 else ""
            for beta, sizes in windows[question].items():
                reader = partial(self._datasets, question, sizes, beta)
                readers[_with_beta(question.label + digest, beta)] = reader
        return LazyMapping(readers)

    def __getitem__(self, name: str) -> Columns:
        return self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __repr__(self) -> str:
        return repr(self._by_name)


def _merged_files(folder: Path) -> list[Path]:
    """Return the merged file of each ensemble in a study's folder.

    These are the files that the last analysis used, as its estimates.csv names them. Without an
    analysis, every ensemble on the disk is taken, each by its file with the most realizations.
    """
    estimates = folder / "tables/estimates.csv"
    rows = read_csv(estimates) if estimates.exists() else []
    if rows and "ensemble" in rows[0]:
        names = (f"{row['ensemble']}/merged-{row['realizations']:.0f}.h5" for row in rows)
        return [folder / "ensembles" / name for name in dict.fromkeys(names)]
    # A longer name holds a larger number. So each folder's largest file comes last, and is kept.
    paths = sorted(folder.glob("ensembles/*/merged-*.h5"), key=lambda p: (len(p.name), p.name))
    largest_by_folder = {path.parent: path for path in paths}
    return sorted(largest_by_folder.values())


def _by_shortest_name(paths: list[Path]) -> dict[str, Path]:
    """Return the merged files by the shortest names that tell their ensembles apart.

    An ensemble's folder is named <question>-<sampler>-<digest>. The digest is dropped, and the
    sampler too, wherever the rest is unique.
    """
    choices = [[path.parent.name.rsplit("-", cut)[0] for cut in (2, 1, 0)] for path in paths]
    uses = Counter(name for names in choices for name in names)
    shortest = (next(name for name in names if uses[name] == 1) for names in choices)
    return dict(zip(shortest, paths, strict=True))


def parsed_table(content: bytes) -> "DataFrame":
    """Return the content of a CSV file as a pandas table. A table without rows may be empty."""
    import pandas as pd

    return pd.read_csv(io.BytesIO(content)) if content.strip() else pd.DataFrame()


def read_table(path: Path) -> "DataFrame":
    return parsed_table(path.read_bytes())


def results_in(
    folder: Path, tables: Mapping[str, Callable[[], "DataFrame"]], exact_files: Iterable[Path]
) -> StudyResults:
    """Return the ensembles in a study's folder, with these tables and these files' exact values.

    `tables` maps each name to a function that returns the table. All paths must be absolute, since
    the working folder may change before the files are read.
    """
    paths = _by_shortest_name(_merged_files(folder))
    ensembles = {name: partial(read_ensemble, path) for name, path in paths.items()}
    return StudyResults(
        LazyMapping(ensembles), LazyMapping(tables), _ExactValues(paths, exact_files)
    )


def open_results(study: Path) -> StudyResults:
    """Return the results in the folder results/<study>, or else in the folder `study` itself."""
    places = [Path("results", study), study]
    found = [p for p in places if (p / "ensembles").is_dir() or (p / "tables").is_dir()]
    if not found:
        others = ", ".join(sorted(path.parent.name for path in Path().glob("results/*/tables")))
        hint = f"results/ holds {others}" if others else "give the path of its folder"
        raise BrwtipError(f"no results of a study {str(study)!r} are here; {hint}")
    folder = found[0].absolute()
    tables = {path.stem: partial(read_table, path) for path in sorted(folder.glob("tables/*.csv"))}
    return results_in(folder, tables, folder.glob("exact/*.h5"))
