"""How far a run has come, and how long the rest will take."""

from collections.abc import Hashable

_LEAST_SHARE_TO_JUDGE_BY = 0.05


def in_words(seconds: float) -> str:
    """No more precise than an estimate is."""
    if seconds < 57.5:
        return f"{max(5 * round(seconds / 5), 5)} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 100 else f"{minutes / 60:.1f} h"


class Tally:
    """Jobs count by their planned CPU time, since a shard can outweigh a hundred merges."""

    def __init__(self, planned: dict[Hashable, float]) -> None:
        self.planned = planned
        self.finished: set[Hashable] = set()
        self.under_way: dict[Hashable, float] = {}  # the fraction done of each
        self.working_seconds = 0.0  # of wall time; not those spent compiling, which will not recur
        self._whole, self._done = sum(planned.values()), 0.0

    def finish(self, job: Hashable) -> None:
        self.finished.add(job)
        self._done += self.planned[job]

    @property
    def fraction(self) -> float:
        if len(self.finished) == len(self.planned):
            return 1
        unfinished = (job for job in self.under_way if job not in self.finished)
        begun = sum(self.planned[job] * self.under_way[job] for job in unfinished)
        return (self._done + begun) / self._whole

    def summary(self) -> str:
        fraction = self.fraction
        text = f"{int(100 * fraction)}%, {len(self.finished)} of {len(self.planned)} jobs done"
        if _LEAST_SHARE_TO_JUDGE_BY <= fraction < 1:
            text += f", about {in_words(self.working_seconds * (1 / fraction - 1))} remaining"
        return text
