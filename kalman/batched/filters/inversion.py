"""The rest of the log likelihood of a group of draws, if the data are complete and there is a shock for each series.

Given the state at some date, the later data then reveal every shock, so the filter has one gain for ever and no
variance to update. What is unknown of that state, x ~ N(mean, P), enters the errors linearly, and is integrated
out at the end (de Jong, 1991). With the score r and the information N that the errors hold about it, that adds

    r' (I + P N)^-1 P r / 2 - log det (I + P N) / 2

N is summed by doubling. Any P will do, so this serves lik_init=2, where Chandrasekhar's recursions cannot.
A draw whose errors would explode, because its shocks cannot be recovered from the past, gets NaN.
"""

from typing import NamedTuple

from kalman.batched.joint_form import LOG_TWO_PI, JointForm, dated, innovation_variance
from kalman.batched.schedule import REGIME, Schedule
from kalman.simd.algebra import (
    add_product,
    add_scaled,
    affine,
    combine_rows,
    copy,
    dot,
    multiply,
    nonzeros,
    transposed,
)
from kalman.simd.compiling import helper, inlined_helper
from kalman.simd.elimination import inverted
from kalman.simd.groups import Group, empty, indices, mark, rewind, zeros
from kalman.simd.lanes import Lanes, magnitude, spread, where
from kalman.simd.matrices import Indices, Matrix, as_indices

NAN = float("nan")
GROWTH = 1e2  # of the errors' squared responses over the sample, beyond which too many digits are lost
ILL_CONDITIONED = 1e7  # how far a step may magnify rounding


class Inversion(NamedTuple):
    """What the value leaves for the reverse pass."""

    precision: Matrix  # (p, p): the inverse of the errors' variance
    gain: Matrix  # (p, n): a row of errors times this is the news about the state
    powers: (
        Matrix  # one (n, n) below another: the powers of the errors' transition at each step of the doubling
    )
    informations: Matrix  # likewise, N over as many periods
    partners: Indices  # (1, steps): the earlier step that each one added
    shrink: Matrix  # (I + P N)^-1
    start: Matrix  # (1, n): the mean of x given all the data


@inlined_helper
def block(stack: Matrix, step: int) -> Matrix:
    return stack[step * stack.columns : (step + 1) * stack.columns]


@helper
def inversion_forward(
    group: Group, form: JointForm, schedule: Schedule, mean: Matrix, variance: Matrix
) -> tuple[Lanes, Inversion]:
    """The log likelihood of the periods after the schedule's `head`, from the state's moments at its end."""
    height, states, count = form.feed.rows, form.feed.columns, form.offsets.columns
    top, periods, minus = height - states, len(schedule.data) - schedule.head, spread(group, -1.0)
    innovation, impact = zeros(group, height, height), transposed(group, form.impact)
    entries, pairs = form.covariances[schedule.periods[schedule.head, REGIME] :], as_indices(schedule.pairs)
    work = empty(group, impact.rows, height)
    innovation_variance(innovation, form.impact, nonzeros(group, form.impact), impact, entries, pairs, work)
    precision, log_volume = inverted(group, innovation[:count, :count])
    gain = multiply(group, precision, innovation[:count, top:])
    total = periods * (count * LOG_TWO_PI + log_volume)
    for s in range(count):
        total = where(magnitude(precision[s, s] * innovation[s, s]) < ILL_CONDITIONED, total, NAN)
    for j in range(states):  # the series must reveal all of each state's shock
        whole = innovation[top + j, top + j]
        left = whole - dot(gain[:, j : j + 1], innovation[:count, top + j :])
        total = where(magnitude(left) > 1e-10 * whole, NAN, total)

    powers = zeros(group, (steps_for(periods) + 1) * states, states)
    informations = zeros(group, (steps_for(periods) + 1) * states, states)
    observed = form.feed[:count]
    copy(powers, form.feed[top:])
    add_scaled(powers, minus, multiply(group, transposed(group, gain), observed))
    add_product(
        group, informations[:states], transposed(group, observed), multiply(group, precision, observed)
    )
    partners = _double(group, powers, informations, periods)
    first, last = block(powers, 0), block(powers, partners.columns)
    total = where(dot(last, last) < GROWTH * (1.0 + dot(first, first)), total, NAN)

    errors, weighted, _ = errors_from(group, form, schedule, precision, gain, mean)
    score, information = _score(group, form.feed, gain, weighted), block(informations, partners.columns)
    change, shrink, start = _integrate(group, dot(errors, weighted), score, information, variance)
    total += change
    add_scaled(start, spread(group, 1.0), mean)
    return -0.5 * total, Inversion(precision, gain, powers, informations, partners, shrink, start)


