"""The base of every validated record, with errors that a user can act on."""

import difflib
import hashlib
import json
import os
import re
from collections.abc import Iterable
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from brwtip.support.arrays import Floats
from brwtip.support.errors import BrwtipError

# Where pydantic would speak of tuples, dictionaries and classes.
_EXPECTED = {
    "tuple_type": "expected a list, such as [1, 2]",
    "model_type": "expected keys with values, as in {key: value}",
    "string_type": "expected text; put it in single quotes",
    "float_type": "Input should be a single number",
    "float_parsing": "Input should be a valid number, such as 1500, 1.5e3 or 0.25",
}


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {value}")
    return value


def unambiguous(value: Any) -> Any:
    """Refuse text such as 16.000, where the point may set off thousands.

    Only with a last digit of 0, which a decimal fraction has no need of.
    """
    if isinstance(value, str) and re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d\d0", value.strip()):
        raise ValueError(
            f"{value} is ambiguous: write {value.replace('.', '')} or {float(value):g}"
        )
    return value


def whole_number(value: Any) -> int:
    """Read 10000, 1e4 or "1e4" alike, without passing large seeds through a float."""
    try:
        number = Decimal(str(unambiguous(value)))
    except InvalidOperation:
        number = Decimal("nan")
    if not number.is_finite() or number != number.to_integral_value():
        raise ValueError(f"expected a whole number, not {value!r}")
    if number.adjusted() > 30:
        raise ValueError(f"{value} is too large")
    return int(number)


def folded(name: Any) -> Any:
    """Names of models, samplers and figures may come in any case."""
    return name.strip().lower() if isinstance(name, str) else name


def _one_or_more(values: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    values = values.tolist() if hasattr(values, "tolist") else values
    if not isinstance(values, int | float | str | dict):
        return validate(values)
    try:
        return validate([values])
    except ValidationError as error:
        raise ValueError(_explained(error, skipped_places=1)) from None


ONE_OR_MORE = WrapValidator(_one_or_more)  # marks a list for which a lone value may stand
Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Distance = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(whole_number)]
Count = Annotated[Whole, Field(ge=1)]
Index = Annotated[Whole, Field(ge=0, lt=2**62)]


def numbers_in(given: Any, name: str) -> Floats:
    """One number, or any collection of them, as an array of that shape."""
    try:
        is_collection = isinstance(given, Iterable) and not isinstance(given, str | np.ndarray)
        return np.ma.array(list(given) if is_collection else given, float).filled(np.nan)
    except (TypeError, ValueError):
        raise BrwtipError(f"{name}: expected a list of numbers, not {given!r:.60}") from None


def user_path(given: Any, expected: str = "expected the path of a file") -> Path:
    """With ~ for the home folder, as a shell has it."""
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise BrwtipError(f"{expected}, not {given!r:.60}")
    return Path(os.path.expanduser(given))


def digest_of(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _explained(error: ValidationError, skipped_places: int = 0) -> str:
    lines = []
    for entry in error.errors():
        places = entry["loc"][skipped_places:]
        place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in places)
        message = _EXPECTED.get(entry["type"], entry["msg"].removeprefix("Value error, "))
        if entry["type"] == "missing":
            message = "needs a value"
        elif entry["type"] != "value_error":
            message += f" (got {entry['input']!r})"
        lines.append(f"{place.lstrip('.')}: {message}" if place else message)
    return "\n".join(lines)


class Checked(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")
    # Advice on keys that belong elsewhere, for which a guess at the spelling would mislead.
    misplaced: ClassVar[dict[str, str]] = {}

    def __init__(self, /, *unnamed: Any, **fields: Any) -> None:
        if unnamed:
            names = ", ".join(f"{name}=" for name in type(self).model_fields if name != "kind")
            raise BrwtipError(f"{type(self).__name__} takes its arguments by name: {names}")
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise BrwtipError(_explained(error)) from None

    # Nested records must not pass through the method above, or errors lose their place.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """The constructor, for values that only validation will give their types."""
        return cls(**fields)

    @classmethod
    def overridden(cls, key: str, old: Any, new: Any) -> Any:
        """A key's value once `new` is laid over `old`."""
        return new

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, fields: Any) -> Any:
        names = [field.alias or name for name, field in cls.model_fields.items()]
        advice = {key.lower(): f"{key} {where}" for key, where in cls.misplaced.items()}
        advice |= {name.lower(): f"did you mean {name!r}?" for name in names}
        for key in fields if isinstance(fields, dict) else ():
            if key not in names:
                likely = difflib.get_close_matches(str(key).lower(), advice, n=1, cutoff=0.7)
                hint = advice[likely[0]] if likely else f"use {', '.join(names)}"
                raise ValueError(f"unknown key {key!r}; {hint}")
        return fields
