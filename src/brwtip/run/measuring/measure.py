"""A measurement's function, from Python or a file, and the digest that tells it from others."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from brwtip.problem.spec import Spec
from brwtip.run.measuring.contents import contents_of
from brwtip.run.measuring.lookups import notes_on
from brwtip.run.measuring.realization import Realization
from brwtip.run.measuring.reseeding import Dice
from brwtip.run.measuring.script import Script, blamed_on
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import digest_of, numbers_in, user_path

Function = Callable[[Realization], Mapping[str, ArrayLike]]
_MAX_TIMES = 10_000
_before_its_calls: dict[str, str] = {}  # digests, of functions that change what they hold


def _checked_times(times: Iterable[float] | float | None, spec: Spec) -> tuple[float, ...]:
    """A negative time counts back from T."""
    if times is None:
        return ()
    given = np.ravel(numbers_in(times, "times"))
    if (outside := given[~(abs(given) <= spec.T * (1 + 1e-12))]).size:
        raise BrwtipError(
            f"times: {outside[0]:g} is not within T={spec.T:g}; a negative time counts back from T"
        )
    if given.size > _MAX_TIMES:
        raise BrwtipError(f"times: the limit is {_MAX_TIMES:,} of them, not {given.size:,}")
    if given.size and not spec.abilities.by_leaps:
        raise BrwtipError(f"times: the tip's line needs the leap sampler, not {spec.sampler}")
    return tuple(np.where(given < 0, spec.T + given, given).tolist())


@dataclass(frozen=True)
class Measure:
    function: Function
    times: tuple[float, ...]
    digest: str
    dice: list[Dice]
    notes: tuple[str, ...]  # what the user should be told about it

    @property
    def place(self) -> tuple[str, int | None]:
        """The file and the line where the function starts, as far as they are known."""
        code = getattr(inspect.unwrap(self.function), "__code__", None)
        return (code.co_filename, code.co_firstlineno) if code else ("measure", None)

    @classmethod
    def of_function(cls, function: Function, times: Any, spec: Spec) -> "Measure":
        checked, contents = _checked_times(times, spec), contents_of(function)
        digest = digest_of([contents.digest, checked])
        digest = _before_its_calls.get(digest, digest)
        return cls(function, checked, digest, contents.dice, tuple(notes_on(contents.lookups)))

    def outlive_calls(self) -> None:
        """A function that has filled a cache or a log of its own is still the same measurement."""
        _before_its_calls[digest_of([contents_of(self.function).digest, self.times])] = self.digest

    @classmethod
    def of_script(cls, script: Script, spec: Spec) -> "Measure":
        """The file defines `measure`, and may define `times`: a list, or a function of T."""
        names, digest = script.run()
        if not callable(function := names.get("measure")):
            raise BrwtipError(f"{script.path} must define a function measure(realization)")
        with blamed_on(str(script.path)), script.modules.importable():
            times = names["times"](spec.T) if callable(names.get("times")) else names.get("times")
            dice = contents_of(function).dice

        @wraps(function)
        def with_its_modules(realization: Realization) -> Any:
            with script.modules.importable():
                return function(realization)

        try:
            return cls(with_its_modules, _checked_times(times, spec), digest, dice, script.notes)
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
    path = user_path(given, "measure: expected a function or the path of a file")
    return Measure.of_script(Script.read(path), spec)
