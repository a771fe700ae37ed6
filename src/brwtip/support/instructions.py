"""Machine instructions that kernels need, and that numba does not offer."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

from brwtip.support.arrays import Floats

_FLOATS = types.float64[::1]  # The type of a contiguous array of doubles.


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Ask the processor to bring array[index] into its cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        number = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address.type, number, number, number])
        prefetch = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        # The three numbers mean: for reading, into the nearest cache, and data rather than code.
        builder.call(prefetch, [address, number(0), number(3), number(1)])

    return types.void(array, types.int64), generate


def multiply_add(a: float, b: float, c: float) -> float:
    """Return a b + c. A kernel rounds this only once, if the processor can.

    In a b + c d, the compiler may fuse either product with the sum, and an unrelated edit can
    change its choice, and so the last bit. This function makes the choice for it.
    """
    return a * b + c


@type_callable(multiply_add)
def _type_of_multiply_add(typing_context: Any) -> Any:
    return lambda a, b, c: types.float64


@lower_builtin(multiply_add, types.float64, types.float64, types.float64)
def _emit_multiply_add(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    double = ir.DoubleType()
    kind = ir.FunctionType(double, [double] * 3)
    fused = cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.f64")
    return builder.call(fused, arguments)


def copy_floats(target: Floats, source: Floats) -> None:
    """Copy all of `source` to the start of `target`. A kernel does not check that it fits.

    A loop would do, but each of its copies takes long to compile.
    """
    target[: len(source)] = source


@type_callable(copy_floats)
def _type_of_copy_floats(typing_context: Any) -> Any:
    return lambda target, source: types.void if target == source == _FLOATS else None


@lower_builtin(copy_floats, _FLOATS, _FLOATS)
def _emit_copy_floats(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    target, source = (context.make_array(_FLOATS)(context, builder, each) for each in arguments)
    cgutils.raw_memmove(builder, target.data, source.data, source.nitems, 8)
    return context.get_dummy_value()
