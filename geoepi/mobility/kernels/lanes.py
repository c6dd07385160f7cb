"""Four doubles in one register, for kernels whose loops Numba does not vectorise well.

Each operation is done as it is written, so sums have the same digits wherever they are used.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 4
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)
_intrinsic: Callable[[Any], Callable[..., Any]] = intrinsic


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_TYPE = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_value_type(kind.dtype), LANES)
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def _is_contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C"


@_intrinsic
def load(typing: Any, array: Any, at: Any) -> Any:
    """Those from a flat index on, in an array of either precision. Nothing checks the index."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = builder.load(_address(context, builder, array, *given), align=1)
        return builder.fpext(values, _DOUBLES) if array.dtype == types.float32 else values

    return (_TYPE(array, types.intp), build) if _is_contiguous(array) else None


@_intrinsic
def store(typing: Any, array: Any, at: Any, lanes: Any) -> Any:
    """Write to an array of doubles, from a flat index on."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store(given[2], _address(context, builder, array, *given[:2]), align=1)

    fits = _is_contiguous(array) and array.dtype == types.float64
    return (types.void(array, types.intp, _TYPE), build) if fits else None


@_intrinsic
def repeated(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        lanes = ir.Constant(_DOUBLES, None)
        for lane in range(LANES):
            lanes = builder.insert_element(lanes, given[0], _INDEX(lane))
        return lanes

    return _TYPE(types.float64), build


@_intrinsic
def add_product(typing: Any, start: Any, one: Any, other: Any) -> Any:
    """start + one * other."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        form = ir.FunctionType(_DOUBLES, [_DOUBLES] * 3)
        fused = cgutils.get_or_insert_function(builder.module, form, f"llvm.fmuladd.v{LANES}f64")
        return builder.call(fused, [*given[1:], given[0]])

    return _TYPE(_TYPE, _TYPE, _TYPE), build


@_intrinsic
def summed(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        a, b, c, d = (builder.extract_element(given[0], _INDEX(lane)) for lane in range(LANES))
        return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))

    return types.float64(_TYPE), build
