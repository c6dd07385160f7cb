"""Four doubles in one register, for kernels whose loops Numba does not vectorise well.

Each operation is done as it is written, so sums have the same digits wherever they are used.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from geoepi.compiled import Floats, instructions

LANES = 4
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _Lanes(types.Type):  # type: ignore[misc]
    pass


_TYPE = _Lanes("lanes")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))


def aligned_zeros(*shape: int) -> Floats:
    """Zeros that start where lanes do, so that none of those lies in two lines of the cache."""
    room = np.zeros(math.prod(shape) + LANES)
    first = -(room.__array_interface__["data"][0] // room.itemsize) % LANES
    return room[first : first - LANES].reshape(shape)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(context.get_value_type(kind.dtype), LANES)
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def _is_contiguous(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C"


@instructions
def load(typing: Any, array: Any, at: Any) -> Any:
    """Those from a flat index on, in an array of either precision. Nothing checks the index."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        values = builder.load(_address(context, builder, array, *given), align=1)
        return builder.fpext(values, _DOUBLES) if array.dtype == types.float32 else values

    return (_TYPE(array, types.intp), build) if _is_contiguous(array) else None


@instructions
def store(typing: Any, array: Any, at: Any, lanes: Any) -> Any:
    """Write to an array of doubles, from a flat index on."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        builder.store(given[2], _address(context, builder, array, *given[:2]), align=1)

    fits = _is_contiguous(array) and array.dtype == types.float64
    return (types.void(array, types.intp, _TYPE), build) if fits else None


@instructions
def prefetch(typing: Any, array: Any, at: Any) -> Any:
    """Ask for a flat index to be brought into the cache. It may lie past the end."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *given), cgutils.voidptr_t)
        form = ir.FunctionType(ir.VoidType(), [address.type, _INDEX, _INDEX, _INDEX])
        ask = cgutils.get_or_insert_function(builder.module, form, "llvm.prefetch.p0")
        # For reading, into every level, as data.
        builder.call(ask, [address, _INDEX(0), _INDEX(3), _INDEX(1)])

    return (types.void(array, types.intp), build) if _is_contiguous(array) else None


@instructions
def repeated(typing: Any, value: Any) -> Any:
    """One number in every lane."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        lanes = ir.Constant(_DOUBLES, None)
        for lane in range(LANES):
            lanes = builder.insert_element(lanes, given[0], _INDEX(lane))
        return lanes

    return _TYPE(types.float64), build


@instructions
def add_product(typing: Any, start: Any, one: Any, other: Any) -> Any:
    """start + one * other."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        form = ir.FunctionType(_DOUBLES, [_DOUBLES] * 3)
        fused = cgutils.get_or_insert_function(builder.module, form, f"llvm.fmuladd.v{LANES}f64")
        return builder.call(fused, [*given[1:], given[0]])

    return _TYPE(_TYPE, _TYPE, _TYPE), build


@instructions
def summed(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def build(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        a, b, c, d = (builder.extract_element(given[0], _INDEX(lane)) for lane in range(LANES))
        return builder.fadd(builder.fadd(a, b), builder.fadd(c, d))

    return types.float64(_TYPE), build
