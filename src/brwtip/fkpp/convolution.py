"""The fast convolution that the FKPP table, the solver and the leap sampler's field all use.

Only `convolve` and `padded_taps` matter for the physics. The weights of a convolution are called
*taps*. The rest of this file writes the inner loop as LLVM instructions on SIMD vectors, whose
entries are called *lanes*.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from brwtip.support.arrays import Floats
from brwtip.support.jit import hot

LANES = 4  # A SIMD vector of AVX2 holds this many doubles.
WIDE = 12  # One pass of the vector code applies this many taps.
NARROW = 3  # Any taps left over are applied this many at a time, which is one step of the lattice.
# A *tile* is this many vectors of outputs, which are summed together. With three taps and one
# loaded vector, they fit in the 16 registers of AVX2.
_TILE = 8
TILE_SIZE = _TILE * LANES  # A tile has this many outputs.


def _tile_of(vectors: int) -> Any:
    """Return a numba intrinsic that applies WIDE taps to this many vectors of outputs.

    Called as f(source, taps, target, factor), it does target[i] += factor Σ taps[k] source[i + k]
    for k < WIDE and i < vectors × LANES.

    The compiler's own loop loads once for every multiply-add, and runs at a third of the peak
    speed. Here, taps that are LANES apart share each load.
    """
    vector = ir.VectorType(ir.DoubleType(), LANES)
    contract = ("contract",)  # This flag lets LLVM fuse a product and a sum.

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        """Emit the instructions. The loops below run while compiling, and so are unrolled."""
        source, taps, target = (
            context.make_array(kind)(context, builder, array).data
            for kind, array in zip(signature.args, arguments[:3], strict=False)
        )

        def address(array: Any, index: int) -> Any:
            return builder.gep(array, [ir.IntType(64)(index)])

        def vector_at(array: Any, index: int) -> Any:
            return builder.bitcast(address(array, index), vector.as_pointer())

        def broadcast(scalar: Any) -> Any:
            first = builder.insert_element(vector(None), scalar, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

        def multiply_add(a: Any, b: Any, c: Any) -> Any:
            return builder.fadd(builder.fmul(a, b, flags=contract), c, flags=contract)

        sums = [vector(None)] * vectors  # In llvmlite, a constant made from None is all zeros.
        for lane in range(LANES):
            weights = [broadcast(builder.load(address(taps, k))) for k in range(lane, WIDE, LANES)]
            for position in range(vectors + len(weights) - 1):
                loaded = builder.load(vector_at(source, lane + LANES * position), align=8)
                for k, weight in enumerate(weights):
                    if 0 <= position - k < vectors:
                        sums[position - k] = multiply_add(weight, loaded, sums[position - k])
        factor = broadcast(arguments[3])
        for position, total in enumerate(sums):
            place = vector_at(target, LANES * position)
            builder.store(multiply_add(factor, total, builder.load(place, align=8)), place, align=8)

    def typed(typing_context: Any, source: Any, taps: Any, target: Any, factor: Any) -> Any:
        """Give numba the signature and the generator, for contiguous arrays only."""
        if not all(array.layout == "C" for array in (source, taps, target)):
            return None
        return types.void(source, taps, target, types.float64), generate

    return intrinsic(typed)


_add_tile = _tile_of(_TILE)
_add_vector = _tile_of(1)


def padded_taps(taps: Floats) -> Floats:
    """Return the taps with zeros appended up to a multiple of NARROW, as `convolve` needs them."""
    return np.pad(taps, (0, -len(taps) % NARROW))


@hot
def convolve(source: Floats, taps: Floats, target: Floats, factor: float) -> None:
    """Add factor × Σ_k taps[k] source[i + k] to target[i], for every i.

    The number of taps must be a multiple of NARROW, and `source` must have at least len(target) +
    len(taps) - 1 entries. Neither is checked.
    """
    size = len(target)
    # Whole groups of WIDE taps come first. They are applied to whole tiles of outputs, then to the
    # whole vectors that are left, and then to the last few outputs one by one.
    wide_taps = len(taps) // WIDE * WIDE
    tiled = size - size % TILE_SIZE
    vectored = size - size % LANES
    if wide_taps > 0:
        for i in range(0, tiled, TILE_SIZE):
            for k in range(0, wide_taps, WIDE):
                _add_tile(source[i + k :], taps[k:], target[i:], factor)
    for k in range(0, wide_taps, WIDE):
        for i in range(tiled, vectored, LANES):
            _add_vector(source[i + k :], taps[k:], target[i:], factor)
    for i in range(vectored, size):
        total = 0.0
        for k in range(wide_taps):
            total += taps[k] * source[i + k]
        target[i] += factor * total
    # The remaining taps go three at a time, in a loop that the compiler vectorises itself.
    for k in range(wide_taps, len(taps), NARROW):
        part = source[k:]
        a, b, c = factor * taps[k], factor * taps[k + 1], factor * taps[k + 2]
        for i in range(size):
            target[i] += a * part[i] + b * part[i + 1] + c * part[i + 2]
