"""How kernels are compiled."""

import os
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, NoReturn, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload, register_jitable

from brwtip.support.errors import BrwtipError
from brwtip.support.kernel_cache import KernelCache, say_once
from brwtip.support.progress import count_compiling
from brwtip.support.signals import uninterrupted
from brwtip.support.source import MODEL_FOLDERS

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


def _model_of(kind: type) -> str:
    """Return the folder in `models/` that a walk names, or in which a tuple's type is defined."""
    return getattr(kind, "kernels", None) or kind.__module__.split(".")[2]


def by_model(part: str, otherwise: ModuleType | None = None) -> Callable[[Compilable], Compilable]:
    """Return a decorator that declares a function which each model provides in its own way.

    A model's version has the same name, and is in `models/<model>/<part>.py`. A model that has none
    there gets the one in the module `otherwise`. So shared code never names a model.

    The first argument of a call tells the model: it is a walk, or a NamedTuple that the model
    defines. In a kernel the choice is made once, as it is compiled; there the argument must be such
    a tuple, and the model's version a subroutine.
    """
    modules = {
        folder.name: import_module(f"brwtip.models.{folder.name}.{part}")
        for folder in MODEL_FOLDERS
        if (folder / f"{part}.py").exists()
    }

    def declare(declaration: Compilable) -> Compilable:
        name = declaration.__name__
        versions: dict[str, Any] = {
            folder.name: getattr(modules.get(folder.name), name, getattr(otherwise, name, None))
            for folder in MODEL_FOLDERS
        }

        @wraps(declaration)
        def dispatch(first: Any, *rest: Any) -> Any:
            return versions[_model_of(type(first))](first, *rest)

        def offer(model: str, version: Callable[..., Any]) -> None:
            @overload(dispatch, jit_options=_SUBROUTINE_OPTIONS[version], strict=False)
            def if_it_fits(*types: Any) -> Any:
                return version if _model_of(types[0].instance_class) == model else None

        for model, version in versions.items():
            if version in _SUBROUTINE_OPTIONS:
                offer(model, version)
        return cast(Compilable, dispatch)

    return declare
