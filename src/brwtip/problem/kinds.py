"""The kinds of model, and how a name or a mapping stands for one."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from brwtip.problem.bbm import BBM
from brwtip.problem.brw.model import BRW
from brwtip.problem.lattice import Lattice
from brwtip.problem.model import Model
from brwtip.support.validation import folded

__all__ = ["BBM", "BRW", "Lattice", "Model"]
KINDS: dict[str, type[Model]] = {"lattice": Lattice, "bbm": BBM, "brw": BRW}
MODEL_KEYS = tuple(
    dict.fromkeys(key for kind in KINDS.values() for key in kind.model_fields if key != "kind")
)


def kind_of(keys: Mapping[str, Any], likeliest: str = "lattice") -> Any:
    """The kind that the keys name, or else the one that has most of them."""
    if "kind" in keys:
        return folded(keys["kind"])
    return max((likeliest, *KINDS), key=lambda kind: len(KINDS[kind].model_fields.keys() & keys))


def with_kind(model: Any) -> Any:
    """A model's name, or its keys, as keys that include its kind."""
    if isinstance(model, Model):
        return model
    keys = dict(model) if isinstance(model, Mapping) else {"kind": model}
    if (kind := kind_of(keys)) not in tuple(KINDS):
        raise ValueError(
            f"expected {', '.join(KINDS)}, or a mapping with any of {', '.join(MODEL_KEYS)}; "
            f"not {keys['kind']!r}"
        )
    return keys | {"kind": kind}


ModelField = Annotated[Lattice | BBM | BRW, Field(discriminator="kind"), BeforeValidator(with_kind)]


def model_from(model: Any) -> Model:
    """The model that a name or a mapping stands for."""
    keys = with_kind(model)
    return KINDS[keys["kind"]](**keys)
