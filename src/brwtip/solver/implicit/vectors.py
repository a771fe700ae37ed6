"""Packs: eight real or four complex numbers that a kernel handles as one, in vector registers.

The scheme solves the same equation for many values of λ, its lanes. Elimination goes from node to
node, so the compiler cannot vectorise along the nodes, and it does poorly on a short loop over
lanes. With packs, a kernel reads as if it had one lane. They can be added, subtracted and
multiplied, with each other or with a real number.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from brwtip.support.arrays import Values

_DOUBLES = 8
_BYTES = 8 * _DOUBLES
_VECTOR = ir.VectorType(ir.DoubleType(), _DOUBLES)
_FUSED = ("contract",)
# A complex pack holds real and imaginary parts in turn. These are orders to shuffle it into.
_REAL_PARTS = [i & ~1 for i in range(_DOUBLES)]
_IMAGINARY_PARTS = [i | 1 for i in range(_DOUBLES)]
_SWAPPED = [i ^ 1 for i in range(_DOUBLES)]
_CONJUGATE = _VECTOR([1.0, -1.0] * (_DOUBLES // 2))


def lanes_of(dtype: Any) -> int:
    return int(_BYTES // np.dtype(dtype).itemsize)


def zero_vectors(shape: tuple[int, ...], dtype: Any) -> Values:
    """With a last axis for the lanes. No pack straddles two cache lines."""
    raw = np.zeros((int(np.prod(shape)) + 1) * _BYTES, np.uint8)
    return raw[-raw.ctypes.data % _BYTES :][: len(raw) - _BYTES].view(dtype).reshape(*shape, -1)


class _VectorType(types.Type):
    def __init__(self, is_complex: bool) -> None:
        self.is_complex = is_complex
        super().__init__(f"Pack({is_complex=})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _VECTOR)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), _DOUBLES)(order))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """Pack number `index` of an array from `zero_vectors`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _VectorType(array.dtype == types.complex128)(array, types.intp), generate


@intrinsic
def store(typing_context: Any, array: Any, index: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, pack), generate


@intrinsic
def reciprocal(typing_context: Any, pack: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (z,) = arguments
        if not pack.is_complex:
            return builder.fdiv(_VECTOR([1.0] * _DOUBLES), z)
        squares = builder.fmul(z, z)
        norm = builder.fadd(squares, _shuffled(builder, squares, _SWAPPED))
        return builder.fdiv(builder.fmul(z, _CONJUGATE), norm)

    return pack(pack), generate


def _as_vector(builder: Any, value: Any, kind: Any, pack: _VectorType, is_factor: bool) -> Any:
    """A real number multiplies both parts of a complex lane, but is added only to the real part."""
    if isinstance(kind, _VectorType):
        return value
    first = builder.insert_element(_VECTOR([0.0] * _DOUBLES), value, ir.IntType(32)(0))
    order = [int(pack.is_complex and not is_factor) * (i % 2) for i in range(_DOUBLES)]
    return _shuffled(builder, first, order)


def _complex_product(builder: Any, a: Any, b: Any) -> Any:
    straight = builder.fmul(_shuffled(builder, a, _REAL_PARTS), b, flags=_FUSED)
    turned = builder.fmul(_shuffled(builder, b, _SWAPPED), _CONJUGATE)
    crossed = builder.fmul(_shuffled(builder, a, _IMAGINARY_PARTS), turned, flags=_FUSED)
    return builder.fsub(straight, crossed, flags=_FUSED)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    def result_type(a: Any, b: Any) -> _VectorType | None:
        packs = {a, b} - {types.float64}
        return (
            packs.pop() if len(packs) == 1 and isinstance(next(iter(packs)), _VectorType) else None
        )

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pack, is_product = signature.return_type, operation is operator.mul
        if is_product and pack.is_complex and signature.args == (pack, pack):
            return _complex_product(builder, *arguments)
        operands = zip(arguments, signature.args, strict=True)
        a, b = (_as_vector(builder, value, kind, pack, is_product) for value, kind in operands)
        return getattr(builder, instruction)(a, b, flags=_FUSED)

    type_callable(operation)(lambda context: result_type)
    for kinds in (
        (_VectorType, _VectorType),
        (types.Float, _VectorType),
        (_VectorType, types.Float),
    ):
        lower_builtin(operation, *kinds)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
