"""Checks of a user's input, with error messages that the user can act on.

`Checked` is the base class of every validated record: models, questions, specs and a study's
configuration. It builds on pydantic, and its fields use the types defined here, such as `Positive`
and `Count`. A function that serves pydantic as a validator raises ValueError, which `Checked` turns
into a BrwtipError that names the key.
"""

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

# These replace pydantic's messages, by type of error, which speak of tuples, dictionaries and
# classes.
_PLAIN_MESSAGES = {
    "tuple_type": "expected a list, such as [1, 2]",
    "model_type": "expected keys with values, as in {key: value}",
    "string_type": "expected text; put it in single quotes",
    "float_type": "Input should be a single number",
    "float_parsing": "Input should be a valid number, such as 1500, 1.5e3 or 0.25",
}
# A whole number may have at most this power of ten, so that 1e999999 is never written out in full.
_MAX_EXPONENT = 30


def _not_boolean(value: Any) -> Any:
    """Return the value, but refuse True and False, which would otherwise be read as 1 and 0."""
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {value}")
    return value


def unambiguous(value: Any) -> Any:
    """Return the value, but refuse text such as 16.000, whose point may set off thousands.

    Text is refused only if its last digit is 0, which a decimal fraction would not need. So 16.125
    is accepted.
    """
    if isinstance(value, str) and re.fullmatch(r"[-+]?[1-9]\d{0,2}\.\d\d0", value.strip()):
        raise ValueError(
            f"{value} is ambiguous: write {value.replace('.', '')} or {float(value):g}"
        )
    return value


def whole_number(value: Any) -> int:
    """Return 10000, 1e4 or "1e4" as an int. No float is used, so large seeds keep every digit."""
    try:
        number = Decimal(str(unambiguous(value)))
    except InvalidOperation:
        number = Decimal("nan")
    if not number.is_finite() or number != number.to_integral_value():
        raise ValueError(f"expected a whole number, not {value!r}")
    if number.adjusted() > _MAX_EXPONENT:
        raise ValueError(f"{value} is too large")
    return int(number)


def folded(name: Any) -> Any:
    """Return text in lower case and without surrounding spaces, and any other value unchanged.

    Users may write the names of models, samplers and figures in any case.
    """
    return name.strip().lower() if isinstance(name, str) else name


def _one_or_more(values: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Validate a list or an array, or a lone value as a list of one."""
    if hasattr(values, "tolist"):
        values = values.tolist()
    if not isinstance(values, int | float | str | dict):
        return validate(values)
    try:
        return validate([values])
    except ValidationError as error:
        # The user wrote no list, so the message must not speak of its first item.
        raise ValueError(_error_text(error, skipped_places=1)) from None


# A list that is annotated with this may also be given as a lone value.
ONE_OR_MORE = WrapValidator(_one_or_more)
Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Distance = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(whole_number)]
Count = Annotated[Whole, Field(ge=1)]
Index = Annotated[Whole, Field(ge=0, lt=2**62)]


def numbers_in(given: Any, name: str) -> Floats:
    """Return one number, or any collection of numbers, as an array of floats of the same shape.

    Masked entries become NaN. `name` is the argument's name, for the error message.
    """
    try:
        is_collection = isinstance(given, Iterable) and not isinstance(given, str | np.ndarray)
        return np.ma.array(list(given) if is_collection else given, float).filled(np.nan)
    except (TypeError, ValueError):
        raise BrwtipError(f"{name}: expected a list of numbers, not {given!r:.60}") from None


def user_path(given: Any, expected: str = "expected the path of a file") -> Path:
    """Return a path that a user gave, with ~ replaced by the home folder, as in a shell.

    If `given` cannot be a path, the error message starts with `expected`.
    """
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise BrwtipError(f"{expected}, not {given!r:.60}")
    return Path(os.path.expanduser(given))


def digest_of(content: Any) -> str:
    """Return the SHA-256 hash, in hexadecimal, of `content` written as JSON with sorted keys."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _error_text(error: ValidationError, skipped_places: int = 0) -> str:
    """Return pydantic's errors in plain words, each after its place, such as `ensembles[2].T`.

    Items of a list are counted from 1. The first `skipped_places` parts of each place are left out.
    """
    lines = []
    for entry in error.errors():
        places = entry["loc"][skipped_places:]
        place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in places)
        message = _PLAIN_MESSAGES.get(entry["type"], entry["msg"].removeprefix("Value error, "))
        if entry["type"] == "missing":
            message = "needs a value"
        elif entry["type"] != "value_error":
            message += f" (got {entry['input']!r})"
        lines.append(f"{place.lstrip('.')}: {message}" if place else message)
    return "\n".join(lines)


class Checked(BaseModel):
    """An immutable record whose fields are validated as it is made.

    Bad values raise a BrwtipError that names their keys. An unknown key is refused, with a guess at
    the key that was meant.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")
    # A guess at the spelling would mislead for a key that belongs elsewhere. This maps such a key
    # to the words that follow it in the advice.
    misplaced: ClassVar[dict[str, str]] = {}

    def __init__(self, /, *unnamed: Any, **fields: Any) -> None:
        if unnamed:
            names = ", ".join(f"{name}=" for name in type(self).model_fields if name != "kind")
            raise BrwtipError(f"{type(self).__name__} takes its arguments by name: {names}")
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise BrwtipError(_error_text(error)) from None

    # This mark stops pydantic from calling the method above for a record inside another one. An
    # error in the inner record would otherwise lose its place in the outer one.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """Return `cls(**fields)`, without a type checker's objections.

        Use this for values that get their declared types only through validation, such as a model's
        name in place of the model.
        """
        return cls(**fields)

    @classmethod
    def overridden(cls, key: str, old: Any, new: Any) -> Any:
        """Return the value of `key` when a configuration's `old` value is overridden with `new`.

        The new value simply replaces the old one, but a subclass may combine the two.
        """
        return new

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, fields: Any) -> Any:
        """Refuse the first unknown key, with advice on what may have been meant."""
        if not isinstance(fields, dict):
            return fields
        names = [field.alias or name for name, field in cls.model_fields.items()]
        advice = {key.lower(): f"{key} {where}" for key, where in cls.misplaced.items()}
        advice |= {name.lower(): f"did you mean {name!r}?" for name in names}
        for key in fields:
            if key not in names:
                likely = difflib.get_close_matches(str(key).lower(), advice, n=1, cutoff=0.7)
                hint = advice[likely[0]] if likely else f"use {', '.join(names)}"
                raise ValueError(f"unknown key {key!r}; {hint}")
        return fields
