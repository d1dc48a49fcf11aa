"""The compiled disturbance smoother of a group of draws, each with its own shock sizes in every period.

The model is in joint form, [y_t; s_t] = intercept + feed s_{t-1} + impact e_t, and is conditioned on one series
at a time with an exact diffuse start (Koopman and Durbin 2000). The smoothed shocks need only the finite part of
the backward recursion. An observation that the others determine is passed over.
"""

from typing import NamedTuple

import numpy as np

from kalman.batched.joint_form import accumulate, dated
from kalman.recursions import EXPLAINED, FAINT
from kalman.simd.algebra import ADD, LOWER, SET, TRANSPOSED, affine, copy, dot, mirror, nonzeros, product
from kalman.simd.compiling import helper, lane_kernel
from kalman.simd.groups import Group, clear, empty, lane_count, open_group, packed, unpack, zeros
from kalman.simd.lanes import Lanes, anywhere, logarithm, spread, where
from kalman.simd.matrices import Indices, Matrix


class Sparse(NamedTuple):
    values: Matrix
    pattern: Indices


class Joint(NamedTuple):
    """The distribution of a period's observations and state."""

    mean: Matrix  # one row
    variance: Matrix  # right in its lower triangle
    loadings: Matrix  # on the diffuse directions


@lane_kernel
def shock_scores(
    space: np.ndarray,
    feeds: np.ndarray,
    intercepts: np.ndarray,
    impacts: np.ndarray,
    correlations: np.ndarray,
    stderrs: np.ndarray,
    shock_means: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
    diffuses: np.ndarray,
    datas: np.ndarray,
    scores: np.ndarray,
    fits: np.ndarray,
) -> None:
    """Fill in the `scores` (draws, periods, q): a smoothed shock is its mean plus its variance times its score.

    `fits` (draws, 1, 1) gets the log likelihood, up to a term that the sizes of the shocks do not change.
    `stderrs` and `shock_means` are shaped like the scores, and `datas` is (draws, periods, p). Vectors are rows.
    """
    for first in range(0, len(feeds), lane_count(space)):
        group = open_group(space, first)
        feed, impact = _sparse(group, feeds), _sparse(group, impacts)
        intercept, correlation = packed(group, intercepts), packed(group, correlations)
        stderr, shock_mean, data = packed(group, stderrs), packed(group, shock_means), packed(group, datas)
        state, variance, diffuse = packed(group, means), packed(group, variances), packed(group, diffuses)
        size, count, top = feed.values.rows, data.columns, feed.values.rows - feed.values.columns
        joint = Joint(empty(group, 1, size), zeros(group, size, size), zeros(group, size, diffuse.columns))
        work, covariance = (
            zeros(group, max(size, stderr.columns), size),
            zeros(group, stderr.columns, stderr.columns),
        )
        floor, link = empty(group, 1, count), empty(group, 1, size)
        gains, news = empty(group, data.rows * count, size), empty(group, data.rows, count)
        misfit, running, extent = spread(group, 0.0), spread(group, 1.0), spread(group, 0.0)
        for t in range(data.rows):
            # Predict.
            for i in range(stderr.columns):
                for j in range(stderr.columns):
                    covariance[i, j] = stderr[t, i] * correlation[i, j] * stderr[t, j]
            affine(link, dated(intercept, t), impact.values, impact.pattern, shock_mean[t:])
            affine(joint.mean, link, feed.values, feed.pattern, state)
            _sandwich(joint.variance, impact, covariance, work, SET)
            _sandwich(joint.variance, feed, variance, work, ADD)
            product(joint.loadings, work, feed.values, feed.pattern, diffuse, SET)
            total = dot(joint.loadings, joint.loadings)
            extent = where(total > extent, total, extent)  # the largest total of diffuse variances so far
            for s in range(count):
                floor[0, s] = EXPLAINED * joint.variance[s, s]

            # Update.
            for s in range(count):
                if not np.isnan(datas[0, t, s]):
                    error, gain = data[t, s] - joint.mean[0, s], gains[t * count + s :]
                    inverse = _condition(
                        joint, gain, link, s, min(s, top), error, floor[0, s], FAINT * extent
                    )
                    news[t, s] = error * inverse
                    misfit, running = accumulate(
                        misfit + error * news[t, s], running / where(inverse, inverse, 1.0)
                    )
            copy(state, joint.mean[:, top:])
            mirror(variance, joint.variance[top:, top:])
            copy(diffuse, joint.loadings[top:])
        link[0, 0] = -0.5 * (misfit + logarithm(running))
        unpack(group, fits, link[:, :1])
        unpack(group, scores, _backward(group, feed, impact, gains, news, datas))


