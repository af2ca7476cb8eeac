"""Sums of the form Σ series[i]·weights[n − i], which take most of the time of a line's curves.

They are too short for the compiler to vectorise. So they are taken a block of n at a time: `earlier_blocks` gives
what the terms before the block add to all of it at once, and `own_block` the few that are left.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from stockage_core.arrays import Floats
from stockage_core.policy.optimal.compiling import inner_part, kernel_part

BLOCK = 8  # a row must have room for so many cells beyond those in use


def earlier_blocks(series: Floats, weights: Floats, start: int, total: Floats) -> None:
    """Set total[n] to the sum over i < `start`, for the BLOCK values of n from `start`."""
    total[start : start + BLOCK] = sum(series[i] * weights[start - i : start - i + BLOCK] for i in range(start))


@overload(earlier_blocks, jit_options={"_nrt": False}, strict=False)  # type: ignore[typeddict-unknown-key]
def _when_compiled(*_: Any) -> Any:
    call: Any = _in_one_register
    return lambda series, weights, start, total: call(series, weights, start, total)


@intrinsic
def _in_one_register(_: Any, series: Any, weights: Any, start: Any, total: Any) -> Any:
    """`earlier_blocks` in LLVM's vectors, which it lowers to whatever the processor has."""
    row = types.float64[::1]

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        series, weights, total = (context.make_array(row)(context, builder, arguments[at]).data for at in (0, 1, 3))
        start, block, lane = arguments[2], ir.VectorType(ir.DoubleType(), BLOCK), ir.IntType(32)

        def block_at(cells: Any, index: Any) -> Any:
            return builder.bitcast(builder.gep(cells, [index]), block.as_pointer())

        sums = cgutils.alloca_once_value(builder, block(None))
        with cgutils.for_range(builder, start) as loop:
            term = builder.insert_element(block(None), builder.load(builder.gep(series, [loop.index])), lane(0))
            terms = builder.shuffle_vector(term, term, ir.VectorType(lane, BLOCK)(None))
            shifted = builder.load(block_at(weights, builder.sub(start, loop.index)), align=8)
            builder.store(builder.fadd(builder.load(sums), builder.fmul(terms, shifted)), sums)
        builder.store(builder.load(sums), block_at(total, start), align=8)

    return types.void(row, row, types.intp, row), generate


@inner_part
def own_block(series: Floats, weights: Floats, start: int, place: int, total: float) -> float:
    """`total`, and the terms for n = `start` + `place` from i = `start` up to n − 1."""
    for term in range(place):  # unsigned indices need no check for wrapping round
        total += series[np.uint64(start + term)] * weights[np.uint64(place - term)]
    return total


@kernel_part
def convolve(first: Floats, second: Floats, cells: int, total: Floats) -> None:
    for start in range(0, cells, BLOCK):
        earlier_blocks(first, second, start, total)
        for place in range(BLOCK):
            index = np.uint64(start + place)
            total[index] = own_block(first, second, start, place, total[index] + first[index] * second[0])
