"""A quicker filter of a group of draws, for complete data and a stationary start.

These are the square-root recursions of Morf, Sidhu and Kailath (1974). `factor` holds the first columns of the
Cholesky factor of the joint variance. From one period to the next that variance falls by `fall fall'`, and one
hyperbolic reflection per series takes this into the factor. A draw that loses too many digits gets NaN.

The states that complete data come to pin must be the last ones. Their rows are dropped once they are pinned.
"""

from typing import NamedTuple

from kalman.batched.joint_form import (
    LOG_TWO_PI,
    JointForm,
    accumulate,
    dated,
    innovation_variance,
    size_of_terms,
)
from kalman.batched.schedule import SIZE, Schedule
from kalman.simd.algebra import ADD, LOWER, SET, TRANSPOSED, affine, copy, dot, nonzeros, product, transposed
from kalman.simd.compiling import helper, inlined_helper
from kalman.simd.groups import Group, empty, mark, rewind, zeros
from kalman.simd.lanes import Lanes, anywhere, logarithm, root, spread, where
from kalman.simd.matrices import Indices, Matrix, as_indices
from kalman.simd.panels import PANEL, get_panel, inner, put_panel, times

NAN = float("nan")
ERROR, OLD, MOVING = range(3)  # the rows of `Page.notes`
FLOOR = 1e-7  # of a prediction variance, as a share of its terms: errors are never damped, so it is high


class Page(NamedTuple):
    """What one period leaves for the reverse pass."""

    state: Matrix  # the filtered mean of the period before
    factor: Matrix
    fall: Matrix  # after the reflections, with the direction of each in its series' row; no rows if there were none
    notes: (
        Matrix  # by series: its standardised error, its pivot before the reflection, and the lanes reflected
    )


@inlined_helper
def page_at(group: Group, place: int, size: int, fall_size: int, states: int, count: int) -> Page:
    rewind(group, place)
    return Page(
        empty(group, 1, states),
        empty(group, size, count),
        empty(group, fall_size, padded(count)),
        empty(group, 3, count),
    )


@inlined_helper
def padded(count: int) -> int:
    """The columns of the fall, which fill whole panels."""
    return (count + PANEL - 1) & -PANEL


@inlined_helper
def rows_in_use(periods: Indices, t: int, height: int) -> int:
    last = periods[periods.rows - 1, SIZE]
    return last if t and periods[t - 1, SIZE] == last else height


@helper
def chandrasekhar_forward(
    group: Group, form: JointForm, schedule: Schedule, book: Indices, keep: bool
) -> Lanes:
    """The log likelihood. If asked to `keep` the pages, `book` gets each one's place and the rows of its fall."""
    height, states, count = form.feed.rows, form.feed.columns, form.offsets.columns
    top, periods, pattern = height - states, as_indices(schedule.periods), nonzeros(group, form.feed)
    hidden = form.feed[:, count - top :]
    hidden_pattern, mean = nonzeros(group, hidden), empty(group, 1, height)
    factors, floors = zeros(group, height, count), empty(group, 1, count)
    fall, fallen = zeros(group, height, padded(count)), zeros(group, height, padded(count))
    _first_factor(group, factors, floors, form, pattern, as_indices(schedule.pairs))
    product(fall[:, :count], fall, form.feed, pattern, factors[top:], SET)
    copy(mean[:, top:], form.mean)

    total, running, moving, place = spread(group, 0.0), spread(group, 1.0), spread(group, 1.0), mark(group)
    for t in range(periods.rows):
        size = rows_in_use(periods, t, height)
        book[t, 0], book[t, 1] = mark(group) if keep else place, size if t and anywhere(moving) else 0
        page, factor = page_at(group, book[t, 0], size, book[t, 1], states, count), factors[:size]
        if page.fall.rows:
            fall, fallen = fallen, fall
            moving = _take_in(factor, fallen[:size], page.notes, moving)
            ahead = hidden[: rows_in_use(periods, t + 1, height)]
            product(fall, fall, ahead, hidden_pattern, fallen[count:size], SET)
        if keep:
            copy(page.factor, factor)
            copy(page.fall, fallen[: page.fall.rows])

        copy(page.state, mean[:, top:])
        affine(mean, dated(form.intercept, t), form.feed, pattern, page.state)
        for s in range(count):
            pivot = factor[s, s]
            value = schedule.data[t, s] - form.offsets[0, s] - form.offsets[1, s] * schedule.time[t]
            error = page.notes[ERROR, s] = (value - mean[0, s]) * (1.0 / pivot)
            for i in range(s, size):
                mean[0, i] += factor[i, s] * error
            total = where(pivot * pivot > floors[0, s], total, NAN)
            if t >= schedule.presample:
                total, running = accumulate(total + error * error + LOG_TWO_PI, running * pivot * pivot)
    return -0.5 * (total + logarithm(running))


