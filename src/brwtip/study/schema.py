"""The JSON schema of a study's file, with which editors complete and check it.

`make schema` writes it to workflow/configs/schema.json.
"""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from brwtip.problem.windows import Steps
from brwtip.study.keys import SCANNED, StudyKeys
from brwtip.study.plugins import FIGURES

Schema = dict[str, Any]
_BOUNDS = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
# Editors that follow YAML 1.1 take 1e4 for text.
_NUMBER_AS_TEXT = r"^[-+]?[0-9.]+[eE][-+]?[0-9]+$"


class _Generator(GenerateJsonSchema):
    """Without nulls and titles, which would only clutter an editor's suggestions."""

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def _with_numbers_as_typed(node: Any) -> Any:
    if isinstance(node, list):
        return [_with_numbers_as_typed(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {_BOUNDS.get(k, k): _with_numbers_as_typed(v) for k, v in node.items() if v is not None}
    if node.get("type") in ("number", "integer"):
        node |= {"type": [node["type"], "string"], "pattern": _NUMBER_AS_TEXT}
    return node


def _allow(key: Schema, *others: Schema) -> None:
    """Add forms that the key's validators accept besides its type."""
    notes: Schema = {name: key.pop(name) for name in ("description", "default") if name in key}
    forms = [dict(key), *others]
    key.clear()
    key.update(notes, anyOf=forms)


def study_schema() -> Schema:
    schema = StudyKeys.model_json_schema(schema_generator=_Generator)
    parts = schema["$defs"]
    parts["Steps"] = Steps.model_json_schema(schema_generator=_Generator)
    top, entry, shown = (part["properties"] for part in (schema, parts["Entry"], parts["Shown"]))

    windows = [keys[name] for keys in (top, entry) for name in ("delta_x", "log_moments_at")]
    windows.append(shown["delta_x"])
    for key in windows:
        _allow(key["items"], {"$ref": "#/$defs/Steps"})
    for name in ("T", "xmin"):
        _allow(entry[name]["items"], {"enum": ["inf"]})
    top["figures"]["items"] = {"enum": [int(n) if n.isdigit() else n for n in FIGURES]}
    for key in [*windows, *(entry[name] for name in SCANNED), top["figures"], top["ensembles"]]:
        _allow(key, key["items"])
    for keys in (top, entry):
        _allow(keys["model"], {"enum": ["lattice", "bbm", "BBM"]})
        _allow(keys["threshold"], {"enum": ["off", False]})
    for bounds in (parts["Fits"]["properties"][name] for name in ("mean", "typical")):
        bounds["items"] = bounds.pop("prefixItems")[0]
    schema = _with_numbers_as_typed(schema)
    schema["properties"]["study"]["type"] = ["string", "number"]
    return {"$schema": "http://json-schema.org/draft-07/schema#", **schema}


if __name__ == "__main__":
    print(json.dumps(study_schema(), indent=1))
