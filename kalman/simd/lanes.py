"""A number type for compiled code that holds a group of draws side by side, each in a lane.

It is LLVM's vector of `WIDTH` doubles, which LLVM maps to whatever the processor has: eight in a register
of AVX-512, or else four, in one of AVX2 or two of NEON. Comparisons give 1.0 or 0.0 in each lane.
The same code also compiles for a lone draw, in one lane.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

FUSE = ("contract",)  # allow fused multiply-add, and no other change of rounding
Lanes = Any  # exists only in compiled code
primitive: Callable[[Any], Callable[..., Any]] = intrinsic  # callers leave out the first argument, `typing`


class Doubles(types.Type):
    """`width` doubles that are computed with at once."""

    def __init__(self, width: int) -> None:
        super().__init__(name=f"Doubles({width})")
        self.width = width


@register_model(Doubles)
class _DoublesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Doubles) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


def pick(builder: Any, vector: Any, places: Any) -> Any:
    """The vector of these entries of another."""
    places = list(places)
    return builder.shuffle_vector(
        vector, vector, ir.Constant(ir.VectorType(ir.IntType(32), len(places)), places)
    )


def vectors(builder: Any, values: Any, width: int) -> list[Any]:
    """The values, with each plain number copied to all lanes."""
    one, first = ir.Constant(ir.VectorType(ir.DoubleType(), 1), [0.0]), ir.IntType(32)(0)
    return [
        value
        if isinstance(value.type, ir.VectorType)
        else pick(builder, builder.insert_element(one, value, first), [0] * width)
        for value in values
    ]


def operand(kind: Any) -> Any:
    """The type that an argument is given: lanes stay lanes, and any other number is a double."""
    return kind if isinstance(kind, Doubles) else types.float64


def _define(operators: tuple[Any, ...], emit: Callable[..., Any]) -> None:
    """Give operators a meaning between lanes, and between lanes and a plain number."""

    class Typing(AbstractTemplate):
        def generic(self, kinds: Any, keywords: Any) -> Any:
            lanes = {kind for kind in kinds if isinstance(kind, Doubles)}
            return lanes.pop()(*map(operand, kinds)) if len(lanes) == 1 else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *vectors(builder, values, signature.return_type.width))

    for function in operators:
        infer_global(function)(Typing)
        for kinds in ((Doubles, Doubles), (Doubles, types.float64), (types.float64, Doubles)):
            lower_builtin(function, *kinds)(lower)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda code, a, b: code.select(
        code.fcmp_ordered(sign, a, b), a.type([1.0] * a.type.count), a.type(None)
    )


_define((operator.add, operator.iadd), lambda code, a, b: code.fadd(a, b, flags=FUSE))
_define((operator.sub, operator.isub), lambda code, a, b: code.fsub(a, b, flags=FUSE))
_define((operator.mul, operator.imul), lambda code, a, b: code.fmul(a, b, flags=FUSE))
_define((operator.truediv,), lambda code, a, b: code.fdiv(a, b))
_define((operator.gt,), _comparison(">"))
_define((operator.lt,), _comparison("<"))


def _elementwise(name: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0].type
        kind, full_name = ir.FunctionType(vector, [vector]), f"llvm.{name}.v{vector.count}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), values)

    return primitive(lambda typing, value: (value(value), emit))


magnitude, root, logarithm = _elementwise("fabs"), _elementwise("sqrt"), _elementwise("log")


@primitive
def spread(typing: Any, like: Any, value: Any) -> Any:
    """A plain number in as many lanes as `like`, a matrix or a group, has."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return vectors(builder, values[1:], signature.return_type.width)[0]

    return Doubles(like.width)(like, types.float64), emit


@primitive
def where(typing: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Lane by lane, `yes` where the condition is not zero and `no` elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        test, *choices = vectors(builder, values, condition.width)
        return builder.select(builder.fcmp_unordered("!=", test, test.type(None)), *choices)

    return condition(condition, operand(yes), operand(no)), emit


@primitive
def anywhere(typing: Any, value: Any) -> Any:
    """Whether some lane is not zero. NaN is not zero."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        tests = builder.fcmp_unordered("!=", values[0], values[0].type(None))
        bits = builder.bitcast(tests, ir.IntType(value.width))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(value), emit
