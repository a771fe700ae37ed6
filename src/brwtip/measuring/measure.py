"""A measurement's function, from Python or a file, and the digest that tells it from others."""

import hashlib
import inspect
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from brwtip.checked import digest_of
from brwtip.errors import BrwtipError
from brwtip.measuring.realization import Realization
from brwtip.physics.spec import Spec

Function = Callable[[Realization], Mapping[str, ArrayLike]]
_MAX_TIMES = 10_000


@contextmanager
def blamed_on(file: str, when: str = "") -> Iterator[None]:
    """Turn a failure of the user's code into an error that names its file and line."""
    try:
        yield
    except SyntaxError as error:
        raise BrwtipError(f"{error.filename or file}, line {error.lineno}: {error.msg}") from error
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == file]
        place = file + "".join(lines[-1:])
        raise BrwtipError(f"{place}: {type(error).__name__}: {error}{when}") from error


@dataclass(frozen=True)
class Script:
    """A file of measurements, read and compiled but not run, as planning needs it."""

    path: Path
    code: CodeType
    digest: str

    @classmethod
    def read(cls, path: Path) -> "Script":
        try:
            source = path.read_bytes()
        except OSError as error:
            raise BrwtipError(f"measure: cannot read {path}: {error.strerror}") from None
        if b"\0" in source:
            raise BrwtipError(f"measure: {path} is not Python source in UTF-8")
        with blamed_on(str(path)):
            code = compile(source, str(path), "exec", dont_inherit=True)
        return cls(path, code, hashlib.sha256(source).hexdigest())

    def run(self) -> dict[str, Any]:
        """Returns the names that it defines."""
        module = ModuleType(f"brwtip_measure_{self.digest[:8]}")
        module.__file__, sys.modules[module.__name__] = str(self.path), module
        with blamed_on(str(self.path)):
            exec(self.code, vars(module))
        return vars(module)


def _checked_times(times: Iterable[float] | float | None, spec: Spec) -> tuple[float, ...]:
    """A negative time counts back from T."""
    if times is None:
        return ()
    try:
        given = np.ravel(np.array(list(times) if isinstance(times, Iterable) else times, float))
    except (TypeError, ValueError):
        raise BrwtipError(f"times: expected a list of numbers, not {times!r}") from None
    if (outside := given[~(abs(given) <= spec.T * (1 + 1e-12))]).size:
        raise BrwtipError(
            f"times: {outside[0]:g} is not within T={spec.T:g}; a negative time counts back from T"
        )
    if given.size > _MAX_TIMES:
        raise BrwtipError(f"times: the limit is {_MAX_TIMES:,} of them, not {given.size:,}")
    if given.size and spec.sampler != "leap":
        raise BrwtipError(f"times: the tip's line needs the leap sampler, not {spec.sampler}")
    return tuple(np.where(given < 0, spec.T + given, given).tolist())


def _text_of(function: Any) -> str:
    try:
        return inspect.getsource(function)
    except (OSError, TypeError):
        code = getattr(function, "__code__", None)
        return repr((code.co_code, code.co_consts, code.co_names) if code else function)


@dataclass(frozen=True)
class Measure:
    function: Function
    times: tuple[float, ...]
    digest: str

    @property
    def place(self) -> tuple[str, int | None]:
        """The file and the line where the function starts, as far as they are known."""
        code = getattr(inspect.unwrap(self.function), "__code__", None)
        return (code.co_filename, code.co_firstlineno) if code else ("measure", None)

    @classmethod
    def of_function(cls, function: Function, times: Any, spec: Spec) -> "Measure":
        checked = _checked_times(times, spec)
        return cls(function, checked, digest_of([_text_of(function), checked]))

    @classmethod
    def of_script(cls, script: Script, spec: Spec) -> "Measure":
        """The file defines `measure`, and may define `times`: a list, or a function of T."""
        names = script.run()
        if not callable(function := names.get("measure")):
            raise BrwtipError(f"{script.path} must define a function measure(realization)")
        with blamed_on(str(script.path)):
            times = names["times"](spec.T) if callable(names.get("times")) else names.get("times")
        try:
            return cls(function, _checked_times(times, spec), script.digest)
        except BrwtipError as error:
            raise BrwtipError(f"{script.path}: {error}") from None


def measure_from(given: Any, times: Any, spec: Spec) -> Measure | None:
    """From the arguments of `brwtip.sample`."""
    if callable(given):
        return Measure.of_function(given, times, spec)
    if times is not None:
        raise BrwtipError("times goes with a function as measure; a file defines its own times")
    if given is None:
        return None
    if not isinstance(given, str | Path):
        raise BrwtipError(f"measure: expected a function or the path of a file, not {given!r}")
    return Measure.of_script(Script.read(Path(given)), spec)
