"""The conditions on the tip. Shared code sees only their bounds, and never asks which it has."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar

from brwtip.problem.walks import Walk


@dataclass(frozen=True)
class Condition:
    """The tip lies from `least` to `most`, both included. This base class is the free tip.

    A subclass's fields are the keys by which a user states it.
    """

    is_free: ClassVar[bool] = True
    is_forced: ClassVar[bool] = False  # onto or beyond a position, as the paper's tip is
    is_capped: ClassVar[bool] = False  # it may still vary, but only up to a bound

    @property
    def least(self) -> float | None:
        return None

    @property
    def most(self) -> float | None:
        return None

    @property
    def held_at(self) -> float:
        """For the column of that name: NaN unless the tip has only one position."""
        return math.nan

    @property
    def keys(self) -> dict[str, float]:
        return {key: value for key, value in asdict(self).items() if value is not None}

    @property
    def label(self) -> str:
        """A name fit for paths."""
        return "".join(f"{key}{value:.12g}" for key, value in self.keys.items()) or "free"

    def in_words(self, xmin: float | None = None) -> str:
        """For readers. `xmin` is the one that a table has found, if the keys leave it open."""
        return "free"

    def sites(self, walk: Walk, steps: int) -> tuple[float, float]:
        """The first and the last site that the tip may be on."""
        floor = -math.inf if self.least is None else walk.site_from(self.least, steps)
        return floor, math.inf if self.most is None else walk.site_up_to(self.most, steps)

    def stream_key(self, ceiling: float) -> list[object]:
        """What sets its random streams apart from those of others with the same first site."""
        return []

    def check(self, walk: Walk, steps: int) -> None:
        """Raise a ValueError if its bounds are within reach, and still no tip can meet it."""


@dataclass(frozen=True)
class _Forced(Condition):
    is_free: ClassVar = False
    is_forced: ClassVar = True


@dataclass(frozen=True)
class Beyond(_Forced):
    """X ≥ xmin. At T = inf, xmin = inf is a tip far ahead: 1 ≪ Xmin - m_T ≪ T."""

    xmin: float

    @property
    def least(self) -> float:
        return self.xmin

    def in_words(self, xmin: float | None = None) -> str:
        return "far ahead" if math.isinf(self.xmin) else f"Xmin = {self.xmin:.12g}"


@dataclass(frozen=True)
class Scaled(_Forced):
    """Beyond the point where the front's Gaussian factor has fallen to alpha. Only a solution of
    the FKPP equation can tell where that is, and then it becomes `Beyond`."""

    alpha: float

    def in_words(self, xmin: float | None = None) -> str:
        return f"α = {self.alpha:.12g}" if xmin is None else f"Xmin = {xmin:.8g}"


@dataclass(frozen=True)
class Held(_Forced):
    """X = tip."""

    tip: float

    @property
    def held_at(self) -> float:
        return self.tip

    least = most = held_at

    def in_words(self, xmin: float | None = None) -> str:
        return f"X = {self.tip:.12g}"

    def sites(self, walk: Walk, steps: int) -> tuple[float, float]:
        return (site := walk.site_from(self.tip, steps)), site

    def stream_key(self, ceiling: float) -> list[object]:
        return ["tip"]

    def check(self, walk: Walk, steps: int) -> None:
        site = walk.site_from(self.tip, steps)
        before, after = walk.positions([site - 1, site], steps)
        if walk.differ(self.tip, after):
            raise ValueError(
                f"tip={self.tip:.12g} lies between the sites that can be occupied at "
                f"T={steps * walk.dt:.12g}; try {before:.12g} or {after:.12g}"
            )


@dataclass(frozen=True)
class Between(Condition):
    """X ≤ xmax, and X ≥ xmin if that is given."""

    is_free: ClassVar = False
    is_capped: ClassVar = True
    xmin: float | None
    xmax: float

    @property
    def least(self) -> float | None:
        return self.xmin

    @property
    def most(self) -> float:
        return self.xmax

    def in_words(self, xmin: float | None = None) -> str:
        return ", ".join(f"{key.capitalize()} = {value:.12g}" for key, value in self.keys.items())

    def stream_key(self, ceiling: float) -> list[object]:
        return ["xmax", ceiling]

    def check(self, walk: Walk, steps: int) -> None:
        floor, ceiling = self.sites(walk, steps)
        if self.xmin is not None and self.xmin > self.xmax:
            raise ValueError(f"xmin={self.xmin:.12g} is above xmax={self.xmax:.12g}")
        if floor > ceiling or (floor == ceiling and not walk.has_sites):
            advice = "no site lies between them" if walk.has_sites else "for one position, give tip"
            raise ValueError(
                f"xmin={self.xmin:.12g} and xmax={self.xmax:.12g} leave no room: {advice}"
            )


_CONDITIONS: tuple[type[Condition], ...] = (Condition, Beyond, Scaled, Held, Between)
CONDITION_KEYS = tuple(dict.fromkeys(key.name for kind in _CONDITIONS for key in fields(kind)))


def condition_of(keys: dict[str, Any]) -> Condition:
    """The first kind that has all the keys given."""
    for kind in _CONDITIONS:
        if keys.keys() <= set(names := [key.name for key in fields(kind)]):
            return kind(*map(keys.get, names))
    first, *_, last = (key for key in keys if key != "xmin" or "xmax" not in keys)
    raise ValueError(f"give {first} or {last}, not both")
