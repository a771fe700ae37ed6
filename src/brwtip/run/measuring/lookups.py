"""Lookups: ways to read a value by its name at run time, where a digest may not see it.

`globals()["K"]`, `eval("K")` and `os.environ["K"]` all read a value that the code names only in a
string. A function's digest (`contents.py`) covers the names that its strings spell out. A name can
also be put together at run time, so the user is warned as well, for a function and for a file
(`script.py`).
"""

import builtins
import dis
import os
import re
from collections.abc import Iterable, Iterator
from types import CodeType
from typing import Any

from brwtip.support.source import without_prose

# Code that uses one of these names is taken to make a lookup.
_BUILTIN_NAMES = ("globals", "eval", "exec", "__import__")
_ENVIRONMENT_NAMES = ("environ", "environb", "getenv", "getenvb", "expandvars")
_ATTRIBUTE_NAMES = ("import_module", "__globals__", "f_globals")
ENVIRONMENT = "os.environ"  # the name under which all lookups in the environment are reported
# A measurement may hold a lookup under another name, as after `fetch = os.getenv`.
_BY_IDENTITY = {id(getattr(builtins, name)): name for name in _BUILTIN_NAMES} | {
    id(each): ENVIRONMENT for each in (os.environ, os.environb, os.getenv, os.getenvb)
}


def lookup_of(thing: Any) -> str | None:
    """Return the name of the lookup that this object is, if it is one."""
    return _BY_IDENTITY.get(id(thing))


def lookups_in_code(code: CodeType) -> Iterator[str]:
    """Yield the name of each lookup that this code makes, in its inner functions too."""
    for instruction in dis.get_instructions(code):
        if instruction.opcode not in dis.hasname:
            continue
        # A builtin counts only as a global, so that a method such as `DataFrame.eval` does not.
        other_names = _BUILTIN_NAMES if instruction.opname == "LOAD_GLOBAL" else _ATTRIBUTE_NAMES
        if instruction.argval in _ENVIRONMENT_NAMES:
            yield ENVIRONMENT
        elif instruction.argval in other_names:
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from lookups_in_code(constant)


def lookups_in_files(sources: Iterable[bytes]) -> set[str]:
    """Return {ENVIRONMENT} if the code in these files reads the environment, or else an empty set.

    Other lookups need no warning, because they read what the files define, and a digest covers the
    files' whole text.
    """
    texts = (without_prose(source.decode(errors="replace")) for source in sources)
    pattern = rf"\b({'|'.join(_ENVIRONMENT_NAMES)})\b"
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
