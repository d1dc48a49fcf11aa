"""Matrices of lanes, for compiled code.

A matrix is a place in the workspace, with `rows` and `columns`. It is indexed as in NumPy: `values[i, j]`
is an entry, and `values[a:b]` and `values[a:b, c:d]` are views. No index is checked, and none may be
negative. These compile several times faster than NumPy's arrays, and a view costs nothing.

A matrix of width 0 holds plain integers.
"""

import operator
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, make_attribute_wrapper, models, register_model

from kalman.simd.lanes import Doubles, operand, primitive, vectors

Matrix: TypeAlias = Any  # these two exist only in compiled code
Indices: TypeAlias = Any
_FIELDS = ("start", "rows", "columns", "stride")  # `start` is an address; `stride` counts entries
_ENTRY = types.UniTuple(types.intp, 2)


class MatrixType(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(name=f"Matrix({width})")
        self.width = width

    @property
    def entry(self) -> Any:
        return Doubles(self.width) if self.width else types.int64


@register_model(MatrixType)
class _MatrixModel(models.StructModel):
    def __init__(self, manager: Any, kind: MatrixType) -> None:
        sizes = [(name, types.intp) for name in _FIELDS[1:]]
        super().__init__(manager, kind, [("start", types.CPointer(types.float64)), *sizes])


make_attribute_wrapper(MatrixType, "rows", "rows")
make_attribute_wrapper(MatrixType, "columns", "columns")


def fields(builder: Any, value: Any) -> list[Any]:
    """The fields of a structure, in order."""
    return [builder.extract_value(value, place) for place in range(len(value.type.elements))]


def _place(builder: Any, kind: MatrixType, matrix: Any, row: Any, column: Any) -> Any:
    start, _, _, stride = fields(builder, matrix)
    entries = builder.add(builder.mul(row, stride), column)
    return builder.gep(start, [builder.mul(entries, entries.type(kind.width or 1))])


def address(builder: Any, kind: MatrixType, matrix: Any, row: Any, column: Any) -> Any:
    """A pointer to an entry."""
    entry = ir.VectorType(ir.DoubleType(), kind.width) if kind.width else ir.IntType(64)
    return builder.bitcast(_place(builder, kind, matrix, row, column), entry.as_pointer())


@infer_global(operator.getitem)
class _Reading(AbstractTemplate):
    def generic(self, kinds: Any, keywords: Any) -> Any:
        matrix, index = kinds
        if not isinstance(matrix, MatrixType):
            return None
        if isinstance(index, types.SliceType):
            return matrix(matrix, types.slice2_type)
        if all(isinstance(part, types.SliceType) for part in index):
            return matrix(matrix, types.UniTuple(types.slice2_type, 2))
        return matrix.entry(matrix, _ENTRY)


@infer_global(operator.setitem)
class _Writing(AbstractTemplate):
    def generic(self, kinds: Any, keywords: Any) -> Any:
        matrix, _, value = kinds
        if not isinstance(matrix, MatrixType):
            return None
        return types.none(matrix, _ENTRY, operand(value) if matrix.width else types.int64)


@lower_builtin(operator.getitem, MatrixType, types.UniTuple)
@lower_builtin(operator.getitem, MatrixType, types.SliceType)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    (kind, index_kind), (matrix, index) = signature.args, values
    parts = [index] if isinstance(index_kind, types.SliceType) else cgutils.unpack_tuple(builder, index)
    if index_kind == _ENTRY:
        return builder.load(address(builder, kind, matrix, *parts), align=8)
    _, *sizes, stride = fields(builder, matrix)
    corner = [stride.type(0), stride.type(0)]
    for axis, part in enumerate(parts):
        corner[axis], stop, _ = fields(builder, part)
        stop = builder.select(builder.icmp_signed("<", stop, sizes[axis]), stop, sizes[axis])
        sizes[axis] = builder.sub(stop, corner[axis])
    return cgutils.make_anonymous_struct(builder, [_place(builder, kind, matrix, *corner), *sizes, stride])


@lower_builtin(operator.setitem, MatrixType, types.UniTuple, types.Any)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, (matrix, index, value) = signature.args[0], values
    entry = vectors(builder, [value], kind.width)[0] if kind.width else value
    builder.store(entry, address(builder, kind, matrix, *cgutils.unpack_tuple(builder, index)), align=8)
    return context.get_dummy_value()


@primitive
def as_indices(typing: Any, array: Any) -> Any:
    """A view of a C-ordered NumPy matrix of 64-bit integers."""
    if (array.dtype, array.ndim, array.layout) != (types.int64, 2, "C"):
        raise TypeError("indices must be a C-ordered matrix of 64-bit integers")

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = context.make_array(array)(context, builder, values[0])
        rows, columns = cgutils.unpack_tuple(builder, given.shape)
        start = builder.bitcast(given.data, ir.DoubleType().as_pointer())
        return cgutils.make_anonymous_struct(builder, [start, rows, columns, columns])

    return MatrixType(0)(array), emit
