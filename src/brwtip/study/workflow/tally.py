"""How far each running job has come, and with them the whole run."""

import json
from contextlib import suppress
from pathlib import Path

STATE_FILE = "progress.json"
_LEAST_SHARE_TO_JUDGE_BY = 0.05


class JobLog:
    """A job's messages in this run: whatever appears in its folder of logs from now on."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.fraction, self.is_compiling = folder, 0.0, False
        self._earlier = set(folder.glob("*.log"))
        self._bytes_read: dict[Path, int] = {}
        with suppress(OSError):
            (folder / STATE_FILE).unlink()

    def news(self, has_ended: bool = False) -> list[str]:
        """Return the lines that are new since the last call, and bring the state up to date."""
        with suppress(OSError, ValueError):  # not yet there, or being written
            state = json.loads((self.folder / STATE_FILE).read_text())
            self.fraction, self.is_compiling = state["fraction"], bool(state["compiling"])
        lines = []
        for path in sorted(set(self.folder.glob("*.log")) - self._earlier):
            with suppress(OSError), path.open("rb") as file:
                start = file.seek(self._bytes_read.get(path, 0))
                text = file.read()
                text = text if has_ended else text[: text.rfind(b"\n") + 1]
                self._bytes_read[path] = start + len(text)
                lines += text.decode(errors="replace").splitlines()
        return lines


def in_words(seconds: float) -> str:
    """Return a duration as text, with no more digits than an estimate deserves."""
    if seconds < 57.5:
        return f"{max(5 * round(seconds / 5), 5)} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 100 else f"{minutes / 60:.1f} h"


class Tally:
    """The progress of a whole run, with Snakemake's jobs known by their numbers.

    Jobs count by their planned CPU time, since a shard can outweigh a hundred merges.
    """

    def __init__(self, planned: dict[int, float]) -> None:
        self.planned = planned
        self.finished: set[int] = set()
        self.under_way: dict[int, float] = {}  # the fraction done of each
        self.working_seconds = 0.0  # of wall time; not those spent compiling, which will not recur
        self._whole, self._done = sum(planned.values()), 0.0

    def finish(self, job: int) -> None:
        self.finished.add(job)
        self._done += self.planned[job]

    @property
    def fraction(self) -> float:
        if len(self.finished) == len(self.planned):
            return 1
        unfinished = (job for job in self.under_way if job not in self.finished)
        begun = sum(self.planned[job] * self.under_way[job] for job in unfinished)
        return (self._done + begun) / self._whole

    def summary(self, is_compiling: bool = False) -> str:
        fraction = self.fraction
        text = f"{int(100 * fraction)}%, {len(self.finished)} of {len(self.planned)} jobs done"
        if is_compiling:  # the pace so far then says little
            text += ", compiling"
        elif _LEAST_SHARE_TO_JUDGE_BY <= fraction < 1:
            text += f", about {in_words(self.working_seconds * (1 / fraction - 1))} remaining"
        return text
