"""The compiled recursions of the exact diffuse filter and smoother, one observation at a time.

Koopman and Durbin (2000), "Fast filtering and smoothing for multivariate state space models". Variances
do not depend on the data, so they have a pass of their own, and the other passes take many data sets at
once along their last axis. `feed` is the transition matrix's columns at `states`; its others are zero.
"""

import numpy as np

from kalman.jit import kernel

MISSING, REGULAR, DIFFUSE, SINGULAR = 0, 1, 2, 3
# A prediction variance is zero if it is below these shares of the series' variance in that period, or of
# the largest that the series has had.
EXPLAINED, FORGOTTEN = 1e-11, 1e-14
FAINT = 1e-14  # a diffuse variance is zero below this share of the largest total


@kernel
def _add_product(out: np.ndarray, left: np.ndarray, right: np.ndarray, scale: float) -> None:
    for i in range(left.shape[0]):
        for k in range(left.shape[1]):
            weight = scale * left[i, k]
            if weight != 0.0:
                for j in range(right.shape[1]):
                    out[i, j] += weight * right[k, j]


@kernel
def _add_outer(out: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    for i in range(len(left)):
        weight = left[i]
        if weight != 0.0:
            for j in range(len(right)):
                out[i, j] += weight * right[j]


@kernel
def _advance(feed: np.ndarray, states: np.ndarray, values: np.ndarray) -> np.ndarray:
    """transition @ values."""
    used = np.empty((len(states), values.shape[1]))
    for k in range(len(states)):
        for j in range(values.shape[1]):
            used[k, j] = values[states[k], j]
    return np.dot(feed, used)


@kernel
def _transposed(matrix: np.ndarray) -> np.ndarray:
    out = np.empty((matrix.shape[1], matrix.shape[0]))
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            out[j, i] = matrix[i, j]
    return out


@kernel
def _inner(left: np.ndarray, right: np.ndarray) -> float:
    total = 0.0
    for k in range(len(left)):
        total += left[k] * right[k]
    return total


@kernel
def variance_pass(
    feed: np.ndarray,
    states: np.ndarray,
    innovations: np.ndarray,
    regime: np.ndarray,
    design: np.ndarray,
    seen: np.ndarray,
    variance: np.ndarray,
    diffuse: np.ndarray,
    faint: float,
    kinds: np.ndarray,
    sizes: np.ndarray,
    gains: np.ndarray,
    corrections: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Fill in each observation's kind, variance and gains; return the last variance and diffuse factor."""
    size, largest, spread = len(variance), np.zeros(len(design)), 0.0
    for t in range(len(seen)):
        variance = _advance(feed, states, _transposed(_advance(feed, states, variance)))
        diffuse = _advance(feed, states, diffuse)
        total = widest = 0.0
        for i in range(size):
            for j in range(i + 1):
                variance[i, j] = variance[j, i] = variance[i, j] + innovations[regime[t], i, j]
            total += _inner(diffuse[i], diffuse[i])
            widest = max(widest, variance[i, i])
        spread = max(spread, total)
        before = np.zeros((len(design), size))
        _add_product(before, design, variance, 1.0)
        for s in range(len(design)):
            if not seen[t, s]:
                continue
            row, gain = design[s], gains[t, s]
            link, loading = np.zeros((1, size)), np.zeros((1, diffuse.shape[1]))
            _add_product(link, design[s : s + 1], variance, 1.0)
            _add_product(loading, design[s : s + 1], diffuse, 1.0)
            finite, infinite = _inner(link[0], row), _inner(loading[0], loading[0])
            whole, length = _inner(before[s], row), _inner(row, row)
            largest[s] = max(largest[s], whole)
            if infinite > faint * spread * length:
                kinds[t, s], sizes[t, s] = DIFFUSE, infinite
                for i in range(size):
                    gain[i] = _inner(diffuse[i], loading[0]) / infinite
                    corrections[t, s, i] = (link[0, i] - gain[i] * finite) / infinite
                    for j in range(diffuse.shape[1]):
                        diffuse[i, j] -= gain[i] * loading[0, j]
                for i in range(size):
                    for j in range(size):
                        variance[i, j] -= gain[i] * link[0, j] + corrections[t, s, i] * infinite * gain[j]
            elif finite > max(EXPLAINED * whole, FORGOTTEN * largest[s], FORGOTTEN**2 * widest * length):
                kinds[t, s], sizes[t, s] = REGULAR, finite
                for i in range(size):
                    weight = gain[i] = link[0, i] / finite
                    for j in range(size):
                        variance[i, j] -= weight * link[0, j]
            else:
                kinds[t, s] = SINGULAR
    return variance, diffuse


@kernel
def mean_pass(
    feed: np.ndarray,
    states: np.ndarray,
    intercepts: np.ndarray,
    design: np.ndarray,
    kinds: np.ndarray,
    gains: np.ndarray,
    mean: np.ndarray,
    errors: np.ndarray,
    means: np.ndarray,
) -> None:
    """Turn the data in `errors` into prediction errors, and fill in the first data set's filtered means."""
    for t in range(len(kinds)):
        mean = _advance(feed, states, mean)
        for i in range(len(mean)):
            for j in range(mean.shape[1]):
                mean[i, j] += intercepts[t, i]
        for s in range(len(design)):
            if kinds[t, s] == MISSING:
                continue
            _add_product(errors[t, s : s + 1], design[s : s + 1], mean, -1.0)
            _add_outer(mean, gains[t, s], errors[t, s])
        for i in range(len(mean)):
            means[t, i] = mean[i, 0]


@kernel
def backward_pass(
    transposed: np.ndarray,
    impact_transposed: np.ndarray,
    design: np.ndarray,
    kinds: np.ndarray,
    sizes: np.ndarray,
    gains: np.ndarray,
    corrections: np.ndarray,
    errors: np.ndarray,
    scores: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Fill in the scores of each period's shocks, and return those of the start, finite and diffuse.

    A smoothed value is the prior mean plus the prior variance times the score.
    """
    count = errors.shape[2]
    finite, infinite, diffuse = np.zeros((len(transposed), count)), np.zeros((len(transposed), count)), False
    for t in range(len(kinds) - 1, -1, -1):
        for s in range(len(design) - 1, -1, -1):
            if kinds[t, s] != REGULAR and kinds[t, s] != DIFFUSE:
                continue
            news = np.empty((1, count))
            for j in range(count):
                news[0, j] = errors[t, s, j] / sizes[t, s]
            if kinds[t, s] == DIFFUSE:
                _add_product(news, gains[t, s : s + 1], infinite, -1.0)
                _add_product(news, corrections[t, s : s + 1], finite, -1.0)
                _add_outer(infinite, design[s], news[0])
                news, diffuse = np.zeros((1, count)), True
            _add_product(news, gains[t, s : s + 1], finite, -1.0)
            _add_outer(finite, design[s], news[0])
        _add_product(scores[t], impact_transposed, finite, 1.0)
        finite = np.dot(transposed, finite)
        if diffuse:
            infinite = np.dot(transposed, infinite)
    return finite, infinite
