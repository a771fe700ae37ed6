"""What a function is made of: its code, and all the values that it can reach.

A pickle would not do. It holds file names and line numbers, and only the name of a function that
can be imported.
"""

import dis
import gc
import hashlib
import inspect
import os
import random
import re
import sys
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

from brwtip.run.measuring.lookups import ENVIRONMENT, lookup_of, lookups_in_code
from brwtip.run.measuring.reseeding import SHARED_BY_ALL, Dice
from brwtip.run.measuring.sources import is_own

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
# What Python notes down for itself about a module, a class or a function.
_BOOKKEEPING = re.compile(
    r"_abc_impl|__(annotations|builtins|cached|dict|doc|file|firstlineno|loader|module|name|package"
    r"|path|qualname|slotnames|spec|warningregistry|weakref)__"
)
_MADE_AT_RUN_TIME = 1 << 9  # among the flags of a class
_ADDRESS = re.compile(r"0x[0-9a-fA-F]+")


class Contents(NamedTuple):
    digest: str
    dice: list[Dice]  # the generators of random numbers that it holds
    lookups: set[str]  # its ways to read a value by name as it runs; see lookups.py


def _is_installed(module: ModuleType | None) -> bool:
    """A notebook's module has no file, and nor has one that is built into Python."""
    name = getattr(module, "__name__", "")
    if file := getattr(module, "__file__", None):
        return name != "__main__" and not is_own(file)
    folders = getattr(module, "__path__", ())
    return name in sys.builtin_module_names or not all(is_own(f"{f}/*") for f in folders)


def _attributes(owner: Any) -> tuple[Any, ...]:
    return tuple(item for item in vars(owner).items() if not _BOOKKEEPING.fullmatch(item[0]))


def _used_by(code: CodeType, names: dict[str, Any]) -> Iterator[Any]:
    """The global values that it reads, and the modules that it imports."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in names:
            yield names[step.argval]
        elif step.opname == "IMPORT_NAME":
            level, members = (before.argval for before in steps[place - 2 : place])
            with suppress(Exception):  # which the call will report, if it gets there
                yield __import__(step.argval, names, None, members, level)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _used_by(constant, names)


def _code_parts(code: CodeType) -> tuple[Any, ...]:
    """Without its name and its place. The name of a lone argument is of no account either."""
    count, stars = code.co_argcount, inspect.CO_VARARGS | inspect.CO_VARKEYWORDS
    named = count + code.co_kwonlyargcount
    arguments = count, code.co_varnames[: named * (named > 1)], code.co_flags & stars
    return code.co_code, code.co_consts, code.co_names, code.co_exceptiontable, arguments


def _is_users(function: FunctionType) -> bool:
    module = sys.modules.get(function.__globals__.get("__name__", ""))
    return not (_is_installed(module) and vars(module) is function.__globals__)


def _function_parts(function: FunctionType) -> tuple[Any, ...]:
    bound = function.__closure__, function.__defaults__, function.__kwdefaults__
    if _is_users(function):
        used = tuple(_used_by(function.__code__, function.__globals__))
        return function.__code__, used, bound, _attributes(function)
    is_made_to_order = "<locals>" in function.__code__.co_qualname  # as by a decorator
    return function.__module__, function.__code__, bound if is_made_to_order else ()


def _state(thing: Any) -> Iterable[Any]:
    """As pickle would have it, or else as far as it can be seen."""
    try:
        reduced = thing.__reduce_ex__(4)
    except Exception:
        return _ADDRESS.sub("", repr(thing)), *gc.get_referents(thing)
    if isinstance(reduced, str):
        return getattr(thing, "__module__", None), reduced, getattr(thing, "__wrapped__", None)
    return (tuple(part) if isinstance(part, Iterator) else part for part in reduced)


def _parts(thing: Any) -> Iterable[Any]:
    if type(thing) is list:
        return thing
    if type(thing) is dict:
        return thing.items()
    if isinstance(thing, set | frozenset):
        return sorted(thing, key=repr)
    if isinstance(thing, CodeType):
        return _code_parts(thing)
    if isinstance(thing, FunctionType):
        return _function_parts(thing)
    if isinstance(thing, ModuleType):
        return [thing.__name__] if _is_installed(thing) else _attributes(thing)
    if isinstance(thing, type):
        module = sys.modules.get(thing.__module__)
        is_there = getattr(module, thing.__name__, None) is thing
        is_installed = not thing.__flags__ & _MADE_AT_RUN_TIME or (
            is_there and _is_installed(module)
        )
        own = () if is_installed else (thing.__bases__, _attributes(thing))
        return thing.__module__ * is_installed, thing.__qualname__, own
    if isinstance(thing, BuiltinFunctionType):
        return thing.__module__, thing.__qualname__, thing.__self__
    if str(type(thing).__module__).startswith("numba.") and hasattr(thing, "__wrapped__"):
        return [thing.__wrapped__]  # its pickle has a random name
    return type(thing), *_state(thing)


class _Reader:
    """Hashes all that can be reached from one object, and notes what it meets on the way."""

    def __init__(self, start: Any) -> None:
        self.digest, self.dice, self.lookups = hashlib.sha256(), list[Dice](), set[str]()
        self._numbers, self._waiting = {id(start): 0}, deque([start])
        self._met = [start]  # so that no id is used again
        self._texts: set[str] = set()
        self._namespaces: dict[int, dict[str, Any]] = {}  # of the user's functions

    def _note(self, part: Any) -> None:
        if type(part) is str:
            self._texts.add(part)
        if type(part) is bytes:
            self.digest.update(hashlib.sha256(part).digest())
        elif type(part) in _PLAIN:
            self.digest.update(f"{hex(part) if type(part) is int else ascii(part)},".encode())
        elif type(part) is tuple:
            self.digest.update(f"({len(part)},".encode())
            for inner in part:
                self._note(inner)
        else:
            if self._numbers.setdefault(id(part), len(self._met)) == len(self._met):
                self._met.append(part)
                self._waiting.append(part)
            self.digest.update(f"#{self._numbers[id(part)]},".encode())

    def read(self) -> None:
        while self._waiting:
            thing = self._waiting.popleft()
            self._note(type(thing).__name__)
            if isinstance(thing, FunctionType) and _is_users(thing):
                self.lookups.update(lookups_in_code(thing.__code__))
                self._namespaces[id(thing.__globals__)] = thing.__globals__
            if lookup := lookup_of(thing):
                self.lookups.add(lookup)
            elif not isinstance(thing, Dice):
                self._note(tuple(_parts(thing)))
            elif not isinstance(thing, random.SystemRandom) and thing not in SHARED_BY_ALL:
                self.dice.append(thing)

    def read_what_is_looked_up(self) -> None:
        """Read the global and environment variables whose names stand in a text that was met."""
        names = sorted({name for text in self._texts for name in re.findall(r"\w+", text)})
        places: list[Mapping[str, Any]] = [os.environ] if ENVIRONMENT in self.lookups else []
        if self.lookups - {ENVIRONMENT}:
            places += self._namespaces.values()
        for place in places:
            self._note(tuple((name, place[name]) for name in names if name in place))
        self.read()


def contents_of(function: Any) -> Contents:
    """Return the function's digest, and the generators and lookups that it can reach.

    It is not followed into installed packages, nor into the states of generators.
    """
    reader = _Reader(function)
    reader.read()
    if reader.lookups:
        reader.read_what_is_looked_up()
    return Contents(reader.digest.hexdigest(), reader.dice, reader.lookups)
