"""Eight complex64 values as one vector, for kernels whose loops are too short for LLVM to vectorise by itself.

Such vectors have +, - and *. LLVM splits them into whatever registers the processor has. No index is checked.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
_FLOATS = 2 * LANES
_VECTOR = ir.VectorType(ir.FloatType(), _FLOATS)


class _Lanes(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_TYPE, _ROW = _Lanes(), types.complex64[::1]
_READ_ROW = _ROW.copy(readonly=True)  # as a block's input is
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _shuffle(builder: Any, first: Any, second: Any, picks: Iterable[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(ir.IntType(32), _FLOATS)(list(picks)))


def _address(context: Any, builder: Any, row: Any, index: Any) -> Any:
    first = context.make_array(_ROW)(context, builder, row).data
    return builder.bitcast(builder.gep(first, [index]), _VECTOR.as_pointer())


@intrinsic
def load(typing: Any, row: Any, index: Any) -> Any:
    """The values of a contiguous ``row`` from the ``index`` on."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), align=4)

    return _TYPE(_READ_ROW, types.intp), emit


@intrinsic
def store(typing: Any, row: Any, index: Any, values: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, *arguments[:2]), align=4)

    return types.void(_ROW, types.intp, _TYPE), emit


@intrinsic
def repeat(typing: Any, value: Any) -> Any:
    """One value in all lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pair = _VECTOR(ir.Undefined)
        for part in (0, 1):
            pair = builder.insert_element(pair, builder.extract_value(arguments[0], part), ir.IntType(32)(part))
        return _shuffle(builder, pair, pair, [0, 1] * LANES)

    return _TYPE(types.complex64), emit


@intrinsic
def first_lane(typing: Any, values: Any) -> Any:
    """The reverse of `repeat`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = context.make_complex(builder, types.complex64)
        value.real, value.imag = (builder.extract_element(arguments[0], ir.IntType(32)(part)) for part in (0, 1))
        return value._getvalue()

    return types.complex64(_TYPE), emit


@intrinsic
def interleave(typing: Any, first: Any, second: Any) -> Any:
    """Two vectors that hold a lane of the ``first`` and one of the ``second`` in turn."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        picks = [2 * lane + _FLOATS * which + part for lane in range(LANES) for which in (0, 1) for part in (0, 1)]
        halves = [_shuffle(builder, *arguments, picks[start:][:_FLOATS]) for start in (0, _FLOATS)]  # type: ignore[call-arg]
        return context.make_tuple(builder, signature.return_type, halves)

    return types.UniTuple(_TYPE, 2)(_TYPE, _TYPE), emit


@intrinsic
def conjugate(typing: Any, values: Any) -> Any:
    """Each lane's."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(arguments[0], _VECTOR([1.0, -1.0] * LANES))

    return _TYPE(_TYPE), emit


def _product(builder: Any, first: Any, second: Any) -> Any:
    real, imag = (_shuffle(builder, second, second, (i & ~1 | part for i in range(_FLOATS))) for part in (0, 1))
    swapped = _shuffle(builder, first, first, (i ^ 1 for i in range(_FLOATS)))
    crossed = builder.fmul(swapped, builder.fmul(imag, _VECTOR([-1.0, 1.0] * LANES)))
    return builder.fadd(builder.fmul(first, real), crossed)


def _define(operation: Callable[..., Any], build: Callable[..., Any]) -> None:
    type_callable(operation)(lambda context: lambda first, second: _TYPE if first == second == _TYPE else None)
    lower_builtin(operation, _Lanes, _Lanes)(lambda context, builder, signature, arguments: build(builder, *arguments))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, _product)
