"""Laws of jumps and of offspring: reading them as users write them, and putting them on sites.

A law is held either as a `Law`, which is a table of probabilities on whole numbers, or as a
`NamedLaw`, such as a Gaussian. The field types `Jump` and `Offspring` read a user's input into one
of the two, and dump it again for files. `BRW` then calls `as_law` to have a table in either case.

The forms that users may write are listed in docs/models.md, "Any branching law".
"""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, WithJsonSchema

from brwtip.support.validation import Checked, Number, whole_number

MAX_JUMP = 256  # No jump may be longer than this many sites.
MAX_CHILDREN = 128
MAX_OUTCOMES = 256
NEEDS_A_GRID = "jumps with a density need a stated grid: give dx, such as a quarter of their spread"
_SUM_TOLERANCE = 1e-9  # A user's probabilities must sum to 1 within this.
_LONGEST_LENGTH = 1e9  # This bounds the size, mean and ends of a density, in model units.
NEGLECTED_TAIL = 1e-12  # This much probability is left out at each open end of a law.
# Each density is cut at this multiple of its `size`, on either side of its mean.
_HALF_WIDTHS = {"gaussian_sd": 8, "laplace_scale": -math.log(2 * NEGLECTED_TAIL), "uniform": 1}
# The next two mappings list the named laws of jumps and of offspring, each with its description.
_DENSITIES = {
    "gaussian_sd": "Gaussian jumps of s.d. {:g}",
    "laplace_scale": "Laplace jumps of scale {:g}",
    "uniform": "uniform jumps of half-width {:g}",
}
_FAMILIES = {
    "poisson": "Poisson offspring of mean {:g}",
    "geometric": "geometric offspring of mean {:g}",
}
_JUMP_FORMS = (
    "a number of sites, a mapping from sites to probabilities such as {-1: 0.5, 1: 0.5}, "
    "{gaussian_sd: 1} or {laplace_scale: 1} with or without a mean, or {uniform: [-1, 1]}"
)


class Law(tuple[tuple[int, float], ...]):
    """A law on whole numbers, as pairs of a number and its probability, by rising number."""

    __slots__ = ()


class NamedLaw(NamedTuple):
    """A law that a user gives by name: a density of jumps, or a family of laws of offspring."""

    name: str  # A key of `_DENSITIES` or of `_FAMILIES`.
    # The standard deviation, scale or half-width of a jump in model units, or the mean number of
    # children.
    size: float
    mean: float = 0.0  # The mean of a jump, in model units.
    # The ends of a uniform law as they were given, which `size` and `mean` would round.
    ends: tuple[float, ...] = ()

    def __str__(self) -> str:
        words = (_DENSITIES | _FAMILIES)[self.name].format(self.size)
        return f"{words} and mean {self.mean:g}" if self.mean else words


class Brood(NamedTuple):
    """One outcome of a step: its probability, and the law of each child's jump."""

    p: float
    children: tuple[tuple[tuple[int, float], ...], ...]  # Each child has (site, probability) pairs.


def _from_fraction(value: Any) -> Any:
    """Return text such as "1/3", which has no exact decimal, as a float; anything else as it is."""
    if not (isinstance(value, str) and "/" in value):
        return value
    try:
        return float(Fraction(value.replace(" ", "")))
    except (ValueError, ZeroDivisionError):
        raise ValueError(f"expected a probability such as 0.25 or 1/3, not {value!r}") from None


def _number(value: Any, what: str, high: float, low: float = 0) -> float:
    """Return the value as a float from `low` to `high`, or raise that `what` was expected."""
    try:
        number = math.nan if isinstance(value, bool) else float(_from_fraction(value))
    except (TypeError, ValueError):
        number = math.nan
    if not low <= number <= high:
        raise ValueError(f"expected {what}, not {value!r}")
    return number


