"""The form in which the filters of many draws take a model, with the observations stacked above the state:

    [y_t - offsets' (1, time_t)'; s_t] = intercept_t + feed s_{t-1} + impact e_t

An observation that is itself a state has one row, among the last of y and the first of s. So there are
m <= p + n rows, for p series and n states. Measurement errors are among the shocks e.
"""

from typing import Any, NamedTuple

import numpy as np

from kalman.simd.algebra import LOWER, SET, add_scaled, dot, mirror, product
from kalman.simd.compiling import helper, inlined_helper
from kalman.simd.groups import Group, clear, packed, unpack, zeros
from kalman.simd.lanes import Lanes, anywhere, logarithm, where
from kalman.simd.matrices import Indices, Matrix

LOG_TWO_PI = np.log(2 * np.pi)


class JointForm(NamedTuple):
    """Each part has the draws on a first axis, or in compiled code is a matrix of lanes. Slopes have this form too."""

    feed: Any  # (m, n)
    intercept: Any  # (1, m), or (periods, m)
    impact: Any  # (m, q)
    covariances: Any  # (regimes, entries): those of e, at the `pairs` of the schedule
    offsets: Any  # (2, p)
    mean: Any  # (1, n): this and the next two describe s_0, as `Start` does
    variance: Any  # (n, n)
    diffuse: Any  # (n, d)


@helper
def packed_form(group: Group, forms: JointForm) -> JointForm:
    return JointForm(
        packed(group, forms.feed),
        packed(group, forms.intercept),
        packed(group, forms.impact),
        packed(group, forms.covariances),
        packed(group, forms.offsets),
        packed(group, forms.mean),
        packed(group, forms.variance),
        packed(group, forms.diffuse),
    )


@helper
def zero_form(group: Group, like: JointForm) -> JointForm:
    return JointForm(
        zeros(group, like.feed.rows, like.feed.columns),
        zeros(group, like.intercept.rows, like.intercept.columns),
        zeros(group, like.impact.rows, like.impact.columns),
        zeros(group, like.covariances.rows, like.covariances.columns),
        zeros(group, like.offsets.rows, like.offsets.columns),
        zeros(group, like.mean.rows, like.mean.columns),
        zeros(group, like.variance.rows, like.variance.columns),
        zeros(group, like.diffuse.rows, like.diffuse.columns),
    )


@helper
def unpack_form(group: Group, forms: JointForm, form: JointForm) -> None:
    for part in range(len(forms)):
        unpack(group, forms[part], form[part])


@inlined_helper
def dated(values: Matrix, period: int) -> Matrix:
    """A period's row, of a matrix that may have one row for all periods."""
    row = period if values.rows > 1 else 0
    return values[row : row + 1]


@helper
def innovation_variance(
    out: Matrix,
    impact: Matrix,
    pattern: Indices,
    turned: Matrix,
    entries: Matrix,
    pairs: Indices,
    work: Matrix,
) -> None:
    """out = impact @ covariance @ impact'. `turned` is impact', and `work` has its shape."""
    clear(work)
    for entry in range(pairs.rows):
        one, other = pairs[entry, 0], pairs[entry, 1]
        add_scaled(work[one : one + 1], entries[0, entry], turned[other : other + 1])
    product(out, out, impact, pattern, work, LOWER)
    mirror(out, out)


@helper
def reverse_innovation(
    twice_slope: Matrix,
    turned: Matrix,
    pattern: Indices,
    entries: Matrix,
    pairs: Indices,
    work: Matrix,
    turned_slope: Matrix,
    entries_slope: Matrix,
) -> None:
    """Pass twice the slope of `innovation_variance` on to impact' and the covariances, and clear it."""
    product(work, work, turned, pattern, twice_slope, SET)
    for entry in range(pairs.rows):
        one, other = pairs[entry, 0], pairs[entry, 1]
        add_scaled(turned_slope[one : one + 1], entries[0, entry], work[other : other + 1])
        entries_slope[0, entry] += 0.5 * dot(turned[one : one + 1], work[other : other + 1])
    clear(twice_slope)


@helper
def reverse_mean(
    slope: Matrix,
    feed: Matrix,
    reach: Indices,
    state: Matrix,
    feed_slope: Matrix,
    intercept_slope: Matrix,
    work: Matrix,
) -> None:
    """Turn the slope of a period's predicted mean into that of the filtered mean of the period before."""
    top = feed.rows - feed.columns
    clear(work)
    for i in range(feed.rows):
        weight = slope[0, i]
        intercept_slope[0, i] += weight
        for n in range(reach[i, 0]):
            j = reach[i, 1 + n]
            work[0, top + j] += weight * feed[i, j]
            feed_slope[i, j] += weight * state[0, j]
    for i in range(feed.rows):
        slope[0, i] = work[0, i]


@inlined_helper
def size_of_terms(s: int, innovation: Matrix, feed: Matrix, pattern: Indices, variance: Matrix) -> Lanes:
    """The size of what row s of a predicted variance is summed from, which sets its rounding error."""
    total = innovation[s, s]
    for n in range(pattern[s, 0]):
        j = pattern[s, 1 + n]
        total += feed[s, j] * feed[s, j] * variance[j, j]
    return total


@inlined_helper
def accumulate(total: Lanes, running: Lanes) -> tuple[Lanes, Lanes]:
    """Logs are dear, so variances are multiplied up, and go into the total only before they overflow."""
    far = (running > 1e100) + (running < 1e-100)
    if anywhere(far):
        return where(far, total + logarithm(running), total), where(far, 1.0, running)
    return total, running
