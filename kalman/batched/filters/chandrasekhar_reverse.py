"""The slopes of the log likelihood, by undoing the steps of `chandrasekhar_forward`.

The likelihood depends on [factor | fall] only through G = factor factor' - fall fall', which reflections leave
alone. So their slope is 2 (slope of G) [factor | -fall], with a full top block, and it goes back through
the same reflections as the values went forward. The reflections' own directions need no slopes.
"""

from kalman.batched.filters.chandrasekhar import (
    ERROR,
    MOVING,
    OLD,
    Page,
    padded,
    page_at,
    reflect,
    rows_in_use,
)
from kalman.batched.joint_form import JointForm, dated, reverse_innovation, reverse_mean, zero_form
from kalman.batched.schedule import Schedule
from kalman.simd.algebra import (
    ADD,
    SET,
    TRANSPOSED,
    add_inner_products,
    add_scaled,
    copy,
    mirror,
    nonzeros,
    product,
    transpose,
    transposed,
)
from kalman.simd.compiling import helper
from kalman.simd.groups import Group, empty, mark, packed, rewind, zeros
from kalman.simd.lanes import spread
from kalman.simd.matrices import Indices, Matrix, as_indices
from kalman.simd.panels import PANEL, get_panel, put_panel, times, zero_panel


@helper
def chandrasekhar_reverse(group: Group, form: JointForm, schedule: Schedule, book: Indices) -> JointForm:
    """The slopes of all parts of `form`, which are right for changes that keep the start stationary."""
    height, states, count = form.feed.rows, form.feed.columns, form.offsets.columns
    top, periods = height - states, as_indices(schedule.periods)
    reach, turned = packed(group, schedule.reach), transposed(group, form.feed)
    pattern, hidden_pattern = nonzeros(group, reach), nonzeros(group, reach[:, count - top :])
    turned_pattern = nonzeros(group, turned)
    inverse = empty(group, count, count)
    vector = empty(group, 1, height)

    # From here on, every matrix is the slope of the one that has its name in the forward pass.
    slopes, mean, factor = zero_form(group, form), zeros(group, 1, height), zeros(group, height, count)
    fall, fallen = zeros(group, height, padded(count)), zeros(group, height, padded(count))
    free = mark(group)
    for t in range(periods.rows - 1, -1, -1):
        size = rows_in_use(periods, t, height)
        page = page_at(group, book[t, 0], size, book[t, 1], states, count)
        counted = 1.0 if t >= schedule.presample else 0.0
        _undo_update(page, mean, factor, slopes.offsets, inverse, schedule.time[t], counted)
        reverse_mean(mean, form.feed, pattern, page.state, slopes.feed, dated(slopes.intercept, t), vector)
        if page.fall.rows:
            ahead = fall[: rows_in_use(periods, t + 1, height)]
            add_inner_products(slopes.feed[:, count - top :], hidden_pattern, ahead, page.fall[count:])
            hidden = turned[count - top : size - top]
            product(fallen[count:], fall, hidden, turned_pattern[count - top :], ahead, SET)
            fall, fallen = fallen, fall
            _undo_reflections(page, factor[:size], fall[:size])
    copy(slopes.mean, mean[:, top:])

    # The first fall is the feed times the first factor.
    first = page_at(group, book[0, 0], height, 0, states, count).factor
    rewind(group, free)
    add_inner_products(slopes.feed, pattern, fall[:, :count], first[top:])
    product(factor[top:], factor[top:], turned, turned_pattern, fall[:, :count], ADD)

    # That factor comes from feed @ variance @ feed' + impact @ covariance @ impact'.
    joint, work = _undo_cholesky(group, first, factor), empty(group, height, states)
    product(work, work, turned, turned_pattern, joint, TRANSPOSED)
    add_inner_products(slopes.feed, pattern, work, form.variance)
    twice = empty(group, states, states)
    product(twice, work, turned, turned_pattern, work, SET)
    add_scaled(slopes.variance, spread(group, 0.5), twice)
    impact, pairs = transposed(group, form.impact), as_indices(schedule.pairs)
    shocks, spare = zeros(group, impact.rows, height), empty(group, impact.rows, height)
    reverse_innovation(
        joint, impact, nonzeros(group, impact), form.covariances, pairs, spare, shocks, slopes.covariances
    )
    transpose(slopes.impact, shocks)
    return slopes


@helper
def _undo_update(
    page: Page, mean: Matrix, factor: Matrix, offsets: Matrix, inverse: Matrix, time: float, counted: float
) -> None:
    """Carry the slope of the mean back over a period's data, and add to those of the factor and the offsets."""
    values, count = page.factor, factor.columns
    for s in range(count - 1, -1, -1):
        reciprocal, by_error = 1.0 / values[s, s], -counted * page.notes[ERROR, s]
        for i in range(s, values.rows):
            by_error += mean[0, i] * values[i, s]
        by_value = by_error * reciprocal
        mean[0, s] -= by_value
        offsets[0, s] -= by_value
        offsets[1, s] -= by_value * time
        for k in range(s, count):  # the log determinant's slope is the transposed inverse of the top block
            entry = spread(mean, counted if k == s else 0.0)
            for i in range(s + 1, k + 1):
                entry -= values[i, s] * inverse[i, k]
            inverse[s, k] = entry * reciprocal
            factor[s, k] -= inverse[s, k]
    for i in range(values.rows):
        add_scaled(factor[i:], mean[0, i], page.notes[ERROR : ERROR + 1])


@helper
def _undo_reflections(page: Page, factor: Matrix, fall: Matrix) -> None:
    count, values = factor.columns, page.factor
    # The top rows of the fall's slope follow from the symmetry of G's.
    for s in range(count - 1, -1, -1):
        scale = (0.0 - page.notes[MOVING, s]) / values[s, s]
        for k in range(0, fall.columns, PANEL):
            total = zero_panel(fall)
            for i in range(s + 1, fall.rows):
                total += times(values[i, s], get_panel(fall, i, k))
            for i in range(count, fall.rows):
                total += times(factor[i, s], get_panel(page.fall, i, k))
            put_panel(fall, s, k, times(scale, total))
    for s in range(count - 1, -1, -1):
        reflect(factor[:, s:], fall, page.fall[s:], page.notes[OLD, s], values[s, s])


@helper
def _undo_cholesky(group: Group, values: Matrix, factor: Matrix) -> Matrix:
    """Twice the slope of the joint variance, from the slope of its `factor`, which has these `values`."""
    height, count = factor.rows, factor.columns
    joint = zeros(group, height, height)
    for i in range(height - 1, -1, -1):
        for s in range(count - 1, -1, -1):
            entry = factor[i, s]
            for k in range(count, height if i < count else 0):
                entry -= joint[k, i] * values[k, s]
            for k in range(s + 1, count):
                entry -= joint[i, k] * values[k, s]
            joint[i, s] = entry / values[s, s]
    mirror(joint, joint)
    return joint
