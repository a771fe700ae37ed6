"""The state of a study's files."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from brwtip.run.batches import batch_folder
from brwtip.storage.container import check_intact
from brwtip.study.layout import Layout
from brwtip.support.errors import DamagedFileError

STATES = ("done", "partial", "missing", "damaged")


@dataclass
class Survey:
    groups: dict[str, Counter[str]] = field(default_factory=dict)
    damaged: list[Path] = field(default_factory=list)

    def add(self, group: str, path: Path, batches: Path | None = None) -> None:
        state = "partial" if batches and any(batches.glob("*.h5")) else "missing"
        if path.exists():
            try:
                check_intact(path)
                state = "done"
            except DamagedFileError:
                state = "damaged"
                self.damaged.append(path)
        self.groups.setdefault(group, Counter())[state] += 1

    @property
    def complete(self) -> bool:
        return all(set(states) == {"done"} for states in self.groups.values())


def survey(layout: Layout) -> Survey:
    found = Survey()
    for question in layout.questions.values():
        found.add("FKPP tables", layout.table(question))
    for key, ensemble in layout.planned.items():
        for path in layout.shards(key):
            found.add(key, path, batch_folder(path, ensemble.spec))
    for path in layout.data:
        found.add("merged, exact, outline", path)
    return found


def set_aside(path: Path) -> Path:
    """Rename a damaged file, so that Snakemake makes it again and nothing is lost."""
    number = 1
    while (aside := path.with_name(f"{path.name}.damaged{number}")).exists():
        number += 1
    return path.rename(aside)
