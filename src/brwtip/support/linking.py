"""Calls from one kernel to another that is compiled separately, and only if it will be used.

Numba compiles everything that a kernel might call as a part of that kernel. A large part that many
runs never reach can instead be a `SeparateKernel`. Python compiles it when a run needs it, and
hands its address to the caller, as a `Link`. So neither of the two is ever compiled twice, and each
has its own file in the cache.
"""

import zlib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numba
from numba.core import cgutils
from numba.extending import intrinsic

from brwtip.support.jit import hot


class Link(NamedTuple):
    """What a kernel needs in order to call a `SeparateKernel`."""

    address: int  # Where the machine code starts, in this process and in those forked from it.
    checksum: int  # This stands for the types of the arguments and of the result.


UNLINKED = Link(0, 0)


def _checksum(arguments: Iterable[Any], result: Any) -> int:
    """Return a number that tells these numba types of arguments and result from any others."""
    return zlib.crc32(str((*arguments, result)).encode())


class SeparateKernel:
    """A decorator for a function that allocates nothing, and is called by `call_if_linked`."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.py_func = function
        # Python never calls the function, so the code that converts arguments is not compiled.
        self._dispatcher: Any = hot(function, no_cpython_wrapper=True)

    def link(self, *arguments: Any) -> Link:
        """Compile or load the function for arguments of the same types as these, and link to it."""
        kinds = tuple(map(numba.typeof, arguments))
        self._dispatcher.compile(kinds)
        compiled = self._dispatcher.overloads[kinds]
        address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        return Link(address, _checksum(kinds, compiled.signature.return_type))


@intrinsic
def call_if_linked(typing_context: Any, link: Any, arguments: Any, otherwise: Any) -> Any:
    """Return the result of a linked kernel for a tuple of arguments. Only kernels can call this.

    If the link is UNLINKED, return `otherwise`, which must have the type of that result. An
    exception passes on to the caller. A link that was made for other types raises a TypeError.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention = context.call_conv
        address, checksum = cgutils.unpack_tuple(builder, values[0])
        result = cgutils.alloca_once_value(builder, values[2])
        with builder.if_then(cgutils.is_not_null(builder, address)):
            expected = checksum.type(_checksum(arguments, otherwise))
            with cgutils.if_unlikely(builder, builder.icmp_signed("!=", checksum, expected)):
                convention.return_user_exc(builder, TypeError, ("linked for other types",))
            kind = convention.get_function_type(otherwise, arguments.types)
            function = builder.inttoptr(address, kind.as_pointer())
            given = cgutils.unpack_tuple(builder, values[1])
            status, returned = convention.call_function(
                builder, function, otherwise, arguments.types, given
            )
            with cgutils.if_unlikely(builder, status.is_error):
                convention.return_status_propagate(builder, status)
            builder.store(returned, result)
        return builder.load(result)

    return otherwise(link, arguments, otherwise), generate
