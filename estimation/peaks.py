"""Find the peaks of a posterior, and approximate it by a t distribution around each."""

from __future__ import annotations

import numpy as np

from estimation.climbing import Summit, climb, curvature
from estimation.coordinates import Array
from estimation.mixture import Mixture
from estimation.mixture_fit import moments
from estimation.proposal import Proposal, guarded
from estimation.target import NoFiniteDensityError, Target
from estimation.warp import Warp

_NEGLIGIBLE = 10.0  # a peak with this much less log mass than the best is ignored
_LEAST_CURVATURE = 0.5  # the prior's is about 1 in these coordinates


def find_peaks(target: Target, rng: np.random.Generator, *, budget: int) -> list[Summit]:
    """Climb from the starting values and from draws of the prior; highest first."""
    starts = _starts(target, rng)
    iterations = min(60 + 8 * target.size, budget // (len(starts) * (target.size + 6)))
    return climb(target, starts, iterations=iterations, tolerance=0.01)


def approximation(target: Target, peaks: list[Summit]) -> Proposal:
    """A mixture weighted by Laplace's estimate of each peak's mass. No Hessian need be definite."""
    peaks = [peaks[0], *(peak for peak in peaks[1:] if peak.is_level)]
    peaks = [peak for peak in peaks if peak.value > peaks[0].value - 2 * _NEGLIGIBLE]
    covariances = np.array([_covariance(target, peak) for peak in peaks])
    log_mass = np.array([peak.value for peak in peaks]) + np.linalg.slogdet(covariances)[1] / 2
    kept = log_mass > log_mass.max() - _NEGLIGIBLE
    means, covariances = np.array([peak.point for peak in peaks])[kept], covariances[kept]
    weights = np.exp(log_mass[kept] - log_mass.max()) + 0.05
    weights /= weights.sum()
    mixture = Mixture(weights, means, np.linalg.cholesky(covariances), np.full(len(means), 12.0))
    mean, between = moments(means, weights)
    identity = Warp(np.zeros(target.size), np.ones(target.size), np.zeros(target.size))
    return guarded(identity, mixture, mean, between + np.average(covariances, axis=0, weights=weights))


def _starts(target: Target, rng: np.random.Generator) -> Array:
    """The starting values, then draws spread over the better half of the prior's; more in few dimensions."""
    climbers = int(np.clip(128 // target.size, 5, 16))
    for count in (127, 1023, 8191):
        points = np.vstack([target.start, target.scatter(rng, count)])
        if count > 127:  # perhaps only the region around the starting values has a solution
            near = rng.standard_normal((count // 4, target.size)) * rng.uniform(size=(count // 4, 1)) ** 2
            points[-len(near) :] = target.start + near
        values = target(points)
        alive = np.flatnonzero(np.isfinite(values))
        if len(alive) >= climbers:
            break
    if not len(alive):
        raise NoFiniteDensityError
    ranked = alive[np.argsort(np.where(alive == 0, -np.inf, -values[alive]), kind="stable")]
    places = np.append(0, np.linspace(1, max(len(ranked) // 2, climbers - 1), climbers - 1).astype(int))
    return points[ranked[places[places < len(ranked)]]]


def _covariance(target: Target, peak: Summit) -> Array:
    bends, axes = np.linalg.eigh(curvature(target, peak, drop=0.3))
    bends = np.maximum(np.abs(bends), max(_LEAST_CURVATURE, 1e-14 * bends.max()))
    return (axes / bends) @ axes.T
