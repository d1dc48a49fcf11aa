"""The slopes of what `inversion_forward` gives.

That is the errors' log density at the best starting state, less half of log det (I + P N). The best state needs
no slope of its own, being a maximum. Slopes of variances are twice their size, as in `riccati_reverse`.
"""

from kalman.batched.filters.inversion import Inversion, block, errors_from, through_errors
from kalman.batched.joint_form import JointForm, dated, reverse_innovation, reverse_mean
from kalman.batched.schedule import REGIME, Schedule
from kalman.simd.algebra import add_product, add_scaled, copy, multiply, nonzeros, transposed
from kalman.simd.compiling import helper
from kalman.simd.groups import Group, empty, mark, packed, rewind, zeros
from kalman.simd.lanes import spread
from kalman.simd.matrices import Matrix, as_indices


@helper
def inversion_reverse(
    group: Group, form: JointForm, schedule: Schedule, variance: Matrix, found: Inversion, slopes: JointForm
) -> tuple[Matrix, Matrix]:
    """Add to the `slopes` of the form. Returns that of the starting mean, and twice that of its `variance`."""
    height, states, count = form.feed.rows, form.feed.columns, form.offsets.columns
    top, observed, one, minus = height - states, form.feed[:count], spread(group, 1.0), spread(group, -1.0)
    errors, weighted, path = errors_from(group, form, schedule, found.precision, found.gain, found.start)
    reach, by_error = nonzeros(group, packed(group, schedule.reach)), empty(group, 1, count)
    mean = zeros(group, 1, height)
    by_states = empty(group, errors.rows, states)
    work = empty(group, 1, height)
    for k in range(errors.rows - 1, -1, -1):
        t = schedule.head + k
        copy(by_states[k:], mean[:, top:])
        through_errors(mean, found.gain, weighted[k:], by_error)
        add_scaled(slopes.offsets, minus, by_error)
        add_scaled(slopes.offsets[1:], minus * schedule.time[t], by_error)
        reverse_mean(mean, form.feed, reach, path[k:], slopes.feed, dated(slopes.intercept, t), work)
    score, gain = mean[:, top:], multiply(group, transposed(group, errors), by_states)
    by_variance = multiply(group, transposed(group, score), score)
    add_scaled(
        by_variance, minus, multiply(group, block(found.informations, found.partners.columns), found.shrink)
    )

    # Back from N to the errors' transition, feed_s - gain' feed_y, and to one period's N, feed_y' precision feed_y.
    transition, information = _undo_doubling(group, found, multiply(group, found.shrink, variance))
    scaled = multiply(group, found.precision, observed)
    by_observed = multiply(group, scaled, information)
    add_scaled(slopes.feed, one, by_observed)
    add_scaled(slopes.feed[top:], one, transition)
    add_scaled(slopes.feed, minus, multiply(group, found.gain, transition))
    add_scaled(gain, minus, multiply(group, observed, transposed(group, transition)))

    # Back from the gain and the precision to the innovation's variance: first its upper rows, then both halves.
    upper, links = zeros(group, height, height), multiply(group, found.precision, gain)
    own = multiply(group, transposed(group, weighted), weighted)
    add_scaled(own, minus * errors.rows, found.precision)
    add_scaled(own, minus, multiply(group, by_observed, transposed(group, scaled)))
    add_scaled(upper, spread(group, 0.5), own)
    add_scaled(upper, minus, multiply(group, links, transposed(group, found.gain)))
    add_scaled(upper[:, top:], one, links)
    add_scaled(upper, one, transposed(group, upper))
    impact, regime = transposed(group, form.impact), schedule.periods[schedule.head, REGIME]
    shocks, spare = zeros(group, impact.rows, height), empty(group, impact.rows, height)
    entries = form.covariances[regime:]
    by_entries = slopes.covariances[regime:]
    pairs = as_indices(schedule.pairs)
    reverse_innovation(upper, impact, nonzeros(group, impact), entries, pairs, spare, shocks, by_entries)
    add_scaled(slopes.impact, one, transposed(group, shocks))
    return score, by_variance


@helper
def _undo_doubling(group: Group, found: Inversion, smoothed: Matrix) -> tuple[Matrix, Matrix]:
    """The slopes of the first power and (twice) of the first N. `smoothed` is the start's variance given the data."""
    rows, states, steps = found.powers.rows, found.powers.columns, found.partners.columns
    powers, informations, one = zeros(group, rows, states), zeros(group, rows, states), spread(group, 1.0)
    add_scaled(block(informations, steps), spread(group, -1.0), smoothed)
    place = mark(group)
    for step in range(steps - 1, -1, -1):
        power, partner = block(found.powers, step), found.partners[0, step]
        turned = transposed(group, power)
        by_power = block(powers, step + 1)
        by_information = block(informations, step + 1)
        moved = multiply(group, power, by_information)
        add_scaled(block(informations, step), one, by_information)
        add_product(group, block(informations, partner), moved, turned)
        add_product(group, block(powers, step), block(found.informations, partner), moved)
        add_product(group, block(powers, step), transposed(group, block(found.powers, partner)), by_power)
        add_product(group, block(powers, partner), by_power, turned)
        rewind(group, place)
    return block(powers, 0), block(informations, 0)
