"""Which of a study's data files are done, partial, missing or damaged, for `brwtip status`."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from brwtip.run.batches import batch_folder
from brwtip.storage.container import check_intact
from brwtip.study.layout import Layout
from brwtip.support.errors import DamagedFileError

# A partial shard has saved some batches, but has no file yet. A damaged file fails `check_intact`.
STATES = ("done", "partial", "missing", "damaged")


@dataclass
class Survey:
    """The number of files in each of the `STATES`, by group, and the paths of the damaged ones."""

    # This maps the name of a group of files to the number of them in each state.
    groups: dict[str, Counter[str]] = field(default_factory=dict)
    damaged: list[Path] = field(default_factory=list)

    def add(self, group: str, path: Path, batches: Path | None = None) -> None:
        """Count one file under its state. `batches` is the folder of a shard's batches."""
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
        """Whether every file that was counted is done."""
        return all(set(states) == {"done"} for states in self.groups.values())


def survey(layout: Layout) -> Survey:
    """Check a study's FKPP tables, shards, merged ensembles, exact values and outline."""
    found = Survey()
    for question in layout.questions.values():
        found.add("FKPP tables", layout.table(question))
    for key, ensemble in layout.planned.items():
        for path in layout.shards(key):
            found.add(key, path, batch_folder(path, ensemble.spec))
    for path in layout.data:
        found.add("merged, exact, outline", path)
    return found


def has_current_report(layout: Layout) -> bool:
    """Return whether the report is of the present settings, and of the user's present files."""
    if not all(path.exists() for path in (layout.settings, *layout.own_outputs, layout.report)):
        return False
    written = layout.report.stat().st_mtime
    return all(path.stat().st_mtime <= written for path in layout.own_outputs)


def set_aside(path: Path) -> Path:
    """Rename a damaged file to NAME.damaged1, or the next free number, and return its new path.

    Snakemake then makes the file again, and nothing is lost.
    """
    number = 1
    while (aside := path.with_name(f"{path.name}.damaged{number}")).exists():
        number += 1
    return path.rename(aside)
