"""The conditions that can be put on the tip X, the rightmost position at the final time.

    class       keys that a user gives    meaning
    Condition   none                      X is free
    Beyond      xmin                      X ≥ xmin
    Scaled      alpha                     X ≥ the xmin that alpha implies
    Held        tip                       X = tip
    Between     xmax, and perhaps xmin    xmin ≤ X ≤ xmax

`Question.condition` picks the class from the keys. Other code reads only a condition's bounds and
flags, and never asks for its class. Positions are in model units.
"""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any, ClassVar

from brwtip.problem.walks import Walk


@dataclass(frozen=True)
class Condition:
    """The condition `least` ≤ X ≤ `most` on the tip X. This base class is the free tip.

    A subclass's fields are the keys by which a user states it.
    """

    is_free: ClassVar[bool] = True
    is_forced: ClassVar[bool] = False  # The tip is put on or beyond a position, as in the paper.
    is_capped: ClassVar[bool] = False  # The tip may vary, but only up to a bound.

    @property
    def least(self) -> float | None:
        """The lowest position that the tip may have, or None if no such position is given."""
        return None

    @property
    def most(self) -> float | None:
        """The highest position that the tip may have, or None if there is no such bound."""
        return None

    @property
    def held_at(self) -> float:
        """The tip's position if only one is allowed, and otherwise NaN. Tables have this column."""
        return math.nan

    @property
    def keys(self) -> dict[str, float]:
        """The keys that the user gave, with their values."""
        return {key: value for key, value in asdict(self).items() if value is not None}

    @property
    def label(self) -> str:
        """A name that can be part of a path, such as "xmin1400" or "free"."""
        return "".join(f"{key}{value:.12g}" for key, value in self.keys.items()) or "free"

    def in_words(self, xmin: float | None = None) -> str:
        """Return the condition as captions and messages show it, such as "Xmin = 1400".

        If the condition is given by alpha, pass as `xmin` the position that a table has found for
        it, to have that shown instead.
        """
        return "free"

    def sites(self, walk: Walk, steps: int) -> tuple[float, float]:
        """Return the first and the last site that the tip may be on after this many steps.

        A side without a bound has -inf or inf.
        """
        floor = -math.inf if self.least is None else walk.site_from(self.least, steps)
        ceiling = math.inf if self.most is None else walk.site_up_to(self.most, steps)
        return floor, ceiling

    def stream_key(self, ceiling: float) -> list[object]:
        """Return the items that this condition adds to the key of its random streams.

        They tell it from other conditions with the same first site. `ceiling` is its last site.
        """
        return []

    def check(self, walk: Walk, steps: int) -> None:
        """Raise a ValueError if no tip can meet the condition, even with its bounds in range.

        `Question` itself checks that particles can get as far as the bounds.
        """


@dataclass(frozen=True)
class _Forced(Condition):
    """The base of the conditions that put the tip on or beyond a position."""

    is_free: ClassVar = False
    is_forced: ClassVar = True


@dataclass(frozen=True)
class Beyond(_Forced):
    """The condition X ≥ xmin. At T = inf, xmin = inf is a tip far ahead: 1 ≪ Xmin - m_T ≪ T."""

    xmin: float

    @property
    def least(self) -> float:
        return self.xmin

    def in_words(self, xmin: float | None = None) -> str:
        return "far ahead" if math.isinf(self.xmin) else f"Xmin = {self.xmin:.12g}"


@dataclass(frozen=True)
class Scaled(_Forced):
    """The condition X ≥ Xmin, with Xmin given by alpha = exp[-(Xmin - m_T)² / (2 γ0 v'' T)].

    The position m_T of the front is known only from a solution of the FKPP equation. So this
    condition has no bounds yet, and `Question.at_distance_from` later replaces it by `Beyond`.
    """

    alpha: float

    def in_words(self, xmin: float | None = None) -> str:
        return f"α = {self.alpha:.12g}" if xmin is None else f"Xmin = {xmin:.8g}"


@dataclass(frozen=True)
class Held(_Forced):
    """The condition X = tip."""

    tip: float

    @property
    def held_at(self) -> float:
        return self.tip

    least = most = held_at

    def in_words(self, xmin: float | None = None) -> str:
        return f"X = {self.tip:.12g}"

    def sites(self, walk: Walk, steps: int) -> tuple[float, float]:
        site = walk.site_from(self.tip, steps)
        return site, site

    def stream_key(self, ceiling: float) -> list[object]:
        return ["tip"]

    def check(self, walk: Walk, steps: int) -> None:
        site = walk.site_from(self.tip, steps)
        before, after = walk.positions([site - 1, site], steps)
        if walk.lengths_differ(self.tip, after):
            raise ValueError(
                f"tip={self.tip:.12g} lies between the sites that can be occupied at "
                f"T={steps * walk.dt:.12g}; try {before:.12g} or {after:.12g}"
            )


@dataclass(frozen=True)
class Between(Condition):
    """The condition X ≤ xmax, together with X ≥ xmin if that is given."""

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
    """Return the condition that these keys state. Raise a ValueError if they do not go together.

    Its class is the first in `_CONDITIONS` that has a field for each of the keys.
    """
    for kind in _CONDITIONS:
        names = [key.name for key in fields(kind)]
        if keys.keys() <= set(names):
            return kind(*map(keys.get, names))
    # Since xmin may go with xmax, it is not blamed if both are given.
    first, *_, last = (key for key in keys if key != "xmin" or "xmax" not in keys)
    raise ValueError(f"give {first} or {last}, not both")
