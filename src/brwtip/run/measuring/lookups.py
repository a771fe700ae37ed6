"""Values that a measurement looks up by name as it runs, where a digest cannot be sure to see them.

`globals()["K"]`, `eval("K")` and `os.environ["K"]` all read a value that the code names only in a
piece of text. A function's digest covers the names that its texts spell out. A name can also be put
together at run time, so the user is warned as well.
"""

import builtins
import dis
import os
import re
from collections.abc import Iterable, Iterator
from types import CodeType
from typing import Any

from brwtip.support.source import without_prose

_BUILTINS = ("globals", "eval", "exec", "__import__")
_ENVIRONMENT = ("environ", "environb", "getenv", "getenvb", "expandvars")
_ATTRIBUTES = ("import_module", "__globals__", "f_globals")
ENVIRONMENT = "os.environ"
# For those that a measurement holds under a name of its own.
_BY_IDENTITY = {id(getattr(builtins, name)): name for name in _BUILTINS} | {
    id(each): ENVIRONMENT for each in (os.environ, os.environb, os.getenv, os.getenvb)
}


def lookup_of(thing: Any) -> str | None:
    """Return the name of the lookup that this object is, if it is one."""
    return _BY_IDENTITY.get(id(thing))


def lookups_in_code(code: CodeType) -> Iterator[str]:
    """Yield the name of each lookup that this code makes, in its inner functions too."""
    for step in dis.get_instructions(code):
        if step.opcode not in dis.hasname:
            continue
        if step.argval in _ENVIRONMENT:
            yield ENVIRONMENT
        elif step.argval in (_BUILTINS if step.opname == "LOAD_GLOBAL" else _ATTRIBUTES):
            yield step.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from lookups_in_code(constant)


def lookups_in_files(sources: Iterable[bytes]) -> set[str]:
    """Return the lookups that can leave these files. The others read what the files define."""
    texts = (without_prose(source.decode(errors="replace")) for source in sources)
    pattern = rf"\b({'|'.join(_ENVIRONMENT)})\b"
    return {ENVIRONMENT for text in texts if re.search(pattern, text)}


def notes_on(lookups: set[str]) -> list[str]:
    """Return the warning about these lookups, in a list that is empty if there are none."""
    if not lookups:
        return []
    return [
        f"the measurement reads values through {' and '.join(sorted(lookups))}, so brwtip cannot "
        "be sure to notice when they change, and might join realizations that were measured "
        "differently; keep such values in ordinary variables"
    ]
