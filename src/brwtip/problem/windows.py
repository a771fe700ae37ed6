"""The reading of window sizes Δx, as users write them in a study or pass them to a function.

A user gives one size or a list, in model units. An item of the list may be a range, such as {from:
0, to: 60, step: 5}. Validated records declare such a field with one of two types: `Sizes` keeps the
given order, and `Windows` sorts the sizes and drops repeats.
"""

import re
from decimal import Decimal
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from brwtip.support.errors import BrwtipError
from brwtip.support.validation import ONE_OR_MORE, Checked, Distance, Positive

_LONGEST_RANGE = 10_000  # A range must have fewer steps than this.
# This matches text such as "0:60", "0..60" or "range(60)", which is refused with advice.
_OTHER_NOTATIONS = re.compile(r"\d\s*(:|\.\.|-|to)\s*\d|range")


class Steps(Checked):
    """Evenly spaced sizes, both ends included."""

    first: Distance = Field(alias="from")
    to: Distance
    step: Positive

    def sizes(self) -> list[float]:
        """Return the sizes in this range. Raise a ValueError if the steps miss its end."""
        # Decimal arithmetic makes three steps of 0.1 the 0.3 that a person would type.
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


def _with_text_keys(keys: dict[Any, Any]) -> dict[str, Any]:
    """Return the mapping with its keys as text, so that they can be keyword arguments."""
    return {str(key): value for key, value in keys.items()}


def _written_out(item: Any) -> list[Any]:
    """Return the sizes that one item of a list stands for: those of a range, or else itself."""
    if isinstance(item, str) and _OTHER_NOTATIONS.search(item):
        raise ValueError(f"write a range as {{from: 0, to: 60, step: 5}}, not as {item!r}")
    if not isinstance(item, dict):
        return [item]
    try:
        return Steps(**_with_text_keys(item)).sizes()
    except BrwtipError as error:  # As a ValueError, pydantic reports it under the key's name.
        raise ValueError(str(error)) from None


def _without_ranges(items: Any) -> Any:
    """Return the list with each range replaced by its sizes. Anything but a list is left alone."""
    if not isinstance(items, list | tuple):
        return items
    return [size for item in items for size in _written_out(item)]


def _sorted_distinct(sizes: tuple[float, ...]) -> tuple[float, ...]:
    if not sizes:
        raise ValueError("give at least one window size")
    return tuple(sorted({size + 0.0 for size in sizes}))  # Adding 0.0 turns -0.0 into 0.0.


Sizes = Annotated[tuple[Distance, ...], BeforeValidator(_without_ranges), ONE_OR_MORE]
Windows = Annotated[Sizes, AfterValidator(_sorted_distinct)]
