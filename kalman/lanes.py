"""A number type for compiled code that holds eight draws side by side.

It is LLVM's vector of eight doubles, which LLVM maps to whatever the processor has: one AVX-512
register, two of AVX2, four of NEON. A matrix of lanes is a C-ordered array (rows, columns, 8), read and
written with `get` and `put`. Comparisons give 1.0 or 0.0 in each lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

WIDTH = 8
Lanes = Any  # exists only in compiled code

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ZERO, _ONE = ir.Constant(_VECTOR, [0.0] * WIDTH), ir.Constant(_VECTOR, [1.0] * WIDTH)
_FUSE = ("contract",)  # allow fused multiply-add, and no other change of rounding


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _vectors(builder: Any, values: Any) -> list[Any]:
    """The values, with each plain number copied to all lanes."""
    first = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), [0] * WIDTH)
    return [
        value
        if value.type == _VECTOR
        else builder.shuffle_vector(builder.insert_element(_ZERO, value, ir.IntType(32)(0)), _ZERO, first)
        for value in values
    ]


def _operand(kind: Any) -> Any:
    return kind if kind == _lanes else types.float64


def _define(operators: tuple[Any, ...], emit: Callable[..., Any]) -> None:
    """Give operators a meaning between lanes, and between lanes and a plain number."""

    class Typing(AbstractTemplate):
        def generic(self, kinds: Any, keywords: Any) -> Any:
            return _lanes(*map(_operand, kinds)) if _lanes in kinds else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_vectors(builder, values))

    for function in operators:
        infer_global(function)(Typing)
        for kinds in ((_lanes, _lanes), (_lanes, types.float64), (types.float64, _lanes)):
            lower_builtin(function, *kinds)(lower)


_define((operator.add, operator.iadd), lambda code, a, b: code.fadd(a, b, flags=_FUSE))
_define((operator.sub, operator.isub), lambda code, a, b: code.fsub(a, b, flags=_FUSE))
_define((operator.mul, operator.imul), lambda code, a, b: code.fmul(a, b, flags=_FUSE))
_define((operator.truediv,), lambda code, a, b: code.fdiv(a, b))
_define((operator.gt,), lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), _ONE, _ZERO))
_define((operator.lt,), lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), _ONE, _ZERO))


def _elementwise(name: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{WIDTH}f64"), values
        )

    return intrinsic(lambda typing, value: (_lanes(_lanes), emit))


magnitude, root, logarithm = _elementwise("fabs"), _elementwise("sqrt"), _elementwise("log")


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """A plain number in every lane."""
    return _lanes(types.float64), lambda context, builder, signature, values: _vectors(builder, values)[0]


@intrinsic
def where(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Lane by lane, `yes` where the condition is not zero and `no` elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        test, *choices = _vectors(builder, values)
        return builder.select(builder.fcmp_unordered("!=", test, _ZERO), *choices)

    return _lanes(_lanes, _operand(yes), _operand(no)), emit


@intrinsic
def anywhere(typing: Any, value: Any) -> Any:
    """Whether some lane is not zero. NaN is not zero."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_unordered("!=", values[0], _ZERO), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(_lanes), emit


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    if signature.args[0].layout != "C" or signature.args[0].ndim != 3:
        raise TypeError("a matrix of lanes must be a C-ordered array with three axes")
    matrix = context.make_array(signature.args[0])(context, builder, values[0])
    place = builder.add(builder.mul(values[1], builder.extract_value(matrix.shape, 1)), values[2])
    start = builder.gep(matrix.data, [builder.mul(place, place.type(WIDTH))], inbounds=True)
    return builder.bitcast(start, _VECTOR.as_pointer())


@intrinsic
def get(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8)

    return _lanes(matrix, types.intp, types.intp), emit


@intrinsic
def put(typing: Any, matrix: Any, row: Any, column: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(
            _vectors(builder, values[3:])[0], _address(context, builder, signature, values), align=8
        )
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, _operand(value)), emit
