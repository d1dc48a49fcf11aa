"""Neighbouring entries of a row of lanes, held in registers.

A panel is one long vector of `PANEL` entries. One may reach past the end of its row; what it holds there
is never stored.
"""

from typing import Any

from numba import types
from numba.core import cgutils

from kalman.simd.lanes import FUSE, Doubles, pick, primitive
from kalman.simd.matrices import address

PANEL = 8  # more would not fit in the processor's registers


def _entries(builder: Any, panel: Any) -> list[Any]:
    width = panel.type.count // PANEL
    return [pick(builder, panel, range(k * width, (k + 1) * width)) for k in range(PANEL)]


@primitive
def zero_panel(typing: Any, like: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_constant_null(signature.return_type)

    return Doubles(PANEL * like.width)(like), emit


@primitive
def get_panel(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(builder.bitcast(address(builder, matrix, *values), kind), align=8)

    return Doubles(PANEL * matrix.width)(matrix, types.intp, types.intp), emit


def _storing(matrix: Any, panel: Any, *, down: bool) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target, row, column, entries = values
        place = address(builder, matrix, target, row, column)
        room = builder.sub(builder.extract_value(target, 1 if down else 2), row if down else column)
        step = builder.extract_value(target, 3) if down else room.type(1)
        # Jump into a run of stores, from the last entry that has room to the first.
        stores = [builder.append_basic_block() for _ in range(PANEL)]
        end = builder.append_basic_block()
        parts = _entries(builder, entries)
        with cgutils.if_likely(builder, builder.icmp_signed(">=", room, room.type(PANEL))):
            builder.branch(stores[-1])
        jump = builder.switch(room, end)
        for k, block in enumerate(stores):
            jump.add_case(room.type(k + 1), block)
            builder.position_at_end(block)
            builder.store(parts[k], builder.gep(place, [builder.mul(step, step.type(k))]), align=8)
            builder.branch(stores[k - 1] if k else end)
        builder.position_at_end(end)
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, panel), emit


@primitive
def put_panel(typing: Any, matrix: Any, row: Any, column: Any, panel: Any) -> Any:
    """Store the entries along a row, as far as it reaches."""
    return _storing(matrix, panel, down=False)


@primitive
def put_panel_down(typing: Any, matrix: Any, row: Any, column: Any, panel: Any) -> Any:
    """Store the entries down a column, as far as it reaches."""
    return _storing(matrix, panel, down=True)


@primitive
def times(typing: Any, weight: Any, panel: Any) -> Any:
    """Every entry of the panel times `weight`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fmul(pick(builder, values[0], [*range(weight.width)] * PANEL), values[1], flags=FUSE)

    return panel(weight, panel), emit


@primitive
def inner(typing: Any, left: Any, right: Any) -> Any:
    """The sum of the products of two panels' entries."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(_entries(builder, values[0]), _entries(builder, values[1]), strict=True)
        terms = [builder.fmul(one, other, flags=FUSE) for one, other in pairs]
        for k in range(2, PANEL):  # two running sums, which the processor works on side by side
            terms[k % 2] = builder.fadd(terms[k % 2], terms[k], flags=FUSE)
        return builder.fadd(terms[0], terms[1], flags=FUSE)

    return Doubles(left.width // PANEL)(left, right), emit
