"""The one place where YAML is read."""

import codecs
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import yaml

from brwtip.support.errors import BrwtipError
from brwtip.support.validation import Checked

Loaded = TypeVar("Loaded", bound=Checked)
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_TEXT_KEYS = ("file", "study", "title")
_CONTROL_ESCAPE = re.compile(r"(?<!\\)(?:\\\\)*(\\[0abefnrtvLNP_])")
_QUOTING = "put text with backslashes in single quotes"


def _refused(problem: str, node: yaml.Node) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _text_between(start: Any, end: Any) -> str:
    return str(start.buffer[start.pointer : end.pointer])


def _is_blank(key: yaml.Node, value: yaml.Node) -> bool:
    """Whether nothing follows the key's colon. In {a: 1, b}, YAML also lets the colon be absent."""
    if value.start_mark.index != value.end_mark.index:
        return False
    if ":" in _text_between(key.end_mark, value.start_mark):
        return True
    advice = (
        "numbers without commas" if str(key.value).isdigit() else "`key: value`, with the space"
    )
    raise _refused(f"{key.value!r} is a key without a value; write {advice}", key)


class _TextLoader(yaml.SafeLoader):
    """Leaves every scalar as text for the schema to type. YAML's own guesses would read 1e4 as
    text, 010 as 8, and 12:00:00 as 43200. A key left blank is as good as left out."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node, seen = super().compose_mapping_node(anchor), set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise _refused(f"{key.value!r} is given twice", key)
            seen.add(str(key.value))
        node.value = [pair for pair in node.value if not _is_blank(*pair)]
        return node

    def compose_scalar_node(self, anchor: Any) -> yaml.ScalarNode:
        node = super().compose_scalar_node(anchor)
        written = _text_between(node.start_mark, node.end_mark)
        if node.style == '"' and (escape := _CONTROL_ESCAPE.search(written)):
            raise _refused(f"in double quotes, {escape[1]} is a control code; {_QUOTING}", node)
        return node


_TextLoader.add_implicit_resolver(
    "tag:yaml.org,2002:null", re.compile(r"^(?:~|null|Null|NULL|)$"), ["~", "n", "N", ""]
)
_TextLoader.add_implicit_resolver("tag:yaml.org,2002:merge", re.compile(r"^<<$"), ["<"])


def _decoded(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    return raw.decode("utf-8-sig")


def parse_yaml(text: str, source: str) -> Any:
    try:
        # Text pasted from a web page or a PDF has no-break spaces, which look like any other.
        return yaml.load(text.replace("\N{NO-BREAK SPACE}", " "), _TextLoader)
    except yaml.MarkedYAMLError as error:
        line, problem = error.problem_mark.line + 1 if error.problem_mark else 1, error.problem
        if "escape" in str(problem):
            problem = f"{problem}; {_QUOTING}"
        elif "'\\t'" in str(problem):
            problem = "YAML takes spaces here, not a tab"
        elif "mapping values" in str(problem):
            problem = "a colon is out of place; check the indentation, or quote text that has one"
        raise BrwtipError(f"{source}, line {line}: {problem}") from None
    except yaml.YAMLError as error:
        raise BrwtipError(f"{source}: {str(error).splitlines()[0]}") from None


def read_yaml(path: Path) -> dict[str, Any]:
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
    """The KEY=VALUE words of `--config`, read as a file's lines are. Snakemake's own reading
    turns 007 into 7 and 10.000 into 10."""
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
    """Return the keys of all the contents, with each laid over those before it."""
    keys: dict[str, Any] = {}
    for content in contents:
        for key, value in content.items():
            keys[key] = kind.overridden(key, keys.get(key), value)
    return keys


def validated(kind: type[Loaded], keys: dict[str, Any], source: object) -> Loaded:
    """Return the record with these keys. An error names their source."""
    try:
        return kind(**keys)
    except BrwtipError as error:
        raise BrwtipError(f"{source}: {error}") from None


def load(kind: type[Loaded], path: Path) -> Loaded:
    return validated(kind, read_yaml(path), path)
