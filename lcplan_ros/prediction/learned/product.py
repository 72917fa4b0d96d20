"""The matrix product of a layer, in explicit vector instructions.

The matrices are so small that a call of BLAS takes longer than the sums, and a kernel cannot make one.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

ROWS, LANES = 4, 16  # of a tile, whose sums stay in registers
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FIRST = ir.IntType(32)(0)


def _spread(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(_VECTOR(None), value, _FIRST)
    return builder.shuffle_vector(vector, vector, ir.VectorType(_FIRST.type, LANES)(None))


@intrinsic
def tile(_: Any, weight: Any, bias: Any, floor: Any, x: Any, out: Any, row: Any, column: Any) -> Any:
    """Write the tile of max(weight @ x + bias, floor) that starts at a row and a column of `out`."""
    matrix = types.float32[:, ::1]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(which: int, *index: Any) -> Any:
            array = context.make_array(signature.args[which])(context, builder, arguments[which])
            return cgutils.get_item_pointer(context, builder, signature.args[which], array, index)

        def lanes(which: int, i: Any) -> Any:
            return builder.bitcast(address(which, i, arguments[6]), ir.PointerType(_VECTOR))

        rows = [builder.add(arguments[5], arguments[5].type(i)) for i in range(ROWS)]
        sums = [
            cgutils.alloca_once_value(builder, _spread(builder, builder.load(address(1, i)))) for i in rows
        ]
        inputs = builder.extract_value(context.make_array(matrix)(context, builder, arguments[0]).shape, 1)
        with cgutils.for_range(builder, inputs) as loop:
            given = builder.load(lanes(3, loop.index), align=4)
            for i, total in zip(rows, sums, strict=True):
                factor = _spread(builder, builder.load(address(0, i, loop.index)))
                term = builder.fmul(factor, given, flags=("contract",))
                builder.store(builder.fadd(builder.load(total), term, flags=("contract",)), total)
        least = _spread(builder, arguments[2])
        for i, total in zip(rows, map(builder.load, sums), strict=True):
            floored = builder.select(builder.fcmp_ordered("<", total, least), least, total)
            builder.store(floored, lanes(4, i), 4)

    return types.void(
        matrix, types.float32[::1], types.float32, matrix, matrix, types.intp, types.intp
    ), generate
