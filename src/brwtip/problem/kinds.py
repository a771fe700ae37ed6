"""The list of the kinds of model, and the reading of a model from what a user writes.

A user may give a `Model`, the name of a kind such as "bbm", or a mapping of parameters such as
{"variance": 2}, whose kind may be left out. The rest of the package imports the models from here.
"""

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
# These are the names of the parameters of all kinds, each listed once.
MODEL_KEYS = tuple(
    dict.fromkeys(key for kind in KINDS.values() for key in kind.model_fields if key != "kind")
)


def kind_of(keys: Mapping[str, Any], likeliest: str = "lattice") -> Any:
    """Return the kind that a mapping of parameters states, or else the one with most of its keys.

    A tie goes to the kind `likeliest`. A stated kind is put in lower case, but is not checked.
    """
    if "kind" in keys:
        return folded(keys["kind"])
    return max((likeliest, *KINDS), key=lambda kind: len(KINDS[kind].model_fields.keys() & keys))


def with_kind(model: Any) -> Any:
    """Return a model's name or parameters as a mapping that includes a valid "kind".

    A `Model` is returned as it is.
    """
    if isinstance(model, Model):
        return model
    keys = dict(model) if isinstance(model, Mapping) else {"kind": model}
    kind = kind_of(keys)
    if kind not in tuple(KINDS):  # A user's value may be unhashable, which a dict would not take.
        raise ValueError(
            f"expected {', '.join(KINDS)}, or a mapping with any of {', '.join(MODEL_KEYS)}; "
            f"not {keys['kind']!r}"
        )
    return keys | {"kind": kind}


# A validated record's field of this type accepts a model in any of the three forms.
ModelField = Annotated[Lattice | BBM | BRW, Field(discriminator="kind"), BeforeValidator(with_kind)]


def model_from(model: Any) -> Model:
    """Return the model that the name of a kind, or a mapping of parameters, stands for."""
    keys = with_kind(model)
    return KINDS[keys["kind"]](**keys)
