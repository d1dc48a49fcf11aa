"""The slopes of the log likelihood, by undoing the steps of `riccati_forward` from the last to the first.

The slope of a period's predicted mean is the smoother's r_t. Slopes of variances are carried at twice their size,
which is the smoother's r_t r_t' - N_t and spares a factor of two at each step.
"""

from kalman.batched.filters.riccati import ERROR, FINITE, INFINITE, Page, page_at
from kalman.batched.joint_form import JointForm, dated, reverse_innovation, reverse_mean
from kalman.batched.schedule import CARRIED, CHANGED, KEPT, REGIME, SEEN, SIZE, Schedule
from kalman.simd.algebra import (
    LOWER,
    SET,
    TRANSPOSED,
    add_inner_products,
    add_scaled,
    combine_rows,
    copy,
    dot,
    find_nonzeros,
    gather,
    mirror,
    nonzeros,
    product,
    scatter,
    transpose,
    transposed,
)
from kalman.simd.compiling import helper
from kalman.simd.groups import Group, clear, empty, indices, packed, zeros
from kalman.simd.lanes import anywhere, spread, where
from kalman.simd.matrices import Indices, Matrix, as_indices


@helper
def riccati_reverse(
    group: Group,
    form: JointForm,
    schedule: Schedule,
    book: Indices,
    slopes: JointForm,
    last: Matrix,
    twice: Matrix,
) -> None:
    """Add to the `slopes` of the form. Those of the feed are right where the schedule says that it reaches.

    `last` and `twice` are what later periods give to the slopes of the last mean and kept variance; they may be empty.
    """
    height, states, roots = form.feed.rows, form.feed.columns, form.diffuse.columns
    periods, pairs = as_indices(schedule.periods), as_indices(schedule.pairs)
    whole_reach, turned_impact = packed(group, schedule.reach), transposed(group, form.impact)
    whole_pattern, impact_pattern = nonzeros(group, whole_reach), nonzeros(group, turned_impact)
    # Room for the largest period. Each period works in a corner of it.
    turneds, turned_pattern = empty(group, states, height), indices(group, states, height + 1)
    works, reach = empty(group, height, states), indices(group, height, states + 1)
    shocks_work, vectors = empty(group, turned_impact.rows, height), empty(group, 2, height)

    # From here on, every matrix is the slope of the one that has its name in the forward pass.
    shocks = transposed(group, slopes.impact)
    innovation = zeros(group, height, height)
    bases = zeros(group, height, height)
    feeds = zeros(group, height, states)
    joints, variances = empty(group, height, height), zeros(group, states, states)
    all_loadings, mean, gaps = empty(group, height, roots), zeros(group, 1, height), empty(group, 1, height)
    copy(mean[:, height - states :], last)
    copy(variances, twice)
    for t in range(schedule.head - 1, -1, -1):
        seen = periods[t, SEEN]
        size = periods[t, SIZE]
        carried = periods[t, CARRIED]
        regime = periods[t, REGIME]
        rows, columns = as_indices(schedule.rows)[t:, :size], as_indices(schedule.columns)[t:, :carried]
        feed = feeds[:size, :carried]
        base = bases[:size, :size]
        joint = joints[:size, :size]
        work = works[:size, :carried]
        page, turned = page_at(group, book[t, 0], periods[t:], states, book[t, 1]), turneds[:carried, :size]
        loadings = all_loadings[:size, : page.loadings.columns]
        if t == schedule.head - 1 or periods[t + 1, CHANGED]:
            gather(work, form.feed, rows, columns)
            transpose(turned, work)
            find_nonzeros(turned_pattern, turned)
            gather(work, whole_reach, rows, columns)
            find_nonzeros(reach, work)

        # Undo the update.
        kept = periods[t, KEPT]
        mirror(joint[seen:, seen:], variances[:kept])
        clear(joint[seen + kept :, seen:])
        clear(joint[seen:, seen + kept :])
        clear(loadings)
        copy(loadings[seen:], slopes.diffuse[:kept, : loadings.columns])
        for i in range(size):
            gaps[0, i] = mean[0, rows[0, i]]
        _undo_steps(page, joint, gaps, loadings, vectors, 1.0 if t >= schedule.presample else 0.0)
        for s in range(seen):
            series = rows[0, s]
            offset = gaps[0, s] - mean[0, series]
            slopes.offsets[0, series] += offset
            slopes.offsets[1, series] += offset * schedule.time[t]
            mean[0, series] = gaps[0, s]

        # Undo the prediction.
        reverse_mean(
            mean, form.feed, whole_pattern, page.state, slopes.feed, dated(slopes.intercept, t), vectors[:1]
        )
        add_scaled(base, spread(group, 1.0), joint)
        product(work, work, turned, turned_pattern, joint, TRANSPOSED)
        product(variances[:carried, :carried], work, turned, turned_pattern, work, LOWER)
        add_inner_products(feed, reach, work, page.variance)
        if loadings.columns:
            product(slopes.diffuse, work, turned, turned_pattern, loadings, SET)
            add_inner_products(feed, reach, loadings, page.diffuse)

        new_regime = t == 0 or regime != periods[t - 1, REGIME]
        if periods[t, CHANGED]:
            scatter(slopes.feed, feed, rows, columns)
        if new_regime or periods[t, CHANGED]:
            scatter(innovation, base, rows, rows)
        if new_regime:
            entries, own = form.covariances[regime:], slopes.covariances[regime:]
            reverse_innovation(
                innovation, turned_impact, impact_pattern, entries, pairs, shocks_work, shocks, own
            )

    mirror(variances, variances)
    add_scaled(slopes.variance, spread(group, 0.5), variances)
    copy(slopes.mean, mean[:, height - states :])
    transpose(slopes.impact, shocks)


