"""The results of a finished study, as `brwtip.load_study` opens them.

Only the study's folder of results is read, and not its configuration. docs/formats.md shows that
folder's layout.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from brwtip.estimates.ensemble import Ensemble, read_ensemble
from brwtip.storage.text_tables import read_csv
from brwtip.support.errors import BrwtipError

if TYPE_CHECKING:
    from pandas import DataFrame

Content = TypeVar("Content")


class LazyMapping(Mapping[str, Content]):
    """A mapping from names to the contents of files. A file is read each time it is asked for."""

    def __init__(self, paths: dict[str, Path], read: Callable[[Path], Content]) -> None:
        self._paths = paths
        self._read = read

    def __getitem__(self, name: str) -> Content:
        if name not in self._paths:
            raise KeyError(f"no {name!r}; there are {', '.join(self._paths) or 'none'}")
        return self._read(self._paths[name])

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)

    def __repr__(self) -> str:
        return repr(list(self._paths))


@dataclass(frozen=True)
class StudyResults:
    """The results of a study, as two mappings by name. A file is read when it is asked for.

    Attributes:
        ensembles: each sampled `Ensemble`, by a name such as "lattice-T1000-free".
        tables: each CSV table as a pandas table, by a name such as "fits".
    """

    ensembles: Mapping[str, Ensemble]
    tables: Mapping[str, "DataFrame"]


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


def _read_table(path: Path) -> "DataFrame":
    """Return a CSV file as a pandas table. A table without rows is an empty file."""
    import pandas as pd

    return pd.read_csv(path) if path.stat().st_size else pd.DataFrame()


def open_results(study: Path) -> StudyResults:
    """Return the results in the folder results/<study>, or else in the folder `study` itself."""
    places = [Path("results", study), study]
    found = [p for p in places if (p / "ensembles").is_dir() or (p / "tables").is_dir()]
    if not found:
        others = ", ".join(sorted(path.parent.name for path in Path().glob("results/*/tables")))
        hint = f"results/ holds {others}" if others else "give the path of its folder"
        raise BrwtipError(f"no results of a study {str(study)!r} are here; {hint}")
    folder = found[0].absolute()  # The working folder may change before the files are read.
    tables = {path.stem: path for path in sorted(folder.glob("tables/*.csv"))}
    ensembles = _by_shortest_name(_merged_files(folder))
    return StudyResults(LazyMapping(ensembles, read_ensemble), LazyMapping(tables, _read_table))
