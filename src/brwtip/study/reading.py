"""The one place where YAML is read."""

import codecs
import re
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import yaml

from brwtip.checked import Checked
from brwtip.errors import BrwtipError

Record = TypeVar("Record", bound=Checked)
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class _TextLoader(yaml.SafeLoader):
    """Leaves every scalar as text for the schema to type. YAML's own guesses would read 1e4 as
    text, 010 as 8, and 12:00:00 as 43200."""

    yaml_implicit_resolvers: ClassVar[dict[Any, Any]] = {}  # type: ignore[misc]

    def construct_mapping(self, node: Any, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    None, None, f"{key.value!r} is given twice", key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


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


def _read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.load(_decoded(path.read_bytes()), _TextLoader)
    except OSError as error:
        raise BrwtipError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise BrwtipError(f"{path}, line {line}: not UTF-8 or UTF-16; save it as UTF-8") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise BrwtipError(f"{path}, line {line}: {error.problem}") from None
    except yaml.YAMLError as error:
        raise BrwtipError(f"{path}: {str(error).splitlines()[0]}") from None
    if not isinstance(content, dict) or not all(isinstance(key, str) for key in content):
        raise BrwtipError(f"{path} must hold lines of the form `key: value`")
    return content


def load(kind: type[Record], path: Path, overrides: dict[str, Any] | None = None) -> Record:
    content = _read_yaml(path) | (overrides or {})
    try:
        return kind(**content)
    except BrwtipError as error:
        raise BrwtipError(f"{path}: {error}") from None
