"""Laws of jumps and of offspring as users write them, checked and brought to one form."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, WithJsonSchema

from brwtip.checked import Checked, Number, whole_number

MAX_JUMP = 256  # sites
MAX_CHILDREN = 64
MAX_OUTCOMES = 256
_SUM_TOLERANCE = 1e-9
_GAUSSIAN_KEY = "gaussian_sd"
_GAUSSIAN_SIGMAS = 8
_JUMP_FORMS = (
    "a number of sites, a mapping from sites to probabilities such as {-1: 0.5, 1: 0.5}, or "
    f"{{{_GAUSSIAN_KEY}: 1}}"
)


class Law(tuple[tuple[int, float], ...]):
    """Whole numbers, in rising order, each with its probability."""

    __slots__ = ()


class Gaussian(NamedTuple):
    sd: float  # a length, not a number of sites


class Brood(NamedTuple):
    """One outcome of a step: its probability, and the law of each child's jump."""

    p: float
    children: tuple[tuple[tuple[int, float], ...], ...]


def _from_fraction(value: Any) -> Any:
    """1/3 cannot be typed as a decimal."""
    if not (isinstance(value, str) and "/" in value):
        return value
    try:
        return float(Fraction(value.replace(" ", "")))
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"expected a probability such as 0.25 or 1/3, not {value!r}") from None


def _number(value: Any, what: str, high: float) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(_from_fraction(value))
    except (TypeError, ValueError):
        number = math.nan
    if not 0 <= number <= high:
        raise ValueError(f"expected {what}, not {value!r}")
    return number


def check_sum(probabilities: list[float], of: str) -> None:
    if abs((total := math.fsum(probabilities)) - 1) > _SUM_TOLERANCE:
        raise ValueError(
            f"the probabilities of {of} must sum to 1, not {total:.12g}; a third can be written 1/3"
        )


def _law(given: Any, of: str, low: int, high: int) -> Law:
    """From a mapping to probabilities, or from the one value that is certain."""
    pairs = given.items() if isinstance(given, Mapping) else [(given, 1)]
    law: dict[int, float] = {}
    for key, probability in pairs:
        value = whole_number(key)
        if value in law:
            raise ValueError(f"{value} is given twice among {of}")
        if not low <= value <= high:
            raise ValueError(f"{of} are limited to the range from {low} to {high}, not {value}")
        law[value] = _number(probability, f"a probability from 0 to 1 for {value}", 1)
    check_sum(list(law.values()), of)
    return Law(sorted(pair for pair in law.items() if pair[1]))


def _jump(given: Any) -> Law | Gaussian:
    if isinstance(given, Law | Gaussian):
        return given
    if isinstance(given, Mapping) and given.keys() == {_GAUSSIAN_KEY}:
        return Gaussian(_number(given[_GAUSSIAN_KEY], "a standard deviation", 1e9))
    keys = given if isinstance(given, Mapping) else [given]
    if any(not str(key).strip(" +-.")[:1].isdigit() for key in keys):
        raise ValueError(f"a jump is {_JUMP_FORMS}; not {given!r}")
    return _law(given, "jumps", -MAX_JUMP, MAX_JUMP)


def _offspring(given: Any) -> Law:
    if isinstance(given, Law):
        return given
    if isinstance(given, list | tuple):
        raise ValueError("expected a number of children, or a mapping such as {0: 0.25, 2: 0.75}")
    return _law(given, "numbers of children", 0, MAX_CHILDREN)


def _written(law: Law | Gaussian) -> Any:
    """As JSON would give it back: the keys are text."""
    if isinstance(law, Gaussian):
        return {_GAUSSIAN_KEY: law.sd}
    return law[0][0] if len(law) == 1 else {str(value): p for value, p in law}


_WRITTEN = PlainSerializer(_written)
_SCHEMA = WithJsonSchema({"anyOf": [{"type": "integer"}, {"type": "object"}]})
Jump = Annotated[Law | Gaussian, PlainValidator(_jump), _WRITTEN, _SCHEMA]
Offspring = Annotated[Law, PlainValidator(_offspring), _WRITTEN, _SCHEMA]


class Outcome(Checked):
    """What a particle may be replaced by in a step."""

    p: Annotated[Number, Field(ge=0, le=1), BeforeValidator(_from_fraction)] = Field(
        description="Its probability."
    )
    children: tuple[Jump, ...] = Field(description="The jump of each child; [] is death.")


def on_sites(jump: Law | Gaussian, dx: float) -> Law:
    """With probabilities that sum to 1 to the last digit."""
    if isinstance(jump, Gaussian):
        sigma = jump.sd / dx
        if not 1 - 1e-9 <= sigma <= MAX_JUMP / _GAUSSIAN_SIGMAS + 1e-9:
            raise ValueError(
                f"{_GAUSSIAN_KEY}={jump.sd:g} needs a grid with dx from "
                f"{jump.sd * _GAUSSIAN_SIGMAS / MAX_JUMP:g} to {jump.sd:g}, not dx={dx:g}"
            )
        reach = round(_GAUSSIAN_SIGMAS * sigma)
        jump = Law((k, math.exp(-((k / sigma) ** 2) / 2)) for k in range(-reach, reach + 1))
    total = math.fsum(p for _, p in jump)
    return Law((site, p / total) for site, p in jump)
