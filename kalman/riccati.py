"""The log likelihood of a group of draws, with missing values, a diffuse start or dated shock variances.

The joint variance of `lane_filtering` is conditioned on one series at a time. Only the series' own columns
follow each step; the rest takes all of a period's steps in one product, `gains @ links`.
"""

import numpy as np

from kalman.jit import kernel
from kalman.lane_algebra import (
    ADD_LOWER,
    SET,
    affine,
    copy_columns,
    from_column,
    lane_count,
    matrix,
    mirror,
    nonzeros,
    pack,
    product,
    sandwich,
    unpack,
)
from kalman.lane_filtering import LOG_TWO_PI, accumulate, floors
from kalman.lane_start import innovation_variance
from kalman.lanes import Lanes, anywhere, get, logarithm, put, spread, where
from kalman.recursions import FAINT


@kernel
def riccati(
    like: np.ndarray,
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
    """The shocks of period t have covariances[regime[t]], of (regimes, draws, q, q)."""
    size, states, shocks, count = feeds.shape[1], feeds.shape[2], impacts.shape[2], data.shape[1]
    roots, top = diffuses.shape[2], size - states
    steps = count * (2 if roots else 1)
    feed, intercept, offset = matrix(like, size, states), matrix(like, size, 1), matrix(like, count, 2)
    impact, covariance, innovation = (
        matrix(like, size, shocks),
        matrix(like, shocks, shocks),
        matrix(like, size, size),
    )
    joint, mean, loadings = matrix(like, size + 1, size), matrix(like, size, 1), matrix(like, size, roots)
    gains, links = matrix(like, size, steps), matrix(like, steps + 1, size)
    state, diffuse = matrix(like, states, 1), matrix(like, states, roots)
    whole, hidden = matrix(like, states, states), matrix(like, size - count, size - count)
    work, floor, peak, result = (
        matrix(like, states, size),
        matrix(like, count, 1),
        matrix(like, count, 1),
        matrix(like, 1, 1),
    )
    for first in range(0, len(feeds), lane_count(like)):
        pack(feed, feeds, first)
        pack(intercept, intercepts, first)
        pack(impact, impacts, first)
        pack(state, means, first)
        pack(whole, variances, first)
        pack(diffuse, diffuses, first)
        pack(offset, offsets, first)
        pattern, hidden_pattern = nonzeros(feed, 0, states), nonzeros(feed, count - top, states)
        copy_columns(peak, peak, 0, 0)
        total, running, extent, known = spread(like, 0.0), spread(like, 1.0), spread(like, 0.0), False
        for t in range(len(data)):
            if t == 0 or regime[t] != regime[t - 1]:
                pack(covariance, covariances[regime[t]], first)
                innovation_variance(innovation, impact, covariance)
            variance = hidden if known else whole
            copy_columns(joint[:size], innovation, 0, size)
            floors(floor, joint, feed, variance, 1e-10)
            sandwich(joint, feed, hidden_pattern if known else pattern, variance, work[: len(variance)])
            affine(mean, intercept, feed, pattern, state)
            product(loadings, feed, pattern, diffuse, SET)
            now = _squares(loadings, 0, size)
            extent, done, known = where(now > extent, now, extent), 0, True
            for s in range(count):
                if np.isnan(data[t, s]):
                    known &= s < top
                    continue
                error = data[t, s] - get(offset, s, 0) - get(offset, s, 1) * time[t] - get(mean, s, 0)
                _link(links, done, joint, gains, s, min(s, top))
                finite, infinite = get(links, done, s), _squares(loadings, s, s + 1)
                open_, least = infinite > FAINT * extent, get(floor, s, 0)
                put(peak, s, 0, where(least > get(peak, s, 0), least, get(peak, s, 0)))
                doubtful = (infinite > 1e-4 * FAINT * extent) * (infinite < 1e4 * FAINT * extent)
                clear = where(open_, 1.0, finite > least + 1e-2 * get(peak, s, 0))
                total = where(clear > doubtful, total, np.nan)
                done = _condition(gains, links, done, mean, loadings, s, min(s, top), error, open_, infinite)
                if t >= presample:
                    total += where(open_, 0.0, error * error / finite) + LOG_TWO_PI
                    total, running = accumulate(total, running * where(open_, infinite, finite))
            below = count if known else top
            used, corner = nonzeros(gains[below:], 0, done), from_column(joint[below:], below)
            product(corner, gains[below:], used, from_column(links[: done + 1], below), ADD_LOWER)
            mirror(hidden if known else whole, corner)
            copy_columns(state, mean[top:], 0, 1)
            copy_columns(diffuse, loadings[top:], 0, roots)
        put(result, 0, 0, -0.5 * (total + logarithm(running)))
        unpack(out, first, result)


@kernel
def _squares(values: np.ndarray, start: int, stop: int) -> Lanes:
    total = spread(values, 0.0)
    for i in range(start, stop):
        for k in range(values.shape[1]):
            total += get(values, i, k) * get(values, i, k)
    return total


@kernel
def _link(links: np.ndarray, done: int, joint: np.ndarray, gains: np.ndarray, s: int, start: int) -> None:
    """links[done] = the covariances of series `s` with the rows from `start`, after the steps done."""
    for i in range(start, len(gains)):
        value = get(joint, max(i, s), min(i, s))
        for k in range(done):
            value += get(gains, i, k) * get(links, k, s)
        put(links, done, i, value)


@kernel
def _condition(
    gains: np.ndarray,
    links: np.ndarray,
    done: int,
    mean: np.ndarray,
    loadings: np.ndarray,
    s: int,
    start: int,
    error: Lanes,
    open_: Lanes,
    infinite: Lanes,
) -> int:
    """Take the step for series `s`, and a second one if it is still diffuse in some lanes, `open_`.

    Returns the number of steps done.
    """
    finite, diffuse = get(links, done, s), anywhere(open_)
    inverse = 1.0 / finite
    for i in range(start, len(gains)):
        link = get(links, done, i)
        weight = link * inverse
        if diffuse:
            along = spread(mean, 0.0)
            for k in range(loadings.shape[1]):
                along += get(loadings, i, k) * get(loadings, s, k)
            weight = where(open_, along / infinite, weight)
            put(gains, i, done + 1, where(open_, weight * finite - link, 0.0))
            put(links, done + 1, i, where(open_, weight, 0.0))
        put(gains, i, done, 0.0 - weight)
        put(mean, i, 0, get(mean, i, 0) + weight * error)
    for k in range(loadings.shape[1] * diffuse):
        own = get(loadings, s, k)
        for i in range(start, len(gains)):
            put(loadings, i, k, get(loadings, i, k) - get(links, done + 1, i) * own)
    return done + 1 + diffuse
