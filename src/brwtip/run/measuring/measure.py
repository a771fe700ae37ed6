"""A user's measurement, from a Python function or from a file, with its digest.

`brwtip.sample` and the command line make a `Measure`, and `observer.py` calls its function. The
digest tells this measurement from others, so that realizations which were measured differently are
never joined.
"""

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
from brwtip.run.measuring.reseeding import AnyGenerator
from brwtip.run.measuring.script import Script, blamed_on
from brwtip.support.errors import BrwtipError
from brwtip.support.validation import digest_of, numbers_in, user_path

Function = Callable[[Realization], Mapping[str, ArrayLike]]
_MAX_TIMES = 10_000  # the most times at which the tip's ancestor can be asked for
_TIME_SLACK = 1e-12  # the relative rounding error by which such a time may pass T
# A function may change what it holds as it runs. This maps its later digest to its original one.
_original_digests: dict[str, str] = {}


def _checked_times(times: Iterable[float] | float | None, spec: Spec) -> tuple[float, ...]:
    """Return the times at which the tip's ancestor is wanted, counted from the start.

    A negative time counts back from T. Raise if a time lies outside the run, if there are too many,
    or if the sampler cannot give the ancestor.
    """
    if times is None:
        return ()
    given = np.ravel(numbers_in(times, "times"))
    is_within = abs(given) <= spec.T * (1 + _TIME_SLACK)  # false for NaN
    outside = given[~is_within]
    if outside.size:
        raise BrwtipError(
            f"times: {outside[0]:g} is not within T={spec.T:g}; a negative time counts back from T"
        )
    if given.size > _MAX_TIMES:
        raise BrwtipError(f"times: the limit is {_MAX_TIMES:,} of them, not {given.size:,}")
    if given.size and not spec.abilities.by_leaps:
        raise BrwtipError(
            f"times: the tip's line of descent needs the leap sampler, not {spec.sampler}"
        )
    return tuple(np.where(given < 0, spec.T + given, given).tolist())


@dataclass(frozen=True)
class Measure:
    """A user's measurement, checked and ready to be called on realizations."""

    function: Function  # takes a realization, and returns numbers or arrays by name
    times: tuple[float, ...]  # the times at which the function wants the tip's ancestor
    digest: str  # the hash that tells this measurement from others
    generators: list[AnyGenerator]  # the random generators that the function holds
    notes: tuple[str, ...]  # warnings about the measurement, for the user

    @property
    def place(self) -> tuple[str, int | None]:
        """The function's file and first line number, for messages; ("measure", None) if unknown."""
        code = getattr(inspect.unwrap(self.function), "__code__", None)
        return (code.co_filename, code.co_firstlineno) if code else ("measure", None)

    @classmethod
    def of_function(cls, function: Function, times: Any, spec: Spec) -> "Measure":
        """Return the measurement of a function. The digest covers its contents and the times."""
        checked_times = _checked_times(times, spec)
        contents = contents_of(function)
        digest = digest_of([contents.digest, checked_times])
        digest = _original_digests.get(digest, digest)
        notes = tuple(notes_on(contents.lookups))
        return cls(function, checked_times, digest, contents.generators, notes)

    def keep_digest_after_calls(self) -> None:
        """Let the function keep its digest in this process, whatever its own calls have changed.

        Call this after sampling. A function that has filled a cache or a log of its own is still
        the same measurement, although its contents now differ.
        """
        current_digest = digest_of([contents_of(self.function).digest, self.times])
        _original_digests[current_digest] = self.digest

    @classmethod
    def of_script(cls, script: Script, spec: Spec) -> "Measure":
        """Run a user's file, and return the measurement that it defines.

        The file must define a function `measure`. It may define `times`, as a list or as a function
        of T.
        """
        names, digest = script.run()
        function = names.get("measure")
        if not callable(function):
            raise BrwtipError(f"{script.path} must define a function measure(realization)")
        with blamed_on(str(script.path)), script.modules.importable():
            times = names.get("times")
            if callable(times):
                times = times(spec.T)
            generators = contents_of(function).generators

        @wraps(function)
        def with_its_modules(realization: Realization) -> Any:
            with script.modules.importable():
                return function(realization)

        try:
            checked_times = _checked_times(times, spec)
        except BrwtipError as error:
            raise BrwtipError(f"{script.path}: {error}") from None
        return cls(with_its_modules, checked_times, digest, generators, script.notes)


def measure_from(given: Any, times: Any, spec: Spec) -> Measure | None:
    """Return the measurement for the arguments `measure` and `times` of `brwtip.sample`.

    `given` is a function, the path of a file, or None for no measurement.
    """
    if callable(given):
        return Measure.of_function(given, times, spec)
    if times is not None:
        raise BrwtipError("times goes with a function as measure; a file defines its own times")
    if given is None:
        return None
    path = user_path(given, "measure: expected a function or the path of a file")
    return Measure.of_script(Script.read(path), spec)
