"""SIMD vectors for numba: eight real or four complex numbers that a kernel handles as one value.

The implicit scheme solves the same equation for many values of λ. Its elimination goes from node to
node, so the compiler cannot vectorise along the nodes, and it does poorly on a short loop over λ.
So each λ gets one entry, or *lane*, of a vector, and a kernel reads as if there were only one λ.

The kernels of `stepping.py` and `equation.py` `load` vectors from an array made by `zero_vectors`,
and `store` them back. Vectors can be added, subtracted and multiplied, with each other or with a
real number, and have a `reciprocal`. The rest of this module teaches numba those operations, and
holds no physics: each `generate` function emits the LLVM instructions for one of them.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from brwtip.support.arrays import Values

_DOUBLES = 8  # the doubles in a vector
_BYTES = 8 * _DOUBLES  # the size of a vector, which is also that of a cache line
_VECTOR = ir.VectorType(ir.DoubleType(), _DOUBLES)
_FUSED = ("contract",)  # This flag lets LLVM fuse a product and a sum into one instruction.
# A complex vector holds real and imaginary parts in turn. These are orders to shuffle it into.
_REAL_PARTS = [i & ~1 for i in range(_DOUBLES)]  # 0, 0, 2, 2, ...
_IMAGINARY_PARTS = [i | 1 for i in range(_DOUBLES)]  # 1, 1, 3, 3, ...
_SWAPPED = [i ^ 1 for i in range(_DOUBLES)]  # 1, 0, 3, 2, ...
_CONJUGATE = _VECTOR([1.0, -1.0] * (_DOUBLES // 2))  # A product with this conjugates every lane.


def lanes_of(dtype: Any) -> int:
    """Return how many numbers of this type a vector holds: eight real ones, or four complex."""
    return int(_BYTES // np.dtype(dtype).itemsize)


def zero_vectors(shape: tuple[int, ...], dtype: Any) -> Values:
    """Return zeros of the shape (*shape, lanes), aligned so that each vector is one cache line."""
    size = int(np.prod(shape)) * _BYTES
    memory = np.zeros(size + _BYTES, np.uint8)
    start = -memory.ctypes.data % _BYTES
    return memory[start : start + size].view(dtype).reshape(*shape, -1)


class _VectorType(types.Type):
    """A vector's type, as numba's type inference sees it."""

    def __init__(self, is_complex: bool) -> None:
        self.is_complex = is_complex
        super().__init__(f"SimdVector({is_complex=})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """Tells numba that a vector, real or complex, is held as one LLVM vector of doubles."""

    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _VECTOR)


def _shuffled(builder: Any, vector: Any, order: list[int]) -> Any:
    """Return the vector whose double i is the double order[i] of the given one."""
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), _DOUBLES)(order))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return a pointer to a vector, from a call that starts with an array and an index."""
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """Return vector number `index` of an array from `zero_vectors`. The index is not checked."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _VectorType(array.dtype == types.complex128)(array, types.intp), generate


@intrinsic
def store(typing_context: Any, array: Any, index: Any, vector: Any) -> Any:
    """Overwrite vector number `index` of an array from `zero_vectors`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, vector), generate


@intrinsic
def reciprocal(typing_context: Any, vector: Any) -> Any:
    """Return 1 / z for each lane z. For a complex lane that is conj(z) / |z|²."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (z,) = arguments
        if not vector.is_complex:
            return builder.fdiv(_VECTOR([1.0] * _DOUBLES), z)
        squares = builder.fmul(z, z)
        norm = builder.fadd(squares, _shuffled(builder, squares, _SWAPPED))
        return builder.fdiv(builder.fmul(z, _CONJUGATE), norm)

    return vector(vector), generate


def _as_vector(builder: Any, value: Any, kind: Any, vector: _VectorType, is_factor: bool) -> Any:
    """Return an operand as a vector of the type `vector`. A real number is copied to every lane.

    As a factor it multiplies both parts of a complex lane. As a term it is added only to the real
    part.
    """
    if isinstance(kind, _VectorType):
        return value
    first = builder.insert_element(_VECTOR([0.0] * _DOUBLES), value, ir.IntType(32)(0))
    # In `first`, the double 0 is the number, and the double 1 is zero.
    only_real_parts = vector.is_complex and not is_factor
    order = [0, 1] * (_DOUBLES // 2) if only_real_parts else [0] * _DOUBLES
    return _shuffled(builder, first, order)


def _complex_product(builder: Any, a: Any, b: Any) -> Any:
    """Return a b for each complex lane, as Re a (Re b, Im b) - Im a (Im b, -Re b)."""
    straight = builder.fmul(_shuffled(builder, a, _REAL_PARTS), b, flags=_FUSED)
    turned = builder.fmul(_shuffled(builder, b, _SWAPPED), _CONJUGATE)
    crossed = builder.fmul(_shuffled(builder, a, _IMAGINARY_PARTS), turned, flags=_FUSED)
    return builder.fsub(straight, crossed, flags=_FUSED)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Teach numba one of Python's operators, for two vectors or for a vector and a real number.

    `instruction` is the name of the operation in LLVM.
    """

    def result_type(a: Any, b: Any) -> _VectorType | None:
        """Return the operands' one vector type, or None if the operation is not one of ours."""
        kinds = {a, b} - {types.float64}
        if len(kinds) != 1:
            return None
        (kind,) = kinds
        return kind if isinstance(kind, _VectorType) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = signature.return_type
        is_product = operation is operator.mul
        if is_product and vector.is_complex and signature.args == (vector, vector):
            return _complex_product(builder, *arguments)
        operands = zip(arguments, signature.args, strict=True)
        a, b = (_as_vector(builder, value, kind, vector, is_product) for value, kind in operands)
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
