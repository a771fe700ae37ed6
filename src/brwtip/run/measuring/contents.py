"""The digest of a function: a hash of its code and of all the values that it can reach.

`measure.py` calls `contents_of`. The function is broken into parts, such as its bytecode, its
closure and the globals that it reads. Those are broken up in turn, until only numbers and strings
are left. The user's own code is followed in this way, and installed packages are not.

A pickle would not do. It holds file names and line numbers, and only the name of a function that
can be imported. Digests are stored in files, so the parts and their order must not change.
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
from brwtip.run.measuring.reseeding import GLOBAL_GENERATORS, AnyGenerator
from brwtip.run.measuring.sources import is_own

# Values of these types have no parts, and are hashed as they are.
_LITERAL_TYPES = (type(None), bool, int, float, complex, str, bytes, range, type(...))
# Python keeps these attributes of a module, a class or a function for itself. They are not hashed.
_BOOKKEEPING = re.compile(
    r"_abc_impl|__(annotations|builtins|cached|dict|doc|file|firstlineno|loader|module|name|package"
    r"|path|qualname|slotnames|spec|warningregistry|weakref)__"
)
_HEAP_TYPE_FLAG = 1 << 9  # set for a class that was made at run time, as by a class statement
_ADDRESS = re.compile(r"0x[0-9a-fA-F]+")  # an address in a repr, which differs between runs
_PICKLE_PROTOCOL = 4


class Contents(NamedTuple):
    """What was found in a function and in all that it can reach."""

    digest: str  # the SHA-256 hash, in hexadecimal
    generators: list[AnyGenerator]  # the random generators that the function holds
    lookups: set[str]  # the function's ways to read a value by name as it runs; see lookups.py


def _is_installed(module: ModuleType | None) -> bool:
    """Return True if a module is part of Python or of an installed package, and not the user's."""
    name = getattr(module, "__name__", "")
    if file := getattr(module, "__file__", None):
        return name != "__main__" and not is_own(file)
    # A module without a file is built into Python, or a mere folder, or that of a notebook.
    folders = getattr(module, "__path__", ())
    return name in sys.builtin_module_names or not all(is_own(f"{each}/*") for each in folders)


def _attributes(owner: Any) -> tuple[Any, ...]:
    """Return the (name, value) pairs of a module, class or function, without Python's own."""
    return tuple(item for item in vars(owner).items() if not _BOOKKEEPING.fullmatch(item[0]))


