"""The log likelihood of a group of draws, for complete data and a stationary start.

These are the square-root recursions of Morf, Sidhu and Kailath (1974), on the joint form of `lane_filtering`.
`factor` holds the first columns of the Cholesky factor of the joint variance. From one period to the next that
variance falls by `fall fall'`, and one hyperbolic reflection per series takes this into the factor.
"""

import numpy as np

from kalman.jit import kernel
from kalman.lane_algebra import (
    SET,
    affine,
    copy_columns,
    lane_count,
    matrix,
    nonzeros,
    pack,
    product,
    sandwich,
    unpack,
)
from kalman.lane_filtering import LOG_TWO_PI, accumulate, floors
from kalman.lane_start import innovation_variance
from kalman.lanes import Lanes, anywhere, get, logarithm, put, root, spread, where
from kalman.panels import PANEL, get_panel, put_panel, summed, times


@kernel
def chandrasekhar(
    like: np.ndarray,
    feeds: np.ndarray,
    intercepts: np.ndarray,
    impacts: np.ndarray,
    covariances: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
    offsets: np.ndarray,
    time: np.ndarray,
    data: np.ndarray,
    presample: int,
    out: np.ndarray,
) -> None:
    size, states, shocks, count = feeds.shape[1], feeds.shape[2], impacts.shape[2], data.shape[1]
    feed, intercept, offset = matrix(like, size, states), matrix(like, size, 1), matrix(like, count, 2)
    impact, covariance, variance = (
        matrix(like, size, shocks),
        matrix(like, shocks, shocks),
        matrix(like, states, states),
    )
    joint, work, factor = matrix(like, size, size), matrix(like, states, size), matrix(like, size, count)
    fall, fallen = matrix(like, size, max(count, PANEL)), matrix(like, size, max(count, PANEL))
    mean, state, floor, result = (
        matrix(like, size, 1),
        matrix(like, states, 1),
        matrix(like, count, 1),
        matrix(like, 1, 1),
    )
    mean_below = mean[size - states :]
    for first in range(0, len(feeds), lane_count(like)):
        pack(feed, feeds, first)
        pack(intercept, intercepts, first)
        pack(impact, impacts, first)
        pack(covariance, covariances, first)
        pack(state, means, first)
        pack(variance, variances, first)
        pack(offset, offsets, first)
        pattern, hidden = nonzeros(feed, 0, states), nonzeros(feed, states - (size - count), states)
        innovation_variance(joint, impact, covariance)
        floors(floor, joint, feed, variance, 1e-7)
        sandwich(joint, feed, pattern, variance, work)
        _cholesky_columns(factor, joint)
        copy_columns(fall, fall, 0, 0)
        copy_columns(fallen, fallen, 0, 0)
        product(fall, feed, pattern, factor[size - states :], SET)
        total, running, moving = spread(like, 0.0), spread(like, 1.0), spread(like, 1.0)
        for t in range(len(data)):
            affine(mean, intercept, feed, pattern, state)
            for s in range(count):
                pivot = get(factor, s, s)
                surprise = data[t, s] - get(offset, s, 0) - get(offset, s, 1) * time[t] - get(mean, s, 0)
                error = surprise * (1.0 / pivot)
                for i in range(s, size):
                    put(mean, i, 0, get(mean, i, 0) + get(factor, i, s) * error)
                total = where(pivot * pivot > get(floor, s, 0), total, np.nan)
                if t >= presample:
                    total, running = accumulate(total + error * error + LOG_TWO_PI, running * pivot * pivot)
            copy_columns(state, mean_below, 0, 1)
            if anywhere(moving):
                moving = _reflect(factor, fall, moving)
                fall, fallen = fallen, fall
                product(fall, feed, hidden, fallen[count:], SET)
        put(result, 0, 0, -0.5 * (total + logarithm(running)))
        unpack(out, first, result)


@kernel
def _cholesky_columns(factor: np.ndarray, joint: np.ndarray) -> None:
    for s in range(factor.shape[1]):
        for i in range(s, len(factor)):
            value = get(joint, i, s)
            for k in range(s):
                value -= get(factor, i, k) * get(factor, s, k)
            put(factor, i, s, root(value) if i == s else value / get(factor, s, s))


@kernel
def _reflect(factor: np.ndarray, fall: np.ndarray, moving: Lanes) -> Lanes:
    """Take `fall` into `factor`, leaving the next change in its lower rows; return the lanes still moving."""
    size, count = factor.shape[0], factor.shape[1]
    for s in range(count):
        old, drop = get(factor, s, s), spread(fall, 0.0)
        for k in range(count):
            put(fall, s, k, where(moving, get(fall, s, k), 0.0))
            drop += get(fall, s, k) * get(fall, s, k)
        new = root(old * old - drop)
        inverse, weight, along = 1.0 / new, -1.0 / (old + new), get_panel(fall, s, 0)
        ratio = old / new
        put(factor, s, s, new)
        for i in range(s + 1, size):
            row = get_panel(fall, i, 0)
            overlap = summed(along * row)
            for k in range(PANEL, count):
                overlap += get(fall, s, k) * get(fall, i, k)
            before = get(factor, i, s)
            after = ratio * before - inverse * overlap
            put(factor, i, s, after)
            step = (before + after) * weight
            put_panel(fall, i, 0, row + times(step, along), PANEL, 1)
            for k in range(PANEL, count):
                put(fall, i, k, get(fall, i, k) + step * get(fall, s, k))
    return moving * _matters(factor, fall)


@kernel
def _matters(factor: np.ndarray, fall: np.ndarray) -> Lanes:
    """Whether the change in some state's variance is above rounding, beside what the data tell of it."""
    count, matters = factor.shape[1], spread(fall, 0.0)
    for i in range(count, len(factor)):
        change = learnt = spread(fall, 0.0)
        for k in range(count):
            change += get(fall, i, k) * get(fall, i, k)
            learnt += get(factor, i, k) * get(factor, i, k)
        matters = where(change > 1e-18 * learnt, 1.0, matters)
        if not anywhere(1.0 - matters):
            break
    return matters