@helper
def _first_factor(
    group: Group, factor: Matrix, floors: Matrix, form: JointForm, pattern: Indices, pairs: Indices
) -> None:
    height, shocks = form.impact.rows, form.impact.columns
    joint, work = zeros(group, height, height), empty(group, form.feed.columns, height)
    turned, impact_pattern = transposed(group, form.impact), nonzeros(group, form.impact)
    innovation_variance(
        joint, form.impact, impact_pattern, turned, form.covariances, pairs, empty(group, shocks, height)
    )
    for s in range(factor.columns):
        floors[0, s] = FLOOR * size_of_terms(s, joint, form.feed, pattern, form.variance)
    product(work, work, form.feed, pattern, form.variance, TRANSPOSED)
    product(joint, joint, form.feed, pattern, work[:, : factor.columns], ADD + LOWER)
    for s in range(factor.columns):
        for i in range(s, height):
            value = joint[i, s] - dot(factor[i : i + 1, :s], factor[s:])
            factor[i, s] = root(value) if i == s else value / factor[s, s]


@helper
def _take_in(factor: Matrix, fall: Matrix, notes: Matrix, moving: Lanes) -> Lanes:
    """Take `fall` into `factor`, leaving the next change in its lower rows. Returns the lanes still moving."""
    count = factor.columns
    for s in range(count):
        drop = spread(fall, 0.0)
        for k in range(count):
            value = fall[s, k] = where(moving, fall[s, k], 0.0)
            drop += value * value
        old = factor[s, s]
        new = factor[s, s] = root(old * old - drop)
        notes[OLD, s], notes[MOVING, s] = old, moving
        reflect(factor[s + 1 :, s:], fall[s + 1 :], fall[s:], old, new)
    # A lane moves on while the change in some state's variance is above rounding, beside what the data tell of it.
    matters = spread(fall, 0.0)
    for i in range(count, factor.rows):
        change, learnt = fall[i : i + 1], factor[i : i + 1]
        matters = where(dot(change, change) > 1e-18 * dot(learnt, learnt), moving, matters)
        if not anywhere(moving - matters):
            break
    return matters


@helper
def reflect(column: Matrix, rows: Matrix, direction: Matrix, old: Lanes, new: Lanes) -> None:
    """Apply to each [column | rows] the reflection that turns [old | direction] into [new | zeros]."""
    ratio, inverse, weight = old / new, 1.0 / new, -1.0 / (old + new)
    along = get_panel(direction, 0, 0)
    for i in range(rows.rows):
        overlap = inner(along, get_panel(rows, i, 0))
        for k in range(PANEL, rows.columns, PANEL):
            overlap += inner(get_panel(direction, 0, k), get_panel(rows, i, k))
        before = column[i, 0]
        after = column[i, 0] = ratio * before - inverse * overlap
        step = (before + after) * weight
        put_panel(rows, i, 0, get_panel(rows, i, 0) + times(step, along))
        for k in range(PANEL, rows.columns, PANEL):
            put_panel(rows, i, k, get_panel(rows, i, k) + times(step, get_panel(direction, 0, k)))
