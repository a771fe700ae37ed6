"""The decorators that compile the package's numerical functions to machine code, with numba.

A *kernel* is a compiled function that Python calls. It is compiled at its first call, and kept for
later runs by kernel_cache.py. A *subroutine* is compiled only for the kernels that call it.

    decorator     makes                                        may allocate arrays
    @kernel       a kernel                                     yes
    @hot          a kernel                                     no
    @subroutine   a subroutine                                 yes
    @helper       a subroutine                                 no
    @inlined      a subroutine whose machine code is inlined   no
    @pasted       code that numba pastes into each caller      if the caller may

Code that allocates nothing is faster, because numba need not count the references to its arrays.
A large part that a kernel seldom needs can be a `SeparateKernel`; see linking.py.

`by_model` lets the FKPP table, the samplers and the solver call a function that each model
provides in its own folder under models/.
"""

import gc
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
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

_OPTIONS: dict[str, Any] = {
    # The only liberty allowed is to fuse a * b + c into one operation. If sums could be reordered,
    # results would depend on the lengths of loops.
    "fastmath": {"contract"},
    # A division by zero gives inf or NaN, as in numpy, and so needs no test.
    "error_model": "numpy",
    # No kernel is called through a C function pointer, so that entry need not be compiled.
    "no_cfunc_wrapper": True,
}
# The options of every subroutine are kept, so that `by_model` can compile it with the same ones.
_SUBROUTINE_OPTIONS: dict[Callable[..., Any], dict[str, Any]] = {}
_OBJECTS_BETWEEN_COLLECTIONS = 100_000
Compilable = TypeVar("Compilable", bound=Callable[..., Any])


def user_cache() -> str:
    """Return the user's folder for caches. Compiled kernels are kept in its subfolder brwtip."""
    chosen = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME")
    return chosen or os.path.expanduser("~/.cache")


class _CompileNotice(event.Listener):
    """Tells the user, and the progress display, that the process stalls because it is compiling.

    Numba sends no event for a kernel that it finds in the cache.
    """

    def on_start(self, compiling: Any) -> None:
        count_compiling(1)
        module = compiling.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("brwtip."):
            say_once("compiling kernels, which later runs reuse; it can take a minute")

    def on_end(self, compiling: Any) -> None:
        count_compiling(-1)


event.register("numba:compile", _CompileNotice())


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """Have Python look for garbage less often. Otherwise that takes 7% of the compiling."""
    thresholds = gc.get_threshold()
    if thresholds[0]:  # 0 means that it never looks.
        gc.set_threshold(max(thresholds[0], _OBJECTS_BETWEEN_COLLECTIONS))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def _refuse_to_interpret(*arguments: Any) -> NoReturn:
    """Raise an error. This stands in for every kernel when numba's compiler is switched off."""
    raise BrwtipError(
        "NUMBA_DISABLE_JIT is set, but brwtip's kernels contain machine instructions and run only "
        "when they are compiled; unset it"
    )


def _compiled(function: Compilable, **options: Any) -> Compilable:
    """Return a function that numba compiles at its first call, or loads from brwtip's own cache."""
    if numba.config.DISABLE_JIT:
        # Only a call is refused, so that what needs no kernel, such as loading a file, still works.
        return cast(Compilable, _refuse_to_interpret)
    dispatcher = numba.njit(**_OPTIONS, **options)(function)
    dispatcher._cache = KernelCache(function, Path(user_cache(), "brwtip"))
    # LLVM calls back into Python as it compiles or loads a kernel. An exception that a signal's
    # handler raised there would be lost.
    dispatcher.compile = uninterrupted()(_seldom_collecting()(dispatcher.compile))
    return cast(Compilable, dispatcher)


def kernel(function: Compilable) -> Compilable:
    """Make a function a kernel that may allocate arrays."""
    return _compiled(function)


