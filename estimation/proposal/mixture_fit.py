"""Fit a mixture of t distributions to weighted points by EM, adding components while they predict better.

Points (n, k) that depend on each other must be neighbours, so that held-out blocks are nearly independent
of the rest. Weights (n,) add up to the effective number of points.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import gammaln

from estimation.coordinates import Array
from estimation.proposal.mixture import Mixture

_DOFS = np.array([4.0, 7.0, 12.0, 20.0, 35.0, 60.0])
_MOST_COMPONENTS = 8
_SMALLEST = 2.0  # the effective points that a component needs
_POOLING = 2.0  # each covariance is pulled toward the pooled one as if by this many points a dimension
_WORTHWHILE_GAIN = 0.02


def fit_mixture(points: Array, weights: Array, shares: Array, *, splits: int) -> Mixture:
    """Start from `shares` (m, n), each point's membership of m components, and try up to `splits` more."""
    held_out = (np.arange(len(points)) * 16 // len(points)) % 4 == 0
    train, test = (points[~held_out], weights[~held_out]), (points[held_out], weights[held_out])
    if min(train[1].sum(), test[1].sum()) < points.shape[1] + 2:
        return _improve(points, weights, shares, 2)

    def score(mixture: Mixture) -> float:
        return float(np.average(mixture.log_density(test[0]), weights=test[1]))

    best = _improve(*train, shares[:, ~held_out], 2)
    if len(shares) > 1:
        best = max(best, _improve(*train, np.ones((1, len(train[0]))), 2), key=score)
    for _ in range(min(splits, _MOST_COMPONENTS - len(best.weights))):
        larger = _improve(*train, _split(*train, best.shares(best.distances(train[0]))), 6)
        if score(larger) < score(best) + _WORTHWHILE_GAIN:
            break
        best = larger
    return _improve(points, weights, best.shares(best.distances(points)), 2)


def covering(
    mixture: Mixture, points: Array, weights: Array, excess_of: Callable[[Mixture], Array]
) -> Mixture:
    """The mixture with components added where the points' true density is far above its own.

    `excess_of` gives the log of that ratio at each point. Held-out fit is blind to a small, distant mode,
    and a proposal that misses one hides it for good.
    """
    for _ in range(min(3, _MOST_COMPONENTS + 4 - len(mixture.weights))):
        excess = excess_of(mixture)
        low, middle = np.quantile(excess, [0.16, 0.5], weights=weights, method="inverted_cdf")
        missed = excess > middle + max(3.5, 4 * (middle - low))
        if weights @ missed < max(_SMALLEST, 0.0005 * weights.sum()):
            break
        shares = np.vstack([mixture.shares(mixture.distances(points)) * ~missed, missed])
        mixture = _improve(points, weights, shares, 4)
    return mixture


def moments(points: Array, weights: Array) -> tuple[Array, Array]:
    """Weighted mean (k,) and covariance (k, k)."""
    weights = weights / weights.sum()
    mean = weights @ points
    scaled = (points - mean) * np.sqrt(weights)[:, None]
    return mean, scaled.T @ scaled


def regular(covariance: Array) -> Array:
    """The covariance, made safely positive definite."""
    return covariance + np.diag(1e-10 * np.diag(covariance) + 1e-24)


def _improve(points: Array, weights: Array, shares: Array, iterations: int) -> Mixture:
    size, pull = points.shape[1], np.ones_like(shares)
    for _ in range(iterations):
        counts = shares @ weights
        alive = counts >= min(_SMALLEST, counts.max())
        mixture = _maximise(points, shares[alive] * weights, pull[alive])
        distances = mixture.distances(points)
        mixture = replace(mixture, dof=_best_dof(distances, shares[alive] * weights, size))
        shares = mixture.shares(distances)
        pull = (mixture.dof[:, None] + size) / (mixture.dof[:, None] + distances)
    return mixture


def _maximise(points: Array, memberships: Array, pull: Array) -> Mixture:
    counts = memberships.sum(axis=1)
    means, covariances = map(
        np.array, zip(*(moments(points, row) for row in memberships * pull), strict=True)
    )
    pooled = regular(np.average(covariances, axis=0, weights=counts))
    root = np.linalg.cholesky(pooled)
    whitener = np.linalg.inv(root)
    variances, axes = np.linalg.eigh(whitener @ covariances @ whitener.T)
    # Variances are pulled toward the pooled ones, unless they are larger than chance could make them.
    scarcity = (points.shape[1] / counts)[:, None]
    pulled = (variances + _POOLING * scarcity) / (1 + _POOLING * scarcity)
    variances = np.where(variances > 1.3 * (1 + np.sqrt(scarcity)) ** 2, variances, pulled)
    factors = root @ np.linalg.cholesky((axes * variances[:, None]) @ axes.transpose(0, 2, 1))
    return Mixture(counts / counts.sum(), means, factors, np.full(len(counts), _DOFS[-1]))


def _best_dof(distances: Array, memberships: Array, size: int) -> Array:
    dof = _DOFS[:, None]
    mean_log = np.einsum("dmn,mn->dm", np.log1p(distances / dof[:, None]), memberships) / memberships.sum(
        axis=1
    )
    fit = gammaln((dof + size) / 2) - gammaln(dof / 2) - size / 2 * np.log(dof) - (dof + size) / 2 * mean_log
    return np.minimum(
        _DOFS[fit.argmax(axis=0)], 5 + 3 * memberships.sum(axis=1) / size
    )  # few points, fat tails


def _split(points: Array, weights: Array, shares: Array) -> Array:
    """Shares with one more row: the component that is least like a normal distribution is cut in two."""
    cuts = [_best_cut(points, row * weights) for row in shares]
    worst = int(
        np.argmax([oddness * (row @ weights) for (oddness, _), row in zip(cuts, shares, strict=True)])
    )
    side = cuts[worst][1]
    return np.vstack([np.delete(shares, worst, axis=0), shares[worst] * side, shares[worst] * ~side])


def _best_cut(points: Array, weights: Array) -> tuple[float, np.ndarray]:
    """Among coordinate, principal and fourth-moment axes, the most skewed or flat-topped, and its cut."""
    weights = (weights + 1e-300) / (weights + 1e-300).sum()
    mean, covariance = moments(points, weights)
    covariance = regular(covariance)
    sd = np.sqrt(np.diag(covariance))
    standard = (points - mean) / sd
    variances, axes = np.linalg.eigh(covariance / np.outer(sd, sd))
    white = standard @ (axes / np.sqrt(np.maximum(variances, 1e-12)))
    fourth = (white.T * (weights * np.einsum("nk,nk->n", white, white))) @ white
    views = np.hstack([standard, white[:, -3:], white @ np.linalg.eigh(fourth)[1][:, [0, -1]]])
    squares = views * views
    skew, kurtosis = weights @ (squares * views), weights @ (squares * squares)
    # kurtosis - skew^2 - 1 is 2 for a normal distribution, and 0 for two points.
    oddness = skew**2 / 12 + np.log(np.clip((kurtosis - skew**2 - 1) / 2, 1e-6, 1)) ** 2
    view = views[:, oddness.argmax()]
    order = np.argsort(view)
    mass, total = np.cumsum(weights[order]), np.cumsum((weights * view)[order])
    separation = total**2 / np.maximum(mass * (1 - mass), 1e-3)
    return float(oddness.max()), view > view[order[separation.argmax()]]
