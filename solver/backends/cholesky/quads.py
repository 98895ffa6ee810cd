"""Four neighbouring numbers as one value of a compiled loop.

Numba vectorises only long loops by itself. Each of the four is rounded as it would be alone, so the bits are the same
whether or not the processor can work on them at once.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

VECTOR = ir.VectorType(ir.DoubleType(), 4)


class Quad(types.Type):
    def __init__(self) -> None:
        super().__init__("Quad")


@register_model(Quad)
class _QuadModel(models.PrimitiveModel):
    def __init__(self, manager: Any, quad: Quad) -> None:
        super().__init__(manager, quad, VECTOR)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    return builder.bitcast(builder.gep(array.data, [values[1]]), VECTOR.as_pointer())


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """array[at : at + 4], of a contiguous array of floats."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return Quad()(array, types.int64), build


@intrinsic
def store(_: Any, array: Any, at: Any, quad: Any) -> Any:
    """array[at : at + 4] = quad"""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return types.void(array, types.int64, quad), build


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """One number four times."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        quad = VECTOR(ir.Undefined)
        for lane in range(4):
            quad = builder.insert_element(quad, values[0], ir.IntType(32)(lane))
        return quad

    return Quad()(types.float64), build


@intrinsic
def less_product(_: Any, total: Any, left: Any, right: Any) -> Any:
    """total - left x right"""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fsub(values[0], builder.fmul(values[1], values[2]))

    return Quad()(total, left, right), build