@helper
def _undo_steps(
    page: Page, joint: Matrix, gaps: Matrix, loadings: Matrix, work: Matrix, counted: float
) -> None:
    """Fill in the series' rows of these slopes from their other rows. `counted` is 0 in the presample."""
    size = joint.rows
    for s in range(page.notes.rows - 1, -1, -1):
        error, finite, infinite = page.notes[s, ERROR], page.notes[s, FINITE], page.notes[s, INFINITE]
        weights, later = page.weights[s : s + 1, s + 1 :], joint[s + 1 :, s + 1 :]
        pulled = work[:1, s + 1 : size]
        combine_rows(pulled, weights, later)
        inverse = where(infinite, 0.0, 1.0 / finite)  # a diffuse step's weights do not depend on the variance
        scaled, along = error * inverse, dot(gaps[:, s + 1 : size], weights)
        for i in range(s + 1, size):
            joint[s, i] = joint[i, s] = gaps[0, i] * scaled - work[0, i]
        joint[s, s] = dot(weights, pulled) - 2.0 * along * scaled + counted * (scaled * scaled - inverse)
        gaps[0, s] = counted * scaled - along
        if anywhere(infinite):
            combine_rows(work[1:, s + 1 : size], page.seconds[s:, s + 1 :], later)
            _undo_diffuse(page, s, gaps, loadings, work[1:], counted)


@helper
def _undo_diffuse(page: Page, s: int, gaps: Matrix, slopes: Matrix, pulled: Matrix, counted: float) -> None:
    """Restore the page's loadings to what they were before step s, and carry their `slopes` back over it."""
    own, infinite = page.loadings[s : s + 1], page.notes[s, INFINITE]
    inverse, stretch = where(infinite, 1.0 / infinite, 0.0), spread(gaps, -counted)
    for i in range(s + 1, slopes.rows):
        weight = where(infinite, page.weights[s, i], 0.0)
        by_weight = gaps[0, i] * page.notes[s, ERROR] + pulled[0, i] - dot(slopes[i : i + 1], own)
        stretch -= 2.0 * by_weight * weight
        for k in range(own.columns):
            page.loadings[i, k] += weight * own[0, k]
            slopes[s, k] += by_weight * inverse * page.loadings[i, k] - weight * slopes[i, k]
            slopes[i, k] += by_weight * inverse * own[0, k]
    add_scaled(slopes[s:], stretch * inverse, own)