def check_sum(probabilities: list[float], of: str) -> None:
    """Raise a ValueError unless the probabilities sum to 1. `of` names them in the message."""
    if abs((total := math.fsum(probabilities)) - 1) > _SUM_TOLERANCE:
        raise ValueError(
            f"the probabilities of {of} must sum to 1, not {total:.12g}; a third can be written 1/3"
        )


def _read_table(given: Any, of: str, low: int, high: int) -> Law:
    """Return the law that a mapping to probabilities, or one certain value, stands for.

    Its values must be whole numbers from `low` to `high`. `of` names them in messages.
    """
    pairs = given.items() if isinstance(given, Mapping) else [(given, 1)]
    law: dict[int, float] = {}
    unit = "; jumps are counted in sites, each dx long" if of == "jumps" else ""
    for key, probability in pairs:
        try:
            value = whole_number(key)
        except ValueError as error:
            raise ValueError(f"{error}{unit}") from None
        if value in law:
            raise ValueError(f"{value} is given twice among {of}")
        if not low <= value <= high:
            raise ValueError(
                f"{of} are limited to the range from {low} to {high}, not {value}{unit}"
            )
        law[value] = _number(probability, f"a probability from 0 to 1 for {value}", 1)
    check_sum(list(law.values()), of)
    return Law(sorted((value, p) for value, p in law.items() if p > 0))


def _length(value: Any) -> float:
    return _number(value, "a length", _LONGEST_LENGTH, -_LONGEST_LENGTH)


def _read_jump(given: Any) -> Law | NamedLaw:
    """Return the law of a jump, from any of the forms in `_JUMP_FORMS`."""
    if isinstance(given, Law | NamedLaw):
        return given
    if isinstance(given, Mapping) and given.keys() == {"uniform"}:
        ends = given["uniform"]
        is_pair = isinstance(ends, list | tuple) and len(ends) == 2
        low, high = map(_length, ends if is_pair else (0, 0))
        if not low < high:
            raise ValueError(f"uniform needs [low, high], not {ends!r}")
        # Adding 0.0 turns -0.0 into 0.0, so that equal laws are dumped alike.
        return NamedLaw("uniform", (high - low) / 2, (high + low) / 2, (low + 0.0, high + 0.0))
    for name in ("gaussian_sd", "laplace_scale"):
        if isinstance(given, Mapping) and given.keys() - {"mean"} == {name}:
            size = _number(given[name], "a positive length", _LONGEST_LENGTH, 1 / _LONGEST_LENGTH)
            return NamedLaw(name, size, _length(given.get("mean", 0)))
    keys = given if isinstance(given, Mapping) else [given]
    are_numbers = all(str(key).strip(" +-.")[:1].isdigit() for key in keys)
    if not are_numbers:
        raise ValueError(f"a jump is {_JUMP_FORMS}; not {given!r}")
    return _read_table(given, "jumps", -MAX_JUMP, MAX_JUMP)


def _read_offspring(given: Any) -> Law | NamedLaw:
    """Return the law of the number of children, from a number, a table or a family's name."""
    if isinstance(given, Law | NamedLaw):
        return given
    for name in _FAMILIES:
        if isinstance(given, Mapping) and given.keys() == {name}:
            mean = _number(given[name], "a mean number of children", MAX_CHILDREN, 1e-6)
            return NamedLaw(name, mean)
    has_names = isinstance(given, Mapping) and any(str(key).isalpha() for key in given)
    if has_names or isinstance(given, list | tuple):
        raise ValueError(
            "expected a number of children, a mapping such as {0: 0.25, 2: 0.75}, or a mean as in "
            "{poisson: 2} or {geometric: 2}"
        )
    return _read_table(given, "numbers of children", 0, MAX_CHILDREN)


