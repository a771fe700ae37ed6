"""Laws of jumps and of offspring as users write them, checked and brought to one form."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, WithJsonSchema

from brwtip.support.validation import Checked, Number, whole_number

MAX_JUMP = 256  # sites
MAX_CHILDREN = 128
MAX_OUTCOMES = 256
NEEDS_A_GRID = "jumps with a density need a stated grid: give dx, such as a quarter of their spread"
_SUM_TOLERANCE = 1e-9
CUT = 1e-12  # the probability that is left out at each open end of a law
_CUT_AT = {"gaussian_sd": 8, "laplace_scale": -math.log(2 * CUT), "uniform": 1}  # times its size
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
    """Whole numbers, in rising order, each with its probability."""

    __slots__ = ()


class Named(NamedTuple):
    """A law by name: of a jump as a length, or of the number of children."""

    name: str
    size: float  # the value of its key; for a uniform law, half its width
    mean: float = 0.0  # of a jump
    ends: tuple[float, ...] = ()  # of a uniform law, as given: size and mean would round them

    def __str__(self) -> str:
        words = (_DENSITIES | _FAMILIES)[self.name].format(self.size)
        return words + f" and mean {self.mean:g}" * bool(self.mean)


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


def _number(value: Any, what: str, high: float, low: float = 0) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(_from_fraction(value))
    except (TypeError, ValueError):
        number = math.nan
    if not low <= number <= high:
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
    unit = "; jumps are counted in sites, each dx long" * (of == "jumps")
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
    return Law(sorted(pair for pair in law.items() if pair[1]))


def _length(value: Any) -> float:
    return _number(value, "a length", 1e9, -1e9)


def _jump(given: Any) -> Law | Named:
    if isinstance(given, Law | Named):
        return given
    if isinstance(given, Mapping) and given.keys() == {"uniform"}:
        ends = given["uniform"]
        is_pair = isinstance(ends, list | tuple) and len(ends) == 2
        low, high = map(_length, ends if is_pair else (0, 0))
        if not low < high:
            raise ValueError(f"uniform needs [low, high], not {ends!r}")
        return Named("uniform", (high - low) / 2, (high + low) / 2, (low + 0.0, high + 0.0))
    for name in ("gaussian_sd", "laplace_scale"):
        if isinstance(given, Mapping) and given.keys() - {"mean"} == {name}:
            size = _number(given[name], "a positive length", 1e9)
            return Named(name, size, _length(given.get("mean", 0)))
    keys = given if isinstance(given, Mapping) else [given]
    if any(not str(key).strip(" +-.")[:1].isdigit() for key in keys):
        raise ValueError(f"a jump is {_JUMP_FORMS}; not {given!r}")
    return _law(given, "jumps", -MAX_JUMP, MAX_JUMP)


def _offspring(given: Any) -> Law | Named:
    if isinstance(given, Law | Named):
        return given
    for name in _FAMILIES:
        if isinstance(given, Mapping) and given.keys() == {name}:
            mean = _number(given[name], "a mean number of children", MAX_CHILDREN, 1e-6)
            return Named(name, mean)
    has_names = isinstance(given, Mapping) and any(str(key).isalpha() for key in given)
    if has_names or isinstance(given, list | tuple):
        raise ValueError(
            "expected a number of children, a mapping such as {0: 0.25, 2: 0.75}, or a mean as in "
            "{poisson: 2} or {geometric: 2}"
        )
    return _law(given, "numbers of children", 0, MAX_CHILDREN)


def _written(law: Law | Named) -> Any:
    """As JSON would give it back: the keys are text."""
    if isinstance(law, Law):
        return law[0][0] if len(law) == 1 else {str(value): p for value, p in law}
    if law.name == "uniform":
        return {law.name: list(law.ends)}
    return {law.name: law.size} | ({"mean": law.mean} if law.mean else {})


_WRITTEN = PlainSerializer(_written)
_SCHEMA = WithJsonSchema({"anyOf": [{"type": "integer"}, {"type": "object"}]})
Jump = Annotated[Law | Named, PlainValidator(_jump), _WRITTEN, _SCHEMA]
Offspring = Annotated[Law | Named, PlainValidator(_offspring), _WRITTEN, _SCHEMA]


class Outcome(Checked):
    """What a particle may be replaced by in a step."""

    p: Annotated[Number, Field(ge=0, le=1), BeforeValidator(_from_fraction)] = Field(
        description="Its probability."
    )
    children: tuple[Jump, ...] = Field(description="The jump of each child; [] is death.")


def _normalised(weights: Iterable[tuple[int, float]]) -> Law:
    pairs = [(value, float(weight)) for value, weight in weights if weight > 0]
    total = math.fsum(weight for _, weight in pairs)
    return Law((value, weight / total) for value, weight in pairs)


def _with_density(jump: Named, dx: float) -> Law:
    """A site gets the probability of the lengths that are nearest to it. But a Gaussian is sampled
    at the sites, which keeps its variance."""
    name, size, mean, _ = jump
    widths = _CUT_AT[name]
    finest = (abs(mean) + widths * size) / MAX_JUMP
    if not finest * (1 - 1e-9) <= dx <= size * (1 + 1e-9):
        raise ValueError(
            f"{jump} need a grid with dx from {finest:g} to {size:g}, not dx={dx:g}; jumps are "
            f"counted in sites, and reach {MAX_JUMP} at most"
        )
    sigma, centre = size / dx, mean / dx
    sites = range(round(centre - widths * sigma), round(centre + widths * sigma) + 1)

    def weight(distance: float) -> float:
        if name == "gaussian_sd":
            return math.exp(-((distance / sigma) ** 2) / 2)
        near, far = (distance - 0.5) / sigma, (distance + 0.5) / sigma
        if name == "uniform":
            return round(min(far, 1) - max(near, -1), 12)
        return math.exp(-near) - math.exp(-far) if near > 0 else 2 - math.exp(near) - math.exp(-far)

    return _normalised((site, weight(abs(site - centre))) for site in sites)


def _family(offspring: Named) -> Law:
    """From 0 children on, until what is left has a negligible probability."""
    mean, is_poisson = offspring.size, offspring.name == "poisson"
    weights = [math.exp(-mean) if is_poisson else 1 / (1 + mean)]
    while 1 - math.fsum(weights) > CUT:
        if len(weights) > MAX_CHILDREN:
            raise ValueError(f"{offspring} need more than the limit of {MAX_CHILDREN} children")
        weights.append(weights[-1] * mean / (len(weights) if is_poisson else 1 + mean))
    return _normalised(enumerate(weights))


def as_law(given: Law | Named, dx: float = 1) -> Law:
    """On whole numbers, with probabilities that sum to 1 to the last digit."""
    if isinstance(given, Law):
        return _normalised(given)
    return _family(given) if given.name in _FAMILIES else _with_density(given, dx)
