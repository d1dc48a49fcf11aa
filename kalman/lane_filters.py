"""The log likelihood of eight draws at once.

Both filters take the model in joint form, with the observations stacked above the smallest state:

    [y_t; s_t] = intercept + feed s_{t-1} + impact e_t

`offsets[:, :, 0] + offsets[:, :, 1] * time[t]` is first taken off the data. A draw whose prediction
variances lose too many digits gets NaN, and is left to a plainer filter.
"""

import numpy as np

from kalman.jit import kernel
from kalman.lane_algebra import copy_columns, matrix, mirror, nonzeros, pack, product, sandwich, unpack
from kalman.lane_start import innovation_variance
from kalman.lanes import WIDTH, Lanes, anywhere, get, logarithm, put, root, spread, where
from kalman.recursions import FAINT

LOG_TWO_PI = np.log(2 * np.pi)


@kernel
def chandrasekhar(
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
    """For complete data and a stationary start: the square-root recursions of Morf, Sidhu and Kailath (1974).

    `factor` holds the first columns of the Cholesky factor of the joint variance. From one period to the next
    that variance falls by `fall fall'`, and one hyperbolic reflection per series takes this into the factor.
    """
    size, states, shocks, count = feeds.shape[1], feeds.shape[2], impacts.shape[2], data.shape[1]
    feed, intercept, offset = matrix(size, states), matrix(size, 1), matrix(count, 2)
    impact, covariance, variance = matrix(size, shocks), matrix(shocks, shocks), matrix(states, states)
    joint, work, turned = matrix(size, size), matrix(size, states), matrix(states, size)
    factor, fall, change = matrix(size, count), matrix(size, count), matrix(states, count)
    mean, state, floor, result = matrix(size, 1), matrix(states, 1), matrix(count, 1), matrix(1, 1)
    mean_below, fall_below, factor_below = mean[count:], fall[count:], factor[count:]
    for first in range(0, len(feeds), WIDTH):
        pack(feed, feeds, first)
        pack(intercept, intercepts, first)
        pack(impact, impacts, first)
        pack(covariance, covariances, first)
        pack(state, means, first)
        pack(variance, variances, first)
        pack(offset, offsets, first)
        pattern = nonzeros(feed, 0, states)
        innovation_variance(joint, impact, covariance)
        _floors(floor, joint, feed, variance, 1e-7)
        sandwich(joint, feed, pattern, variance, work, turned)
        _cholesky_columns(factor, joint)
        copy_columns(change, factor_below, 0, count)
        total, running, moving = spread(0.0), spread(1.0), spread(1.0)
        for t in range(len(data)):
            if t and anywhere(moving):
                product(fall, feed, pattern, change, False, False)
                moving = _reflect(factor, fall, moving)
                copy_columns(change, fall_below, 0, count)
            copy_columns(mean, intercept, 0, 1)
            product(mean, feed, pattern, state, True, False)
            for s in range(count):
                pivot = get(factor, s, s)
                error = (
                    data[t, s] - get(offset, s, 0) - get(offset, s, 1) * time[t] - get(mean, s, 0)
                ) / pivot
                for i in range(s + 1, size):
                    put(mean, i, 0, get(mean, i, 0) + get(factor, i, s) * error)
                total = where(pivot * pivot > get(floor, s, 0), total, np.nan)
                if t >= presample:
                    total, running = _accumulate(total + error * error + LOG_TWO_PI, running * pivot * pivot)
            copy_columns(state, mean_below, 0, 1)
        put(result, 0, 0, -0.5 * (total + logarithm(running)))
        unpack(out, first, result)


@kernel
def _accumulate(total: Lanes, running: Lanes) -> tuple[Lanes, Lanes]:
    """Logs are dear, so variances are multiplied up, and go into the total only before they overflow."""
    far = (running > 1e100) + (running < 1e-100)
    if anywhere(far):
        return where(far, total + logarithm(running), total), where(far, 1.0, running)
    return total, running


@kernel
def _floors(out: np.ndarray, joint: np.ndarray, feed: np.ndarray, variance: np.ndarray, share: float) -> None:
    """For each series, a share of the terms that its variance is summed from."""
    for s in range(len(out)):
        scale = get(joint, s, s)
        for j in range(len(variance)):
            scale += get(feed, s, j) * get(feed, s, j) * get(variance, j, j)
        put(out, s, 0, share * scale)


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
        old, drop = get(factor, s, s), spread(0.0)
        for k in range(count):
            put(fall, s, k, where(moving, get(fall, s, k), 0.0))
            drop += get(fall, s, k) * get(fall, s, k)
        new = root(old * old - drop)
        ratio, inverse, weight = old / new, 1.0 / new, 1.0 / (old + new)
        put(factor, s, s, new)
        for i in range(s + 1, size, 2):
            j = min(i + 1, size - 1)
            dot_i = dot_j = spread(0.0)
            for k in range(count):
                dot_i += get(fall, s, k) * get(fall, i, k)
                dot_j += get(fall, s, k) * get(fall, j, k)
            old_i, old_j = get(factor, i, s), get(factor, j, s)
            new_i, new_j = ratio * old_i - inverse * dot_i, ratio * old_j - inverse * dot_j
            put(factor, i, s, new_i)
            put(factor, j, s, new_j)
            step_i, step_j = (old_i + new_i) * weight, (old_j + new_j) * weight
            for k in range(count):
                along, row_i, row_j = get(fall, s, k), get(fall, i, k), get(fall, j, k)
                put(fall, i, k, row_i - step_i * along)
                put(fall, j, k, row_j - step_j * along)
    return moving * _matters(factor, fall)


@kernel
def _matters(factor: np.ndarray, fall: np.ndarray) -> Lanes:
    """Whether the change in some state's variance is above rounding, beside what the data tell of it."""
    count, matters = factor.shape[1], spread(0.0)
    for i in range(count, len(factor)):
        change = learnt = spread(0.0)
        for k in range(count):
            change += get(fall, i, k) * get(fall, i, k)
            learnt += get(factor, i, k) * get(factor, i, k)
        matters = where(change > 1e-18 * learnt, 1.0, matters)
        if not anywhere(1.0 - matters):
            break
    return matters


@kernel
def riccati(
    feeds: np.ndarray,
    intercepts: np.ndarray,
    impacts: np.ndarray,
    covariances: np.ndarray,
    regime: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
    diffuses: np.ndarray,
    offsets: np.ndarray,
    time: np.ndarray,
    data: np.ndarray,
    presample: int,
    out: np.ndarray,
) -> None:
    """For missing values, a diffuse start, and shock covariances[regime[t]], (regimes, draws, q, q)."""
    size, states, shocks, count = feeds.shape[1], feeds.shape[2], impacts.shape[2], data.shape[1]
    feed, intercept, offset = matrix(size, states), matrix(size, 1), matrix(count, 2)
    impact, covariance, variance = matrix(size, shocks), matrix(shocks, shocks), matrix(states, states)
    joint, innovation, work, turned = (
        matrix(size, size),
        matrix(size, size),
        matrix(size, states),
        matrix(states, size),
    )
    mean, state, floor, result = matrix(size, 1), matrix(states, 1), matrix(count, 1), matrix(1, 1)
    roots = diffuses.shape[2]
    loadings, diffuse, gain, peak = (
        matrix(size, roots),
        matrix(states, roots),
        matrix(size, 2),
        matrix(count, 1),
    )
    mean_below, loadings_below = mean[count:], loadings[count:]
    for first in range(0, len(feeds), WIDTH):
        pack(feed, feeds, first)
        pack(intercept, intercepts, first)
        pack(impact, impacts, first)
        pack(state, means, first)
        pack(variance, variances, first)
        pack(diffuse, diffuses, first)
        pack(offset, offsets, first)
        pattern = nonzeros(feed, 0, states)
        copy_columns(peak, peak, 0, 0)
        total, running, extent = spread(0.0), spread(1.0), spread(0.0)
        for t in range(len(data)):
            if t == 0 or regime[t] != regime[t - 1]:
                pack(covariance, covariances[regime[t]], first)
                innovation_variance(innovation, impact, covariance)
            copy_columns(joint, innovation, 0, size)
            _floors(floor, joint, feed, variance, 1e-10)
            sandwich(joint, feed, pattern, variance, work, turned)
            copy_columns(mean, intercept, 0, 1)
            product(mean, feed, pattern, state, True, False)
            product(loadings, feed, pattern, diffuse, False, False)
            now = _squares(loadings, 0, size)
            extent = where(now > extent, now, extent)
            for s in range(count):
                if np.isnan(data[t, s]):
                    continue
                error = data[t, s] - get(offset, s, 0) - get(offset, s, 1) * time[t] - get(mean, s, 0)
                finite, infinite = get(joint, s, s), _squares(loadings, s, s + 1)
                open_ = infinite > FAINT * extent
                least = get(floor, s, 0)
                put(peak, s, 0, where(least > get(peak, s, 0), least, get(peak, s, 0)))
                doubtful = (infinite > 1e-4 * FAINT * extent) * (infinite < 1e4 * FAINT * extent)
                total = where(
                    where(open_, 1.0, finite > least + 1e-2 * get(peak, s, 0)) > doubtful, total, np.nan
                )
                _condition(joint, mean, loadings, gain, s, error, open_, infinite)
                if t >= presample:
                    total += where(open_, 0.0, error * error / finite) + LOG_TWO_PI
                    total, running = _accumulate(total, running * where(open_, infinite, finite))
            mirror(variance, joint, count)
            copy_columns(state, mean_below, 0, 1)
            copy_columns(diffuse, loadings_below, 0, roots)
        put(result, 0, 0, -0.5 * (total + logarithm(running)))
        unpack(out, first, result)


@kernel
def _squares(values: np.ndarray, start: int, stop: int) -> Lanes:
    total = spread(0.0)
    for i in range(start, stop):
        for k in range(values.shape[1]):
            total += get(values, i, k) * get(values, i, k)
    return total


@kernel
def _condition(
    joint: np.ndarray,
    mean: np.ndarray,
    loadings: np.ndarray,
    gain: np.ndarray,
    s: int,
    error: Lanes,
    open_: Lanes,
    infinite: Lanes,
) -> None:
    """Condition the rows after `s` on series `s`, which is still diffuse in the lanes `open_`."""
    size, finite = len(joint), get(joint, s, s)
    inverse, diffuse = 1.0 / finite, anywhere(open_)
    for i in range(s + 1, size):
        link = get(joint, i, s)
        weight = link * inverse
        if diffuse:
            along = spread(0.0)
            for k in range(loadings.shape[1]):
                along += get(loadings, i, k) * get(loadings, s, k)
            weight = where(open_, along / infinite, weight)
            for k in range(loadings.shape[1]):
                put(loadings, i, k, get(loadings, i, k) - where(open_, weight, 0.0) * get(loadings, s, k))
        put(gain, i, 0, link)
        put(gain, i, 1, weight)
        put(mean, i, 0, get(mean, i, 0) + weight * error)
        if anywhere(weight):
            for j in range(s + 1, i + 1):
                put(joint, i, j, get(joint, i, j) - weight * get(gain, j, 0))
        if diffuse:
            rest = where(open_, link - weight * finite, 0.0)
            for j in range(s + 1, i + 1):
                put(joint, i, j, get(joint, i, j) - rest * get(gain, j, 1))
