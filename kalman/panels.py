"""Neighbouring entries of a row of lanes, held in registers.

A panel is one long vector of `PANEL` entries. One may reach past the end of its row, so `lane_algebra.matrix`
leaves room after the last; what it holds there is never stored.
"""

from typing import Any

from numba import types

from kalman.lanes import FUSE, Doubles, address, lanes_of, pick, primitive

PANEL = 8  # more would not fit in the processor's registers


def _panel_of(matrix: Any) -> Doubles:
    return Doubles(PANEL * lanes_of(matrix).width)


@primitive
def zero_panel(typing: Any, like: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_constant_null(signature.return_type)

    return _panel_of(like)(like), emit


@primitive
def get_panel(typing: Any, matrix: Any, row: Any, column: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.get_value_type(signature.return_type).as_pointer()
        return builder.load(builder.bitcast(address(context, builder, signature, values), kind), align=8)

    return _panel_of(matrix)(matrix, types.intp, types.intp), emit


@primitive
def put_panel(typing: Any, matrix: Any, row: Any, column: Any, panel: Any, count: Any, step: Any) -> Any:
    """Store the first `count` entries, `step` places apart: 1 along a row, the row's length down a column."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place, width = address(context, builder, signature, values), lanes_of(matrix).width
        entries, wanted, stride = values[3:]
        adjacent = builder.icmp_signed("==", stride, stride.type(1))
        whole = builder.and_(adjacent, builder.icmp_signed(">=", wanted, wanted.type(PANEL)))
        with builder.if_else(whole) as (at_once, one_by_one):
            with at_once:
                builder.store(entries, builder.bitcast(place, entries.type.as_pointer()), align=8)
            with one_by_one:
                for k in range(PANEL):
                    with builder.if_then(builder.icmp_signed(">", wanted, wanted.type(k))):
                        target = builder.gep(place, [builder.mul(stride, stride.type(k))])
                        builder.store(
                            pick(builder, entries, range(k * width, (k + 1) * width)), target, align=8
                        )
        return context.get_dummy_value()

    return types.none(matrix, types.intp, types.intp, panel, types.intp, types.intp), emit


@primitive
def times(typing: Any, weight: Any, panel: Any) -> Any:
    """Every entry of the panel times `weight`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.fmul(pick(builder, values[0], [*range(weight.width)] * PANEL), values[1], flags=FUSE)

    return panel(weight, panel), emit


@primitive
def summed(typing: Any, panel: Any) -> Any:
    """The sum of a panel's entries."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = values[0]
        while (half := total.type.count // 2) >= signature.return_type.width:
            halves = pick(builder, total, range(half)), pick(builder, total, range(half, 2 * half))
            total = builder.fadd(*halves, flags=FUSE)
        return total

    return Doubles(panel.width // PANEL)(panel), emit
