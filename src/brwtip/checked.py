"""The base of every validated record, with errors that a user can act on."""

import difflib
import hashlib
import json
from decimal import Decimal, InvalidOperation
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from brwtip.errors import BrwtipError


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {value}")
    return value


def whole_number(value: Any) -> int:
    """Read 10000, 1e4 or "1e4" alike, without passing large seeds through a float."""
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        number = Decimal("nan")
    if not number.is_finite() or number != number.to_integral_value():
        raise ValueError(f"expected a whole number, not {value!r}")
    if number.adjusted() > 30:
        raise ValueError(f"{value} is too large")
    return int(number)


Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Distance = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(whole_number)]
Count = Annotated[Whole, Field(ge=1)]
Index = Annotated[Whole, Field(ge=0, lt=2**62)]


def digest_of(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _explained(error: ValidationError) -> str:
    lines = []
    for entry in error.errors():
        place = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in entry["loc"])
        message = entry["msg"].removeprefix("Value error, ")
        if entry["type"] not in {"value_error", "missing"}:
            message += f" (got {entry['input']!r})"
        lines.append(f"{place.lstrip('.')}: {message}" if place else message)
    return "\n".join(lines)


class Checked(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    def __init__(self, /, **fields: Any) -> None:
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

    @model_validator(mode="before")
    @classmethod
    def _name_unknown_keys(cls, fields: Any) -> Any:
        known = {name.lower(): name for name in cls.model_fields}
        for key in fields if isinstance(fields, dict) else ():
            if key not in cls.model_fields:
                likely = difflib.get_close_matches(str(key).lower(), known, n=1)
                hint = f"did you mean {known[likely[0]]!r}?" if likely else ""
                raise ValueError(
                    f"unknown key {key!r}; {hint or 'use ' + ', '.join(known.values())}"
                )
        return fields
