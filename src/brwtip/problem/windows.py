"""Lists of window sizes, in which a range may stand for evenly spaced ones."""

import re
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from brwtip.support.errors import BrwtipError
from brwtip.support.validation import ONE_OR_MORE, Checked, Distance, Positive

_LONGEST_RANGE = 10_000
_OTHER_NOTATIONS = re.compile(r"\d\s*(:|\.\.|-|to)\s*\d|range")


class Steps(Checked):
    """Evenly spaced sizes, both ends included."""

    first: Distance = Field(alias="from")
    to: Distance
    step: Positive

    def sizes(self) -> list[float]:
        # In decimals, so that three steps of 0.1 are the 0.3 that a person would type.
        first, last, step = (Decimal(str(value)) for value in (self.first, self.to, self.step))
        count = (last - first) / step
        if not 0 <= count < _LONGEST_RANGE:
            raise ValueError(f"a range runs from low to high, in under {_LONGEST_RANGE:,} steps")
        if count != int(count):
            raise ValueError(
                f"steps of {self.step:g} from {self.first:g} miss {self.to:g}; "
                f"end the range at {float(first + int(count) * step):g}"
            )
        return [float(first + number * step) for number in range(int(count) + 1)]


def _by_name(keys: dict[Any, Any]) -> dict[str, Any]:
    return {str(key): value for key, value in keys.items()}


def _written_out(item: Any) -> list[Any]:
    if isinstance(item, str) and _OTHER_NOTATIONS.search(item):
        raise ValueError(f"write a range as {{from: 0, to: 60, step: 5}}, not as {item!r}")
    try:
        return Steps(**_by_name(item)).sizes() if isinstance(item, dict) else [item]
    except BrwtipError as error:
        raise ValueError(str(error)) from None


def _without_ranges(items: Any) -> Any:
    if not isinstance(items, list | tuple):
        return items
    return [size for item in items for size in _written_out(item)]


def _sorted_distinct(sizes: tuple[float, ...]) -> tuple[float, ...]:
    if not sizes:
        raise ValueError("give at least one window size")
    return tuple(sorted({size + 0.0 for size in sizes}))


Sizes = Annotated[tuple[Distance, ...], BeforeValidator(_without_ranges), ONE_OR_MORE]
Windows = Annotated[Sizes, AfterValidator(_sorted_distinct)]
