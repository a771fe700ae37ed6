"""How far a run has come, and how long the rest will take."""

from collections.abc import Hashable
from dataclasses import dataclass, field

_LEAST_SHARE_TO_JUDGE_BY = 0.05


def in_words(seconds: float) -> str:
    """No more precise than an estimate is."""
    if seconds < 57.5:
        return f"{max(5 * round(seconds / 5), 5)} s"
    minutes = round(seconds / 60)
    return f"{minutes} min" if minutes < 100 else f"{minutes / 60:.1f} h"


@dataclass
class Tally:
    """Jobs count by their planned CPU time, since a shard can outweigh a hundred merges."""

    planned: dict[Hashable, float]
    finished: set[Hashable] = field(default_factory=set)
    under_way: dict[Hashable, float] = field(default_factory=dict)  # the fraction done of each
    working_seconds: float = 0  # of wall time; not those spent compiling, which will not recur

    @property
    def fraction(self) -> float:
        fractions = self.under_way | dict.fromkeys(self.finished, 1.0)
        done = sum(seconds * fractions.get(job, 0) for job, seconds in self.planned.items())
        return done / sum(self.planned.values())

    def summary(self) -> str:
        fraction = self.fraction
        text = f"{int(100 * fraction)}%, {len(self.finished)} of {len(self.planned)} jobs done"
        if _LEAST_SHARE_TO_JUDGE_BY <= fraction < 1:
            text += f", about {in_words(self.working_seconds * (1 / fraction - 1))} remaining"
        return text
