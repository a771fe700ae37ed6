"""Following the log that a running job writes."""

import re
from contextlib import suppress
from pathlib import Path

_PROGRESS = re.compile(r".*: (\d+)%, .* remaining")
_ROUTINE = re.compile(
    r".*: done in [\d.]+ s|\S+: \d+ realizations|keeping \d+ realizations.*|results/\S+|\s*"
)


class JobLog:
    """One attempt at a job. Its log is whatever appears in the folder after it has started."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.fraction, self.is_compiling = folder, 0.0, False
        self._earlier = set(folder.glob("*.log"))
        self._bytes_read: dict[Path, int] = {}

    def _new_lines(self, has_ended: bool) -> list[str]:
        lines = []
        for path in sorted(set(self.folder.glob("*.log")) - self._earlier):
            with suppress(OSError), path.open("rb") as file:
                start = file.seek(self._bytes_read.get(path, 0))
                text = file.read()
                text = text if has_ended else text[: text.rfind(b"\n") + 1]
                self._bytes_read[path] = start + len(text)
                lines += text.decode(errors="replace").splitlines()
        return lines

    def news(self, has_ended: bool = False) -> list[str]:
        """The lines since the last call, but for those that only report progress."""
        news = []
        for line in self._new_lines(has_ended):
            self.is_compiling = line.startswith("compiling kernels")
            if progress := _PROGRESS.fullmatch(line):
                self.fraction = int(progress[1]) / 100
            elif not _ROUTINE.fullmatch(line):
                news.append(line)
        return news