def _written(law: Law | NamedLaw) -> Any:
    """Return a law in the form that files hold, which is one that users may write.

    The keys of a table are text, as they would be after a round trip through JSON.
    """
    if isinstance(law, Law):
        values = [value for value, _ in law]
        return values[0] if len(values) == 1 else {str(value): p for value, p in law}
    if law.name == "uniform":
        return {law.name: list(law.ends)}
    return {law.name: law.size} | ({"mean": law.mean} if law.mean else {})


_WRITTEN = PlainSerializer(_written)
_SCHEMA = WithJsonSchema({"anyOf": [{"type": "integer"}, {"type": "object"}]})
Jump = Annotated[Law | NamedLaw, PlainValidator(_read_jump), _WRITTEN, _SCHEMA]
Offspring = Annotated[Law | NamedLaw, PlainValidator(_read_offspring), _WRITTEN, _SCHEMA]


class Outcome(Checked):
    """What a particle may be replaced by in a step."""

    p: Annotated[Number, Field(ge=0, le=1), BeforeValidator(_from_fraction)] = Field(
        description="Its probability."
    )
    children: tuple[Jump, ...] = Field(description="The jump of each child; [] is death.")


def _normalised(weights: Iterable[tuple[int, float]]) -> Law:
    """Return the law in proportion to these (value, weight) pairs, of which it keeps the
    positive."""
    pairs = [(value, float(weight)) for value, weight in weights if weight > 0]
    total = math.fsum(weight for _, weight in pairs)
    return Law((value, weight / total) for value, weight in pairs)


def _density_on_sites(jump: NamedLaw, dx: float) -> Law:
    """Return a density of jumps as a law on sites that are `dx` apart.

    A site gets the probability of the lengths that are nearest to it. A Gaussian is instead
    evaluated at the sites, which keeps its variance.
    """
    name, size, mean, _ = jump
    widths = _HALF_WIDTHS[name]
    finest = (abs(mean) + widths * size) / MAX_JUMP
    if not finest * (1 - 1e-9) <= dx <= size * (1 + 1e-9):
        raise ValueError(
            f"{jump} need a grid with dx from {finest:g} to {size:g}, not dx={dx:g}; jumps are "
            f"counted in sites, and reach {MAX_JUMP} at most"
        )
    sigma, centre = size / dx, mean / dx
    sites = range(round(centre - widths * sigma), round(centre + widths * sigma) + 1)

    def weight(distance: float) -> float:
        """Return the weight of a site that lies this many sites from the mean."""
        if name == "gaussian_sd":
            return math.exp(-((distance / sigma) ** 2) / 2)
        # These are the edges of the site's cell, in units of the law's size.
        near, far = (distance - 0.5) / sigma, (distance + 0.5) / sigma
        if name == "uniform":
            return round(min(far, 1) - max(near, -1), 12)
        if near > 0:
            return math.exp(-near) - math.exp(-far)
        return 2 - math.exp(near) - math.exp(-far)  # This cell holds the peak of the Laplace law.

    return _normalised((site, weight(abs(site - centre))) for site in sites)


def _family_as_table(offspring: NamedLaw) -> Law:
    """Return a Poisson or geometric law, from 0 children on until the rest is negligible."""
    mean = offspring.size
    is_poisson = offspring.name == "poisson"
    weights = [math.exp(-mean) if is_poisson else 1 / (1 + mean)]
    while 1 - math.fsum(weights) > NEGLECTED_TAIL:
        if len(weights) > MAX_CHILDREN:
            raise ValueError(f"{offspring} need more than the limit of {MAX_CHILDREN} children")
        weights.append(weights[-1] * mean / (len(weights) if is_poisson else 1 + mean))
    return _normalised(enumerate(weights))


def as_law(given: Law | NamedLaw, dx: float = 1) -> Law:
    """Return any law as a table on whole numbers, whose probabilities sum to 1 to the last digit.

    `dx` is the spacing of the sites, which only a density of jumps needs.
    """
    if isinstance(given, Law):
        return _normalised(given)
    return _family_as_table(given) if given.name in _FAMILIES else _density_on_sites(given, dx)