@helper
def _integrate(
    group: Group, squares: Lanes, score: Matrix, information: Matrix, variance: Matrix
) -> tuple[Lanes, Matrix, Matrix]:
    """The errors' least `squares` plus the log determinant; then (I + P N)^-1, and the best move of the start."""
    one, minus = spread(group, 1.0), spread(group, -1.0)
    widening = multiply(group, variance, information)
    for j in range(widening.rows):
        widening[j, j] += 1.0
    shrink, log_widening = inverted(group, widening)
    # The move is `pull` times P. A second round takes up what rounding has left of the score.
    pull, move, left = zeros(group, 1, score.columns), score, score
    for _ in range(2):
        add_product(group, pull, left, shrink)
        move, left = multiply(group, pull, variance), zeros(group, 1, score.columns)
        add_scaled(left, one, score)
        add_scaled(left, minus, pull)
        add_scaled(left, minus, multiply(group, move, information))
    least, magnified = squares - dot(score, move) - dot(left, move), spread(group, 0.0)
    for i in range(widening.rows):
        for j in range(widening.rows):
            magnified += magnitude(widening[i, j] * shrink[j, i])
    sure = (magnified < ILL_CONDITIONED) * (squares < 0.1 * ILL_CONDITIONED * (least + 1.0))
    return where(sure, least + log_widening, NAN), shrink, move


@helper
def steps_for(periods: int) -> int:
    """One doubling for each binary digit after the first, and one more step for each of those that is one."""
    steps = 0
    while periods > 1:
        steps += 1 + (periods & 1)
        periods >>= 1
    return steps


@helper
def _double(group: Group, powers: Matrix, informations: Matrix, periods: int) -> Indices:
    """From the first blocks, which span one period, fill in the others until the last spans them all."""
    partners = indices(group, 1, steps_for(periods))
    for step in range(
        partners.columns - 1, -1, -1
    ):  # a step adds one period to the span, or the span to itself
        partners[0, step] = 0 if periods & 1 else step
        periods = periods - 1 if periods & 1 else periods >> 1
    place = mark(group)
    for step in range(partners.columns):
        power, partner = block(powers, step), partners[0, step]
        add_product(group, block(powers, step + 1), block(powers, partner), power)
        copy(block(informations, step + 1), block(informations, step))
        later = multiply(group, block(informations, partner), power)
        add_product(group, block(informations, step + 1), transposed(group, power), later)
        rewind(group, place)
    return partners


@helper
def errors_from(
    group: Group, form: JointForm, schedule: Schedule, precision: Matrix, gain: Matrix, start: Matrix
) -> tuple[Matrix, Matrix, Matrix]:
    """If the state starts here, a row a period: the errors, those times the precision, and the state before."""
    height, states, count = form.feed.rows, form.feed.columns, form.offsets.columns
    periods = len(schedule.data) - schedule.head
    pattern = nonzeros(group, form.feed)
    mean = empty(group, 1, height)
    errors, path = empty(group, periods, count), empty(group, periods + 1, states)
    copy(path, start)
    for k in range(periods):
        t = schedule.head + k
        affine(mean, dated(form.intercept, t), form.feed, pattern, path[k:])
        for s in range(count):
            errors[k, s] = (
                schedule.data[t, s] - form.offsets[0, s] - form.offsets[1, s] * schedule.time[t] - mean[0, s]
            )
        combine_rows(path[k + 1 :], errors[k:], gain)
        for j in range(states):
            path[k + 1, j] += mean[0, height - states + j]
    return errors, multiply(group, errors, precision), path


@helper
def through_errors(slope: Matrix, gain: Matrix, weighted: Matrix, by_error: Matrix) -> None:
    """Turn the slope of a period's state, in the last columns, into that of its predicted mean."""
    state = slope[:, slope.columns - gain.columns :]
    for s in range(gain.rows):
        by_error[0, s] = dot(state, gain[s:]) - weighted[0, s]
    for s in range(gain.rows):
        slope[0, s] -= by_error[0, s]


@helper
def _score(group: Group, feed: Matrix, gain: Matrix, weighted: Matrix) -> Matrix:
    """The slope of the errors' log density by the starting state."""
    top, turned, by_error = feed.rows - feed.columns, transposed(group, feed), empty(group, 1, gain.rows)
    pattern, nothing = nonzeros(group, turned), zeros(group, 1, feed.rows)
    slope, earlier = zeros(group, 1, feed.rows), zeros(group, 1, feed.rows)
    for k in range(weighted.rows - 1, -1, -1):
        through_errors(slope, gain, weighted[k:], by_error)
        affine(earlier[:, top:], nothing, turned, pattern, slope)
        copy(slope, earlier)
    return slope[:, top:]
