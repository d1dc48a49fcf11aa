"""A group of draws in the workspace: making its matrices, and moving them from and to NumPy's arrays.

A kernel takes arrays of (draws, rows, columns) and works through them a group at a time:

    for first in range(0, len(inputs), lane_count(space)):
        group = open_group(space, first)
        values = packed(group, inputs)
        ...
        unpack(group, outputs, values)

Matrices are laid one after another, and last until the next group is opened. Nothing is freed but by `rewind`.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from kalman.simd.compiling import helper, inlined_helper
from kalman.simd.lanes import Doubles, primitive
from kalman.simd.matrices import Indices, Matrix, MatrixType, fields
from kalman.simd.panels import PANEL
from kalman.simd.workspace import LINE, WIDTH, OutOfSpaceError

Group = Any  # exists only in compiled code
_INDEX = ir.IntType(64)


class GroupType(types.Type):
    def __init__(self, width: int) -> None:
        super().__init__(name=f"Group({width})")
        self.width = width


@register_model(GroupType)
class _GroupModel(models.StructModel):
    """The workspace's first line holds the number of doubles that are in use."""

    def __init__(self, manager: Any, kind: GroupType) -> None:
        members = [("space", types.CPointer(types.float64)), ("room", types.intp), ("first", types.intp)]
        super().__init__(manager, kind, members)


def _width(space: Any) -> int:
    return WIDTH if space.ndim == 2 else 1


def _counter(builder: Any, group: Any) -> Any:
    return builder.bitcast(builder.extract_value(group, 0), _INDEX.as_pointer())


@primitive
def lane_count(typing: Any, space: Any) -> Any:
    return types.intp(space), lambda context, builder, signature, values: _INDEX(_width(space))


@primitive
def open_group(typing: Any, space: Any, first: Any) -> Any:
    """The draws from `first` on, with the whole workspace free."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(space)(context, builder, values[0])
        room = builder.sub(array.nitems, _INDEX(PANEL * WIDTH))  # a panel may reach past the last matrix
        group = cgutils.make_anonymous_struct(builder, [array.data, room, values[1]])
        builder.store(_INDEX(LINE), _counter(builder, group))
        return group

    return GroupType(_width(space))(space, types.intp), emit


@primitive
def mark(typing: Any, group: Any) -> Any:
    """The place of the next matrix."""
    return types.intp(group), lambda context, builder, signature, values: builder.load(
        _counter(builder, values[0])
    )


@primitive
def rewind(typing: Any, group: Any, place: Any) -> Any:
    """Go back to a `mark`. Making the same matrices again finds them as they were left."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[1], _counter(builder, values[0]))
        return context.get_dummy_value()

    return types.none(group, types.intp), emit


def _reserve(kind: MatrixType) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        group, rows, columns, stride = values
        space, room, _ = fields(builder, group)
        place = builder.load(_counter(builder, group))
        size = builder.mul(builder.mul(rows, stride), _INDEX(kind.width or 1))
        end = builder.and_(builder.add(builder.add(place, size), _INDEX(LINE - 1)), _INDEX(-LINE))
        with builder.if_then(builder.icmp_signed(">", end, room), likely=False):
            context.call_conv.return_user_exc(builder, OutOfSpaceError)
        builder.store(end, _counter(builder, group))
        return cgutils.make_anonymous_struct(builder, [builder.gep(space, [place]), rows, columns, stride])

    return emit


@primitive
def _lanes(typing: Any, group: Any, rows: Any, columns: Any, stride: Any) -> Any:
    kind = MatrixType(group.width)
    return kind(group, types.intp, types.intp, types.intp), _reserve(kind)


@primitive
def _integers(typing: Any, group: Any, rows: Any, columns: Any, stride: Any) -> Any:
    kind = MatrixType(0)
    return kind(group, types.intp, types.intp, types.intp), _reserve(kind)


def _lane_places(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Where each lane's draw has its entry number values[2]. The last draw also fills any spare lanes."""
    group, kind = signature.args[:2]
    if (kind.dtype, kind.ndim, kind.layout) != (types.float64, 3, "C"):
        raise TypeError("draws must be a C-ordered array of doubles with three axes")
    array = context.make_array(kind)(context, builder, values[1])
    draws, rows, columns = cgutils.unpack_tuple(builder, array.shape)
    places = []
    for lane in range(group.width):
        draw = builder.add(builder.extract_value(values[0], 2), _INDEX(lane))
        draw = builder.select(builder.icmp_signed("<", draw, draws), draw, builder.sub(draws, _INDEX(1)))
        start = builder.gep(array.data, [builder.mul(draw, builder.mul(rows, columns))])
        places.append(builder.gep(start, [values[2]]))
    return places


@primitive
def _load(typing: Any, group: Any, draws: Any, entry: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_constant_null(signature.return_type)
        for lane, place in enumerate(_lane_places(context, builder, signature, values)):
            vector = builder.insert_element(vector, builder.load(place), _INDEX(lane))
        return vector

    return Doubles(group.width)(group, draws, types.intp), emit


@primitive
def _store(typing: Any, group: Any, draws: Any, entry: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for lane, place in enumerate(_lane_places(context, builder, signature, values)):
            builder.store(builder.extract_element(values[3], _INDEX(lane)), place)
        return context.get_dummy_value()

    return types.none(group, draws, types.intp, value), emit


@inlined_helper
def empty(group: Group, rows: int, columns: int) -> Matrix:
    # Rows that lie a large power of two apart would compete for the same places in the cache.
    return _lanes(group, rows, columns, columns + 2 * (columns & 15 == 0))


@inlined_helper
def indices(group: Group, rows: int, columns: int) -> Indices:
    return _integers(group, rows, columns, columns)


@helper
def clear(values: Matrix) -> None:
    for i in range(values.rows):
        for j in range(values.columns):
            values[i, j] = 0.0


@helper
def zeros(group: Group, rows: int, columns: int) -> Matrix:
    values = empty(group, rows, columns)
    clear(values)
    return values


@helper
def packed(group: Group, draws: np.ndarray) -> Matrix:
    """The group's matrices among `draws`, (draws, rows, columns)."""
    values = empty(group, draws.shape[1], draws.shape[2])
    for i in range(values.rows):
        for j in range(values.columns):
            values[i, j] = _load(group, draws, i * values.columns + j)
    return values


@helper
def unpack(group: Group, draws: np.ndarray, values: Matrix) -> None:
    """The reverse of `packed`."""
    for i in range(values.rows):
        for j in range(values.columns):
            _store(group, draws, i * values.columns + j, values[i, j])
