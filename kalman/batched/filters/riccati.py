"""The Kalman filter of a group of draws, for any data, start and dated shock variances.

The joint variance is conditioned on one series at a time (Koopman and Durbin, 2000). Only the series' own
columns follow each step; the rest takes all of a period's steps in one product, `gains @ links`.
A draw whose prediction variances lose too many digits gets NaN, and is left to the plain filter.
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
from kalman.batched.schedule import CARRIED, CHANGED, KEPT, REGIME, SEEN, SIZE, Schedule
from kalman.recursions import EXPLAINED, FORGOTTEN
from kalman.simd.algebra import (
    ADD,
    LOWER,
    SET,
    TRANSPOSED,
    affine,
    combine_rows,
    copy,
    dot,
    find_nonzeros,
    gather,
    mirror,
    nonzeros,
    product,
    settle,
    transposed,
)
from kalman.simd.compiling import helper, inlined_helper
from kalman.simd.groups import Group, empty, indices, mark, rewind, zeros
from kalman.simd.lanes import Lanes, anywhere, logarithm, spread, where
from kalman.simd.matrices import Indices, Matrix, as_indices

NAN = float("nan")
ERROR, FINITE, INFINITE = range(3)  # the columns of `Page.notes`
DOUBT = (
    1e3  # the plain filter's faintest diffuse variance may be this much larger, as it measures more states
)
ROUNDING = 1e-13  # of a prediction variance, as a share of the terms that it is summed from


class Page(NamedTuple):
    """What one period leaves for the reverse pass. Its rows and columns are those that the schedule lists."""

    state: Matrix  # the filtered mean of the period before, for all states
    variance: Matrix  # its variance
    diffuse: Matrix  # and its diffuse directions
    loadings: Matrix  # those directions after this period's steps; a series keeps what it had at its own step
    weights: Matrix  # row s: how far a surprise in series s moves each later row
    seconds: Matrix  # row s, in a diffuse step: the weights times the finite variance, less the covariances
    notes: Matrix  # row s: the prediction error, its finite variance, and its diffuse variance or zero


@inlined_helper
def page_at(group: Group, place: int, period: Indices, states: int, roots: int) -> Page:
    seen, size, carried = period[0, SEEN], period[0, SIZE], period[0, CARRIED]
    rewind(group, place)
    return Page(
        empty(group, 1, states),
        empty(group, carried, carried),
        empty(group, carried, roots),
        empty(group, size, roots),
        empty(group, seen, size),
        empty(group, seen if roots else 0, size),
        empty(group, seen, 3),
    )


@helper
def riccati_forward(
    group: Group, form: JointForm, schedule: Schedule, book: Indices, keep: bool
) -> tuple[Lanes, Matrix, Matrix]:
    """The log likelihood of the schedule's head, then the last mean and the lower triangle of its kept variance.

    If asked to `keep` the pages, `book` gets each one's place and number of roots.
    """
    height, states, count = form.feed.rows, form.feed.columns, form.offsets.columns
    periods, pairs, roots = as_indices(schedule.periods), as_indices(schedule.pairs), form.diffuse.columns
    whole_pattern, impact_pattern = nonzeros(group, form.feed), nonzeros(group, form.impact)
    turned_impact, shocks_work = transposed(group, form.impact), empty(group, form.impact.columns, height)
    # Room for the largest period. Each period works in a corner of it.
    feeds, pattern = empty(group, height, states), indices(group, height, states + 1)
    innovation = zeros(group, height, height)
    bases = zeros(group, height, height)
    joints = zeros(group, height, height)
    works = empty(group, states, height)
    gains = empty(group, height, 2 * count)
    links = zeros(group, 2 * count, height)
    mean, gaps, peaks = empty(group, 1, height), empty(group, 1, height), zeros(group, 1, count)
    floors, every = empty(group, 1, count), _full_pattern(group, height, 2 * count)

    state, variance, diffuse = mean[:, height - states :], form.variance, empty(group, states, roots)
    copy(state, form.mean)
    copy(diffuse, form.diffuse)
    total, running, extent = spread(group, 0.0), spread(group, 1.0), spread(group, roots)
    place = mark(group)
    for t in range(schedule.head):
        seen = periods[t, SEEN]
        size = periods[t, SIZE]
        carried = periods[t, CARRIED]
        regime = periods[t, REGIME]
        rows, columns = as_indices(schedule.rows)[t:, :size], as_indices(schedule.columns)[t:, :carried]
        feed = feeds[:size, :carried]
        base = bases[:size, :size]
        joint = joints[:size, :size]
        work = works[:carried, :size]
        book[t, 0], book[t, 1] = mark(group) if keep else place, roots
        page = page_at(group, book[t, 0], periods[t:], states, roots)
        copy(page.state, state)
        mirror(page.variance, variance)

        new_regime = t == 0 or regime != periods[t - 1, REGIME]
        if new_regime:
            entries = form.covariances[regime:]
            innovation_variance(
                innovation, form.impact, impact_pattern, turned_impact, entries, pairs, shocks_work
            )
        if new_regime or periods[t, CHANGED]:
            gather(base, innovation, rows, rows)
        if periods[t, CHANGED]:
            gather(feed, form.feed, rows, columns)
            find_nonzeros(pattern, feed)

        # Predict.
        affine(mean, dated(form.intercept, t), form.feed, whole_pattern, page.state)
        product(work, work, feed, pattern, page.variance, TRANSPOSED)
        product(joint, base, feed, pattern, work, ADD + LOWER)
        if roots:
            copy(page.diffuse, diffuse[:carried])
            product(page.loadings, work, feed, pattern, page.diffuse, SET)
            now = dot(page.loadings, page.loadings)
            extent = where(now > extent, now, extent)
        for i in range(size):
            gaps[0, i] = mean[0, rows[0, i]]
        for s in range(seen):
            series = rows[0, s]
            value = (
                schedule.data[t, series]
                - form.offsets[0, series]
                - form.offsets[1, series] * schedule.time[t]
            )
            gaps[0, s], mean[0, series] = gaps[0, s] - value, value
            peak = peaks[0, series] = where(joint[s, s] > peaks[0, series], joint[s, s], peaks[0, series])
            # Twice what the plain filter calls no variance, so that it decides what is near that.
            floors[0, s] = 2 * (EXPLAINED * joint[s, s] + FORGOTTEN * peak)
            floors[0, s] += ROUNDING * size_of_terms(s, base, feed, pattern, page.variance)

        # Update.
        faintest = schedule.faint * extent
        steps = _condition(page, joint, gaps, gains, links, faintest)
        end = seen + periods[t, KEPT]
        variance = joint[seen:end, seen:end]
        product(variance, variance, gains[seen:end], every, links[:steps, seen:end], ADD + LOWER)
        for i in range(seen, size):
            mean[0, rows[0, i]] = gaps[0, i]
        if roots:
            left = diffuse[: end - seen]
            copy(left, page.loadings[seen:end])
            if not anywhere(settle(left, 2.0 * dot(left, left) > faintest)):
                roots = 0  # the data have pinned every level

        # Add up. A doubtful diffuse variance is NaN, and spoils the total in the presample too.
        for s in range(seen):
            error, finite, infinite = page.notes[s, ERROR], page.notes[s, FINITE], page.notes[s, INFINITE]
            total = where(infinite, total + 0.0 * infinite, where(finite > floors[0, s], total, NAN))
            if t >= schedule.presample:
                total += where(infinite, 0.0, error * error / finite) + LOG_TWO_PI
                total, running = accumulate(total, running * where(infinite, infinite, finite))
    return -0.5 * (total + logarithm(running)), state, variance


@helper
def _full_pattern(group: Group, rows: int, columns: int) -> Indices:
    pattern = indices(group, rows, columns + 1)
    for i in range(rows):
        for j in range(columns + 1):
            pattern[i, j] = j - 1 if j else columns
    return pattern


@helper
def _condition(page: Page, joint: Matrix, gaps: Matrix, gains: Matrix, links: Matrix, faintest: Lanes) -> int:
    """Take a step for each series, and a second where it is still diffuse. Returns the number of steps.

    `gaps` are the predicted means, less the observation in a series' own row. Each step adds
    gains[:, step] links[step] to the joint variance.
    """
    step, size, loadings = 0, joint.rows, page.loadings
    for s in range(page.notes.rows):
        combine_rows(links[step:, s:size], gains[s:], links[:step, s:size])
        error, finite = 0.0 - gaps[0, s], joint[s, s] + links[step, s]
        own = loadings[s : s + 1]
        infinite, inverse = dot(own, own), 1.0 / finite
        is_open, doubtful = infinite > faintest, (2.0 * infinite > faintest) * (infinite < DOUBT * faintest)
        page.notes[s, ERROR], page.notes[s, FINITE] = error, finite
        page.notes[s, INFINITE] = where(doubtful, NAN, where(is_open, infinite, 0.0))
        diffuse = anywhere(is_open)
        for i in range(s + 1, size):
            link = links[step, i] = links[step, i] + joint[i, s]
            weight = link * inverse
            if diffuse:
                along = where(is_open, dot(loadings[i : i + 1], own) / infinite, 0.0)
                weight = where(is_open, along, weight)
                page.seconds[s, i] = gains[i, step + 1] = where(is_open, weight * finite - link, 0.0)
                links[step + 1, i] = along
                for k in range(own.columns):
                    loadings[i, k] -= along * own[0, k]
            page.weights[s, i], gains[i, step] = weight, 0.0 - weight
            gaps[0, i] += weight * error
        step += 1 + diffuse
    return step
