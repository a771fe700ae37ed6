"""A finished study, opened by name."""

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


class Shelf(Mapping[str, Content]):
    """Files by name. Each is read when it is asked for."""

    def __init__(self, paths: dict[str, Path], read: Callable[[Path], Content]) -> None:
        self._paths, self._read = paths, read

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
    """A study's `ensembles`, and its `tables` as pandas has them: two mappings by name."""

    ensembles: Mapping[str, Ensemble]
    tables: Mapping[str, "DataFrame"]


def _merged_files(folder: Path) -> list[Path]:
    """Those of the last analysis; without one, the largest of each ensemble on disk."""
    estimates = folder / "tables/estimates.csv"
    rows = read_csv(estimates) if estimates.exists() else []
    if rows and "ensemble" in rows[0]:
        names = (f"{row['ensemble']}/merged-{row['realizations']:.0f}.h5" for row in rows)
        return [folder / "ensembles" / name for name in dict.fromkeys(names)]
    paths = sorted(folder.glob("ensembles/*/merged-*.h5"), key=lambda p: (len(p.name), p.name))
    return sorted({path.parent: path for path in paths}.values())


def _by_shortest_name(paths: list[Path]) -> dict[str, Path]:
    """A folder is named question-sampler-digest; the last two are kept only where they must be."""
    choices = [[path.parent.name.rsplit("-", cut)[0] for cut in (2, 1, 0)] for path in paths]
    uses = Counter(name for names in choices for name in names)
    shortest = (next(name for name in names if uses[name] == 1) for names in choices)
    return dict(zip(shortest, paths, strict=True))


def _read_table(path: Path) -> "DataFrame":
    import pandas as pd

    return pd.read_csv(path) if path.stat().st_size else pd.DataFrame()


def open_results(study: Path) -> StudyResults:
    places = [Path("results", study), study]
    found = [p for p in places if (p / "ensembles").is_dir() or (p / "tables").is_dir()]
    if not found:
        others = ", ".join(sorted(path.parent.name for path in Path().glob("results/*/tables")))
        hint = f"results/ holds {others}" if others else "give the path of its folder"
        raise BrwtipError(f"no results of a study {str(study)!r} are here; {hint}")
    folder = found[0].absolute()  # files are read later, perhaps from elsewhere
    tables = {path.stem: path for path in sorted(folder.glob("tables/*.csv"))}
    ensembles = _by_shortest_name(_merged_files(folder))
    return StudyResults(Shelf(ensembles, read_ensemble), Shelf(tables, _read_table))
