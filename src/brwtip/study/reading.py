"""Reading YAML: a study's file, the cluster's file, and values on a command line.

Values are left as text here. They get their types from the `Checked` record that they fill, such as
a `Study` or a `Cluster`. Mistakes that YAML would pass over in silence are refused, with the file
and the line of text. See docs/configuration.md, "How values are read".
"""

import codecs
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import yaml

from brwtip.support.errors import BrwtipError
from brwtip.support.validation import Checked

Loaded = TypeVar("Loaded", bound=Checked)
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
# After `--config`, these keys take their value as it stands, and not as YAML.
_TEXT_KEYS = ("file", "study", "title")
# This matches an escape such as the \b of \beta, unless its backslash is itself escaped.
_CONTROL_ESCAPE = re.compile(r"(?<!\\)(?:\\\\)*(\\[0abefnrtvLNP_])")
_QUOTING_ADVICE = "put text with backslashes in single quotes"


def _error_at(problem: str, node: yaml.Node) -> yaml.MarkedYAMLError:
    """Return a YAML error that points to the start of this node."""
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _text_between(start: Any, end: Any) -> str:
    """Return the text as it was written between two of the parser's position marks."""
    return str(start.buffer[start.pointer : end.pointer])


def _is_blank(key: yaml.Node, value: yaml.Node) -> bool:
    """Return whether nothing follows a key's colon.

    YAML also allows a key with no colon at all, like b in {a: 1, b}. That is taken for a typing
    mistake, and raises an error.
    """
    if value.start_mark.index != value.end_mark.index:
        return False
    if ":" in _text_between(key.end_mark, value.start_mark):
        return True
    if str(key.value).isdigit():  # YAML splits {realizations: 10,000} at the comma.
        advice = "numbers without commas"
    else:
        advice = "`key: value`, with the space"
    raise _error_at(f"{key.value!r} is a key without a value; write {advice}", key)


class _TextLoader(yaml.SafeLoader):
    """A YAML loader that leaves every scalar but null as text, for pydantic to convert.

    YAML's own guesses would read 1e4 as text, 010 as 8, and 12:00:00 as 43200.
    """

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        """Parse a mapping. Refuse a key that is given twice, and drop keys that are left blank."""
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise _error_at(f"{key.value!r} is given twice", key)
            seen.add(str(key.value))
        node.value = [pair for pair in node.value if not _is_blank(*pair)]
        return node

    def compose_scalar_node(self, anchor: Any) -> yaml.ScalarNode:
        """Parse a scalar. Refuse double-quoted text in which a backslash makes a control code."""
        node = super().compose_scalar_node(anchor)
        written = _text_between(node.start_mark, node.end_mark)
        escape = _CONTROL_ESCAPE.search(written)
        if node.style == '"' and escape:
            raise _error_at(
                f"in double quotes, {escape[1]} is a control code; {_QUOTING_ADVICE}", node
            )
        return node


# Two of YAML's own readings are kept: null, and the key << that merges in another mapping.
_TextLoader.add_implicit_resolver(
    "tag:yaml.org,2002:null", re.compile(r"^(?:~|null|Null|NULL|)$"), ["~", "n", "N", ""]
)
_TextLoader.add_implicit_resolver("tag:yaml.org,2002:merge", re.compile(r"^<<$"), ["<"])


def _decoded(raw: bytes) -> str:
    """Return the text of a file in UTF-8, UTF-16 or UTF-32, without its byte order mark."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    if b"\0" in raw[:2]:  # UTF-16 without a mark shows in the zero byte of an ASCII character.
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    return raw.decode("utf-8-sig")


def parse_yaml(text: str, source: str) -> Any:
    """Return the content of YAML text, as dicts, lists, strings and None.

    A syntax error raises a BrwtipError that starts with `source`, the name of the text's origin.
    """
    try:
        # Text pasted from a web page or a PDF has no-break spaces, which look like any other.
        return yaml.load(text.replace("\N{NO-BREAK SPACE}", " "), _TextLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        problem = error.problem
        if "escape" in str(problem):
            problem = f"{problem}; {_QUOTING_ADVICE}"
        elif "'\\t'" in str(problem):
            problem = "YAML takes spaces here, not a tab"
        elif "mapping values" in str(problem):
            problem = "a colon is out of place; check the indentation, or quote text that has one"
        raise BrwtipError(f"{source}, line {line}: {problem}") from None
    except yaml.YAMLError as error:
        raise BrwtipError(f"{source}: {str(error).splitlines()[0]}") from None


def read_yaml(path: Path) -> dict[str, Any]:
    """Return the keys and values in a YAML file. Raise a BrwtipError if it is no mapping."""
    try:
        content = parse_yaml(_decoded(path.read_bytes()), str(path))
    except OSError as error:
        raise BrwtipError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise BrwtipError(f"{path}, line {line}: not UTF-8 or UTF-16; save it as UTF-8") from None
    if not isinstance(content, dict) or not all(isinstance(key, str) for key in content):
        raise BrwtipError(f"{path} must hold lines of the form `key: value`")
    return content


def read_overrides(words: Iterable[str]) -> dict[str, Any]:
    """Return the keys and values of the KEY=VALUE words that follow Snakemake's `--config`.

    Values are read as in a file, and a key with an empty value is left out. Snakemake's own reading
    would turn 007 into 7 and 10.000 into 10.
    """
    overrides: dict[str, Any] = {}
    for word in words:
        key, text = word.split("=", 1)
        if key in overrides:
            raise BrwtipError(f"--config: {key!r} is given twice")
        if quoted := re.fullmatch(r"""(['"])(.*)\1""", text):
            text = quoted[2]
        if text:
            overrides[key] = text if key in _TEXT_KEYS else parse_yaml(text, f"--config {key}")
    return overrides


def merged(kind: type[Checked], contents: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Return the keys of several files' contents, with each laid over those before it.

    The record class `kind` decides how a new value combines with an old one; see its `overridden`.
    """
    keys: dict[str, Any] = {}
    for content in contents:
        for key, value in content.items():
            keys[key] = kind.overridden(key, keys.get(key), value)
    return keys


def validated(kind: type[Loaded], keys: dict[str, Any], source: object) -> Loaded:
    """Return the record of class `kind` that has these keys. An error starts with `source`."""
    try:
        return kind(**keys)
    except BrwtipError as error:
        raise BrwtipError(f"{source}: {error}") from None


def load(kind: type[Loaded], path: Path) -> Loaded:
    """Return the record of class `kind` that a YAML file describes."""
    return validated(kind, read_yaml(path), path)
