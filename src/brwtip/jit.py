"""How kernels are compiled."""

import os
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload, register_jitable

from brwtip.errors import BrwtipError
from brwtip.kernel_cache import KernelCache, say_once
from brwtip.progress import count_compiling
from brwtip.signals import uninterrupted

# Fused multiply-add only: reordered sums would tie results to loop lengths.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_SUBROUTINE_OPTIONS: dict[Callable[..., Any], dict[str, Any]] = {}
Compilable = TypeVar("Compilable", bound=Callable[..., Any])


def user_cache() -> str:
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return chosen or os.path.expanduser("~/.cache")


class _CompileNotice(event.Listener):
    """Says why the process stalls. Numba sends no event for a kernel that it finds cached."""

    def on_start(self, compiling: Any) -> None:
        count_compiling(1)
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("brwtip."):
            say_once("compiling kernels, which later runs reuse; it can take a minute")

    def on_end(self, compiling: Any) -> None:
        count_compiling(-1)


event.register("numba:compile", _CompileNotice())


def _refuse_to_interpret(*arguments: Any) -> NoReturn:
    raise BrwtipError(
        "NUMBA_DISABLE_JIT is set, but brwtip's kernels hold machine instructions and run only "
        "when they are compiled; unset it"
    )


def _compiled(function: Compilable, **options: Any) -> Compilable:
    if numba.config.DISABLE_JIT:  # what needs no kernel, such as loading a file, still works
        return cast(Compilable, _refuse_to_interpret)
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    dispatcher._cache = KernelCache(function, Path(user_cache(), "brwtip"))
    # LLVM calls back into Python as it compiles or loads, where an exception would be lost.
    dispatcher.compile = uninterrupted()(dispatcher.compile)
    return cast(Compilable, dispatcher)


def kernel(function: Compilable) -> Compilable:
    """Compile a function that may allocate arrays."""
    return _compiled(function)


def hot(function: Compilable) -> Compilable:
    """Compile a function that allocates nothing, and so can skip reference counting."""
    return _compiled(function, _nrt=False)


def fixed_to(function: Compilable, *arguments: Any) -> Compilable:
    """A kernel's entry for arguments of exactly these types, which it does not check.

    Numba works out the types anew at every call: for nested tuples, in tens of microseconds.
    """
    dispatcher: Any = function
    return cast(Compilable, dispatcher.compile(tuple(map(numba.typeof, arguments))))


def subroutine(function: Compilable, **options: Any) -> Compilable:
    """Let kernels call a function, which may allocate arrays. Python calls it uncompiled.

    It is spared an entry from Python and a cache of its own, which are slow to compile.
    """
    _SUBROUTINE_OPTIONS[function] = _OPTIONS | options
    return cast(Compilable, register_jitable(**_OPTIONS, **options)(function))


def helper(function: Compilable, **options: Any) -> Compilable:
    """A subroutine that allocates nothing."""
    return subroutine(function, _nrt=False, **options)


def inlined(function: Compilable) -> Compilable:
    """A small helper, compiled into each of its callers."""
    return helper(function, forceinline=True)


def pasted(function: Compilable) -> Compilable:
    """Paste a function's text into its callers, and so compile it only as part of them.

    For one that only leads to large helpers, which it would compile once more; and for one that
    returns array views, which callers that differ on counting references would free twice.
    """
    return _compiled(function, inline="always")


def by_model(modules: Mapping[type, ModuleType]) -> Callable[[Compilable], Compilable]:
    """Declare a function that each model provides, under the same name in a module of its own.

    The type of the first argument selects the module. In a kernel that choice is made once, when
    it is compiled; there the model's function must be a subroutine, and the argument a NamedTuple.
    """

    def declare(declaration: Compilable) -> Compilable:
        provided = {kind: getattr(module, declaration.__name__) for kind, module in modules.items()}

        @wraps(declaration)
        def dispatch(first: Any, *rest: Any) -> Any:
            return provided[type(first)](first, *rest)

        def offer(kind: type, function: Callable[..., Any]) -> None:
            @overload(dispatch, jit_options=_SUBROUTINE_OPTIONS[function], strict=False)
            def if_it_fits(*types: Any) -> Any:
                return function if types[0].instance_class is kind else None

        for kind, function in provided.items():
            if function in _SUBROUTINE_OPTIONS:
                offer(kind, function)
        return cast(Compilable, dispatch)

    return declare