def hot(function: Compilable, **options: Any) -> Compilable:
    """Make a function a kernel that allocates nothing, and so can skip reference counting."""
    return _compiled(function, _nrt=False, **options)


def specialized_for(function: Compilable, *arguments: Any) -> Compilable:
    """Return a kernel's compiled version for arguments of exactly the same types as these.

    An ordinary call makes numba work out the types anew, which for nested tuples takes tens of
    microseconds. The returned function skips that, and so does not check what it is given.
    """
    dispatcher: Any = function
    return cast(Compilable, dispatcher.compile(tuple(map(numba.typeof, arguments))))


def subroutine(function: Compilable, **options: Any) -> Compilable:
    """Let kernels call a function, which may allocate arrays. Python calls it uncompiled.

    Unlike a kernel, the function gets no compiled entry from Python and no cache of its own, both
    of which are slow to compile.
    """
    _SUBROUTINE_OPTIONS[function] = _OPTIONS | options
    return cast(Compilable, register_jitable(**_OPTIONS, **options)(function))


def helper(function: Compilable, **options: Any) -> Compilable:
    """Make a function a subroutine that allocates nothing, and so can skip reference counting."""
    return subroutine(function, _nrt=False, **options)


def inlined(function: Compilable) -> Compilable:
    """Make a small function a `helper` whose machine code is inlined into each of its callers."""
    return helper(function, forceinline=True)


def pasted(function: Compilable) -> Compilable:
    """Paste a function's code into its callers, so that it is compiled only as a part of them.

    Two kinds of function need this. One does little but call large helpers, which would be compiled
    once more for it. The other returns views of arrays, which would be freed twice if some of its
    callers counted references and others did not.
    """
    return _compiled(function, inline="always")


def _model_folder_of(argument_class: type) -> str:
    """Return the name of the folder in models/ that serves arguments of this class.

    A walk names the folder in its attribute `kernels`. A model's NamedTuple is defined inside the
    folder, so its module is brwtip.models.<folder>.<part>.
    """
    return getattr(argument_class, "kernels", None) or argument_class.__module__.split(".")[2]


def by_model(part: str, otherwise: ModuleType | None = None) -> Callable[[Compilable], Compilable]:
    """Return a decorator that declares a function which each model provides in its own way.

    A model's version has the same name as the declared function, and is in
    `models/<model>/<part>.py`. A model that has no version there gets the one in the module
    `otherwise`. So shared code never names a model.

    The first argument of a call decides the model: it is a walk, or a NamedTuple that the model
    defines. In a kernel the choice is made once, as the kernel is compiled. There the argument must
    be such a tuple, and the model's version must be a subroutine.

    Write `part` as a literal in double quotes: source.py searches the code for such calls, to learn
    which files a kernel depends on.
    """
    modules = {
        folder.name: import_module(f"brwtip.models.{folder.name}.{part}")
        for folder in MODEL_FOLDERS
        if (folder / f"{part}.py").exists()
    }

    def declare(declaration: Compilable) -> Compilable:
        name = declaration.__name__
        shared_version = getattr(otherwise, name, None)
        versions: dict[str, Any] = {
            folder.name: getattr(modules.get(folder.name), name, shared_version)
            for folder in MODEL_FOLDERS
        }

        @wraps(declaration)
        def dispatch(first: Any, *rest: Any) -> Any:
            return versions[_model_folder_of(type(first))](first, *rest)

        def offer_to_kernels(model: str, version: Callable[..., Any]) -> None:
            """Have numba compile `version` wherever a kernel's first argument is this model's."""

            @overload(dispatch, jit_options=_SUBROUTINE_OPTIONS[version], strict=False)
            def version_for_types(*types: Any) -> Any:
                return version if _model_folder_of(types[0].instance_class) == model else None

        for model, version in versions.items():
            if version in _SUBROUTINE_OPTIONS:
                offer_to_kernels(model, version)
        return cast(Compilable, dispatch)

    return declare