@helper
def _sparse(group: Group, draws: np.ndarray) -> Sparse:
    values = packed(group, draws)
    return Sparse(values, nonzeros(group, values))


@helper
def _sandwich(out: Matrix, outer: Sparse, inner: Matrix, work: Matrix, mode: int) -> None:
    """outer @ inner @ outer' goes to the lower triangle of `out`."""
    half = work[: inner.rows]
    product(half, half, outer.values, outer.pattern, inner, TRANSPOSED)
    product(out, out, outer.values, outer.pattern, half, mode + LOWER)


@helper
def _condition(
    joint: Joint, gain: Matrix, link: Matrix, s: int, lowest: int, error: Lanes, floor: Lanes, faintest: Lanes
) -> Lanes:
    """Condition the rows from `lowest` on series `s`, and write its `gain`. Return the inverse of its variance.

    That is zero where the series is still diffuse, and where the others determine it.
    """
    mean, variance, loadings = joint
    own, finite = loadings[s : s + 1], variance[s, s]
    infinite = dot(own, own)
    is_diffuse = infinite > faintest
    inverse = where(is_diffuse, 0.0, where(finite > floor, 1.0 / finite, 0.0))
    for i in range(lowest, variance.rows):
        link[0, i] = variance[max(i, s), min(i, s)]
        gain[0, i] = link[0, i] * inverse
    if anywhere(is_diffuse):
        for i in range(lowest, variance.rows):
            gain[0, i] = where(is_diffuse, dot(loadings[i : i + 1], own) / infinite, gain[0, i])
            rest = where(is_diffuse, link[0, i] - gain[0, i] * finite, 0.0)
            for j in range(lowest, i + 1):
                variance[i, j] -= rest * gain[0, j]
        for k in range(loadings.columns):
            along = where(is_diffuse, own[0, k], 0.0)
            for i in range(lowest, variance.rows):
                loadings[i, k] -= gain[0, i] * along
    for i in range(lowest, variance.rows):
        weight = gain[0, i]
        if anywhere(weight):
            mean[0, i] += weight * error
            for j in range(lowest, i + 1):
                variance[i, j] -= weight * link[0, j]
    return inverse


@helper
def _backward(
    group: Group, feed: Sparse, impact: Sparse, gains: Matrix, news: Matrix, datas: np.ndarray
) -> Matrix:
    """Carry the score of the joint vector back through the observations, and turn it into the shocks'."""
    size, count, top = feed.values.rows, news.columns, feed.values.rows - feed.values.columns
    scores, score, earlier = (
        zeros(group, news.rows, impact.values.columns),
        zeros(group, 1, size),
        empty(group, 1, size),
    )
    for t in range(news.rows - 1, -1, -1):
        for s in range(count - 1, -1, -1):
            if not np.isnan(datas[0, t, s]):
                row, lowest = t * count + s, min(s, top)
                score[0, s] += news[t, s] - dot(gains[row : row + 1, lowest:], score[:, lowest:])
        clear(earlier)
        _add_turned(scores[t:], impact, score)
        _add_turned(earlier[:, top:], feed, score)
        score, earlier = earlier, score
    return scores


@helper
def _add_turned(out: Matrix, matrix: Sparse, vector: Matrix) -> None:
    """out += vector @ matrix, in the first row of each."""
    for i in range(matrix.values.rows):
        for n in range(matrix.pattern[i, 0]):
            j = matrix.pattern[i, 1 + n]
            out[0, j] += matrix.values[i, j] * vector[0, i]
