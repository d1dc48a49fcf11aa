"""From the slopes of a solution to those of the model's coefficients, for a group of draws at once.

Write G = [transition | impact | intercept], and N for the led variables' response to the same things one period
later. With the signs of `Structure`, the solution satisfies

    current G - lead N = [lag | shock | constant]

A multiplier L for these equations gives every slope at once: L itself for the right-hand side, -L G' for
`current` and L N' for `lead`. Finding it takes one series and one elimination, whatever the number of parameters.
"""

import numpy as np

from kalman.batched.series import sum_series
from kalman.simd.algebra import (
    ADD,
    SET,
    add_scaled,
    copy,
    dot,
    nonzeros,
    product,
    scatter,
    transpose,
    transposed,
)
from kalman.simd.compiling import helper, lane_kernel
from kalman.simd.elimination import eliminate
from kalman.simd.groups import Group, empty, lane_count, open_group, packed, unpack, zeros
from kalman.simd.lanes import spread
from kalman.simd.matrices import Indices, Matrix, as_indices
from qpm.solver.batched.doubling import Choice, Structure, fill_system


@lane_kernel
def coefficient_slopes(
    space: np.ndarray,
    structure: Structure,
    coefficients: np.ndarray,
    wholes: np.ndarray,
    choice: Choice,
    chosen_slopes: np.ndarray,
    out: np.ndarray,
) -> None:
    """Fill in `out`, shaped like `coefficients`. The others are as in `solve_lanes`; `forward` may have no slope."""
    size, lagged, led = structure.size, as_indices(structure.lagged), as_indices(structure.led)
    places, states, ahead = as_indices(structure.places), lagged.columns, led.columns
    for first in range(0, len(out), lane_count(space)):
        group = open_group(space, first)
        entries, rules = packed(group, coefficients), packed(group, wholes)
        slopes, system = zeros(group, size, rules.columns), empty(group, size, size + rules.columns)
        scatter(slopes, packed(group, chosen_slopes), as_indices(choice.rows), as_indices(choice.columns))
        own = rules[:, ahead:]
        of_lagged = _rows(group, rules, lagged)[:, ahead:]
        of_led = _rows(group, rules, led)
        _add_expectations(group, slopes[:, ahead:], rules[:, :ahead], of_lagged, of_led[:, :ahead], led)

        path, last = of_led[:, ahead : ahead + states], own.columns - 1
        fill_system(group, system, entries, places, lagged, path)
        turned = empty(group, size, size + own.columns)
        transpose(turned, system[:, :size])
        multiplier = turned[:, size:]
        copy(multiplier, slopes[:, ahead:])
        eliminate(group, turned)

        later = empty(group, ahead, own.columns)
        product(later, later, path, nonzeros(group, path), of_lagged, SET)
        add_scaled(later[:, last:], spread(group, 1.0), of_led[:, ahead + last :])
        for k in range(places.rows):
            row, column = multiplier[places[k, 0] : places[k, 0] + 1], places[k, 1]
            if column < size:
                entries[0, k] = 0.0 - dot(row, own[column:])
            elif column < size + ahead:
                entries[0, k] = dot(row, later[column - size :])
            else:
                entries[0, k] = row[0, column - size - ahead]
        unpack(group, out, entries)


@helper
def _rows(group: Group, values: Matrix, rows: Indices) -> Matrix:
    out = empty(group, rows.columns, values.columns)
    for i in range(out.rows):
        copy(out[i:], values[rows[0, i] : rows[0, i] + 1])
    return out


@helper
def _add_expectations(
    group: Group, slopes: Matrix, forward: Matrix, of_lagged: Matrix, led_forward: Matrix, led: Indices
) -> None:
    """Add to the slopes of G what the led variables' transition and intercept do through expectations."""
    ahead, states, last = led.columns, of_lagged.rows, slopes.columns - 1
    turned, pulled = transposed(group, forward), empty(group, ahead, slopes.columns)
    product(pulled, pulled, turned, nonzeros(group, turned), slopes, SET)

    # The intercept is expected for all later periods.
    echo, level = transposed(group, led_forward), empty(group, ahead, ahead + 1)
    for i in range(ahead):
        level[i, ahead] = pulled[i, last]
        for j in range(ahead):
            level[i, j] = (1.0 if i == j else 0.0) - echo[i, j]
    eliminate(group, level)
    copy(pulled[:, last:], level[:, ahead:])

    # So is the transition, from states that move on meanwhile.
    total, motion = zeros(group, ahead, states), transposed(group, of_lagged)
    product(total, total, pulled, nonzeros(group, pulled), motion, ADD)
    sum_series(group, total, echo, motion[:states])
    for i in range(ahead):
        add_scaled(slopes[led[0, i] :], spread(group, 1.0), total[i : i + 1])
        slopes[led[0, i], last] += level[i, ahead]
