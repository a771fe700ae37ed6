"""The one vectorised convolution, shared by tables, the solver and the mean field."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from brwtip.support.arrays import Floats
from brwtip.support.jit import hot

LANES = 4
WIDE, NARROW = 12, 3  # taps handled in one pass; three are one lattice step
_TILE = 8  # vectors of sums; with three taps and a load they fit the 16 AVX2 registers
TILE_SIZE = _TILE * LANES


def _tile_of(vectors: int) -> Any:
    """An instruction that adds WIDE taps to `vectors` vectors of outputs.

    The compiler's own loop loads once for every multiply-add, and runs at a third of the peak.
    Here taps a vector apart share each load.
    """
    vector = ir.VectorType(ir.DoubleType(), LANES)
    contract = ("contract",)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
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

        sums = [vector(None)] * vectors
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
        if not all(array.layout == "C" for array in (source, taps, target)):
            return None
        return types.void(source, taps, target, types.float64), generate

    return intrinsic(typed)


_add_tile, _add_vector = _tile_of(_TILE), _tile_of(1)


def padded_taps(taps: Floats) -> Floats:
    return np.pad(taps, (0, -len(taps) % NARROW))


@hot
def convolve(source: Floats, taps: Floats, target: Floats, factor: float) -> None:
    """target[i] += factor Σ taps[k] source[i + k], for padded taps and a long enough source."""
    size, wide_taps = len(target), len(taps) // WIDE * WIDE
    tiled, vectored = size - size % TILE_SIZE, size - size % LANES
    for i in range(0, tiled if wide_taps else 0, TILE_SIZE):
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
    for k in range(wide_taps, len(taps), NARROW):
        part = source[k:]
        a, b, c = factor * taps[k], factor * taps[k + 1], factor * taps[k + 2]
        for i in range(size):
            target[i] += a * part[i] + b * part[i + 1] + c * part[i + 2]