def _used_by(code: CodeType, namespace: dict[str, Any]) -> Iterator[Any]:
    """Yield the globals that code reads and the modules that it imports, in inner functions too."""
    instructions = [each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG"]
    for i, instruction in enumerate(instructions):
        name = instruction.argval
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME") and name in namespace:
            yield namespace[name]
        elif instruction.opname == "IMPORT_NAME":
            # The two instructions before an import load its level and the names that it takes.
            level, members = (before.argval for before in instructions[i - 2 : i])
            with suppress(Exception):  # the function's call reports a failed import, if it matters
                yield __import__(name, namespace, None, members, level)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _used_by(constant, namespace)


def _code_parts(code: CodeType) -> tuple[Any, ...]:
    """Return the parts of a code object that decide what it does.

    Its name, file and line numbers are left out, and so is the name of a lone argument.
    """
    argument_count = code.co_argcount + code.co_kwonlyargcount
    argument_names = code.co_varnames[:argument_count] if argument_count > 1 else ()
    star_flags = code.co_flags & (inspect.CO_VARARGS | inspect.CO_VARKEYWORDS)
    signature = code.co_argcount, argument_names, star_flags
    return code.co_code, code.co_consts, code.co_names, code.co_exceptiontable, signature


def _is_own_function(function: FunctionType) -> bool:
    """Return True unless a function's globals are those of an installed module."""
    module = sys.modules.get(function.__globals__.get("__name__", ""))
    return not (_is_installed(module) and vars(module) is function.__globals__)


def _function_parts(function: FunctionType) -> tuple[Any, ...]:
    """Return the parts of a function. Only the user's own is followed into its globals."""
    bound = function.__closure__, function.__defaults__, function.__kwdefaults__
    if _is_own_function(function):
        used = tuple(_used_by(function.__code__, function.__globals__))
        return function.__code__, used, bound, _attributes(function)
    # A library's inner function, such as a decorator's wrapper, may hold values of the user's.
    is_inner = "<locals>" in function.__code__.co_qualname
    return function.__module__, function.__code__, bound if is_inner else ()


def _state(thing: Any) -> Iterable[Any]:
    """Return the state of an object as pickle would save it, or else as far as it can be seen."""
    try:
        reduced = thing.__reduce_ex__(_PICKLE_PROTOCOL)
    except Exception:
        return _ADDRESS.sub("", repr(thing)), *gc.get_referents(thing)
    if isinstance(reduced, str):  # pickle would save only this global name
        return getattr(thing, "__module__", None), reduced, getattr(thing, "__wrapped__", None)
    return (tuple(part) if isinstance(part, Iterator) else part for part in reduced)


def _class_parts(cls: type) -> tuple[Any, ...]:
    """Return the parts of a class: only its name if it is installed, and otherwise its body too."""
    module = sys.modules.get(cls.__module__)
    is_in_its_module = getattr(module, cls.__name__, None) is cls
    is_built_in = not cls.__flags__ & _HEAP_TYPE_FLAG
    if is_built_in or (is_in_its_module and _is_installed(module)):
        return cls.__module__, cls.__qualname__, ()
    # The user's class is the same wherever it is defined, so its module's name is left empty.
    return "", cls.__qualname__, (cls.__bases__, _attributes(cls))


def _parts(thing: Any) -> Iterable[Any]:
    """Return the values that stand for any object in a digest, in a reproducible order."""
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
        return _class_parts(thing)
    if isinstance(thing, BuiltinFunctionType):
        return thing.__module__, thing.__qualname__, thing.__self__
    if str(type(thing).__module__).startswith("numba.") and hasattr(thing, "__wrapped__"):
        return [thing.__wrapped__]  # the pickle of a compiled function has a random name
    return type(thing), *_state(thing)


class _Hasher:
    """Hashes all that can be reached from one object, and notes generators and lookups on the way.

    Objects are visited breadth first. Each gets a number when it is first met, and a reference to
    it is hashed as that number. So shared objects are read once, and cycles end.
    """

    def __init__(self, start: Any) -> None:
        self.digest = hashlib.sha256()
        self.generators: list[AnyGenerator] = []
        self.lookups: set[str] = set()
        self._numbers = {id(start): 0}  # the number of each object that was met, by its id
        self._met = [start]  # keeps those objects alive, so that Python reuses none of their ids
        self._waiting = deque([start])  # the objects whose parts are still to be hashed
        self._texts: set[str] = set()  # all strings that were met
        self._namespaces: dict[int, dict[str, Any]] = {}  # the globals of the user's functions

    def _note(self, part: Any) -> None:
        """Hash a literal or a tuple by its value. Hash any other object by number, and queue it."""
        if type(part) is str:
            self._texts.add(part)
        if type(part) is bytes:
            self.digest.update(hashlib.sha256(part).digest())
        elif type(part) in _LITERAL_TYPES:
            # Python refuses to write a very long integer in decimal.
            text = hex(part) if type(part) is int else ascii(part)
            self.digest.update(f"{text},".encode())
        elif type(part) is tuple:
            self.digest.update(f"({len(part)},".encode())
            for inner in part:
                self._note(inner)
        else:
            if id(part) not in self._numbers:
                self._numbers[id(part)] = len(self._met)
                self._met.append(part)
                self._waiting.append(part)
            self.digest.update(f"#{self._numbers[id(part)]},".encode())

    def read(self) -> None:
        """Hash the parts of every waiting object, and of all objects that those lead to.

        Random generators and the means of lookups, such as `os.environ`, are noted but not opened,
        since their contents change from run to run.
        """
        while self._waiting:
            thing = self._waiting.popleft()
            self._note(type(thing).__name__)
            if isinstance(thing, FunctionType) and _is_own_function(thing):
                self.lookups.update(lookups_in_code(thing.__code__))
                self._namespaces[id(thing.__globals__)] = thing.__globals__
            if lookup := lookup_of(thing):
                self.lookups.add(lookup)
            elif not isinstance(thing, AnyGenerator):
                self._note(tuple(_parts(thing)))
            elif not isinstance(thing, random.SystemRandom) and thing not in GLOBAL_GENERATORS:
                self.generators.append(thing)

    def read_what_is_looked_up(self) -> None:
        """Hash the global and environment variables whose names occur in a string that was met."""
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
    hasher = _Hasher(function)
    hasher.read()
    if hasher.lookups:
        hasher.read_what_is_looked_up()
    return Contents(hasher.digest.hexdigest(), hasher.generators, hasher.lookups)
