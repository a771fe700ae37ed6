"""The JSON schema of a study's file, with which editors complete and check it.

Pydantic derives a schema from the types in keys.py. The validators there accept more forms than
those types, such as a lone value for a list, so this module adds them. `make schema` writes the
result to workflow/configs/schema.json.
"""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from brwtip.problem.windows import Steps
from brwtip.study.keys import SCANNED_KEYS, StudyKeys
from brwtip.study.plugins import FIGURES

Schema = dict[str, Any]
# Pydantic leaves some bounds under its own names. These are the names in JSON Schema.
_BOUND_KEYWORDS = {
    "ge": "minimum",
    "gt": "exclusiveMinimum",
    "le": "maximum",
    "lt": "exclusiveMaximum",
}
# Editors that follow YAML 1.1 take 1e4 for text, so such text must pass as a number.
_NUMBER_AS_TEXT = r"^[-+]?[0-9.]+[eE][-+]?[0-9]+$"


class _Generator(GenerateJsonSchema):
    """A schema generator that omits nulls and fields' titles, which clutter an editor's hints."""

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _tidied(node: Any) -> Any:
    """Return a copy of a schema, or of a part of one, in the form that editors need.

    Bounds get their standard keywords, values of None are dropped, and a number may also be text
    such as 1e4.
    """
    if isinstance(node, list):
        return [_tidied(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {
        _BOUND_KEYWORDS.get(keyword, keyword): _tidied(value)
        for keyword, value in node.items()
        if value is not None
    }
    if node.get("type") in ("number", "integer"):
        node |= {"type": [node["type"], "string"], "pattern": _NUMBER_AS_TEXT}
    return node


def _also_allow(key: Schema, *others: Schema) -> None:
    """Change a key's schema in place, so that it accepts the `others` besides its present form."""
    notes: Schema = {name: key.pop(name) for name in ("description", "default") if name in key}
    forms = [dict(key), *others]
    key.clear()
    key.update(notes, anyOf=forms)


def study_schema() -> Schema:
    """Return the schema of a study's file, in draft 7 of JSON Schema."""
    schema = StudyKeys.model_json_schema(schema_generator=_Generator)
    definitions = schema["$defs"]
    definitions["Steps"] = Steps.model_json_schema(schema_generator=_Generator)
    top = schema["properties"]
    entry = definitions["Entry"]["properties"]
    shown = definitions["Shown"]["properties"]
    fits = definitions["Fits"]["properties"]

    # A list of windows may hold ranges, such as {from: 0, to: 30, step: 5}.
    windows = [keys[name] for keys in (top, entry) for name in ("delta_x", "log_moments_at")]
    windows.append(shown["delta_x"])
    for key in windows:
        _also_allow(key["items"], {"$ref": "#/$defs/Steps"})
    for name in ("T", "xmin"):
        _also_allow(entry[name]["items"], {"enum": ["inf"]})
    top["figures"]["items"] = {"enum": [int(name) if name.isdigit() else name for name in FIGURES]}
    top["tables"]["items"] = {"type": "string", "pattern": r"\.py$"}
    _also_allow(top["figures"]["items"], top["tables"]["items"])
    # A lone value may stand for a list.
    for key in [
        *windows,
        *(entry[name] for name in SCANNED_KEYS),
        *(keys["polymer_beta"] for keys in (top, entry)),
        top["figures"],
        top["tables"],
        top["ensembles"],
    ]:
        _also_allow(key, key["items"])
    for keys in (top, entry):
        _also_allow(keys["model"], {"enum": ["lattice", "bbm", "BBM"]})
        _also_allow(keys["threshold"], {"enum": ["off", False]})  # YAML 1.1 reads off as false.
    # Draft 7 of JSON Schema has no prefixItems, and both ends of a range have the same type.
    for name in ("mean", "typical"):
        fits[name]["items"] = fits[name].pop("prefixItems")[0]
    schema = _tidied(schema)
    schema["properties"]["study"]["type"] = ["string", "number"]  # A study may be named 007.
    return {"$schema": "http://json-schema.org/draft-07/schema#", **schema}


if __name__ == "__main__":
    print(json.dumps(study_schema(), indent=1))
