"""Find the peaks of a posterior, and approximate it by a t distribution around each."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from estimation.climbing import Summit, climb, curvature
from estimation.coordinates import Array
from estimation.mixture import Mixture
from estimation.mixture_fit import moments
from estimation.proposal import Proposal, guarded
from estimation.target import NoFiniteDensityError, Target
from estimation.warp import Warp

_NEGLIGIBLE = 10.0  # a peak with this much less log mass than the best is ignored
_MOST_OPPOSITE = 8
_LEAST_CURVATURE = 0.5  # the prior's is about 1 in these coordinates


def find_peaks(target: Target, rng: np.random.Generator, *, budget: int) -> list[Summit]:
    """Climb from the starting values and from draws of the prior, then look opposite; highest first."""
    peaks = peaks_above(target, _starts(target, rng), budget=budget)
    if peaks[0].is_level and target.size > 1:
        peaks += [
            peak for peak in _opposite(target, peaks[0]) if not any(_is_at(peak, known) for known in peaks)
        ]
    return sorted(peaks, key=lambda peak: -peak.value)


def peaks_above(target: Target, starts: Array, *, budget: int) -> list[Summit]:
    """Climb from `starts` (m, k), with about `budget` evaluations at most."""
    iterations = min(60 + 8 * target.size, budget // (len(starts) * (target.size + 6)))
    return climb(target, starts, iterations=iterations, tolerance=0.01)


def bells_at(target: Target, peaks: list[Summit]) -> Mixture:
    """A mixture weighted by Laplace's estimate of each peak's mass. No Hessian need be definite."""
    peaks = [peaks[0], *(peak for peak in peaks[1:] if peak.is_level)]
    peaks = [peak for peak in peaks if peak.value > peaks[0].value - 2 * _NEGLIGIBLE]
    covariances = np.array([_covariance(target, peak) for peak in peaks])
    log_mass = np.array([peak.value for peak in peaks]) + np.linalg.slogdet(covariances)[1] / 2
    weights, means = np.exp(log_mass - log_mass.max()), np.array([peak.point for peak in peaks])
    bells = Mixture(weights, means, np.linalg.cholesky(covariances), np.full(len(peaks), 12.0))
    return bells.part(log_mass > log_mass.max() - _NEGLIGIBLE)


def around(bells: Mixture) -> Proposal:
    """A proposal that visits every bell, however small its weight."""
    weights, size = bells.weights / bells.weights.max() + 0.05, bells.means.shape[1]
    mean, between = moments(bells.means, weights)
    within = np.average(bells.factors @ bells.factors.transpose(0, 2, 1), axis=0, weights=weights)
    identity = Warp(np.zeros(size), np.ones(size), np.zeros(size))
    return guarded(identity, replace(bells, weights=weights / weights.sum()), mean, between + within)


def _starts(target: Target, rng: np.random.Generator) -> Array:
    """The starting values, then pairs of points on opposite sides of the prior; more in few dimensions.

    Whichever parameter parts two modes, each pair has a climber on either side of its prior median.
    """
    pairs = int(np.clip(48 // target.size, 1, 8))
    for count in (64, 512, 4096):
        points = target.scatter(rng, count)
        points = np.stack([points, -points], axis=1)
        if count > 64:  # perhaps only the region around the starting values has a solution
            points[: count // 4] = (
                target.start + points[: count // 4] * rng.uniform(size=(count // 4, 1, 1)) ** 2
            )
        values = target(points)
        if np.isfinite(values).sum() >= 2 * pairs:
            break
    alive = np.isfinite(values)
    best = np.lexsort([-np.where(alive, values, 0).sum(axis=1), -alive.sum(axis=1)])
    # From the better half, but not the very best alone, which would all lead to the widest mode.
    wanted = pairs if alive.all(axis=1).sum() >= pairs else 2 * pairs
    usable = alive.all(axis=1).sum() if wanted == pairs else alive.any(axis=1).sum()
    chosen = best[np.linspace(0, max(int(usable) // 2, wanted - 1), wanted).astype(int)]
    starts = points[chosen][alive[chosen]]
    if np.isfinite(target(target.start)):
        starts = np.vstack([target.start, starts])
    if not len(starts):
        raise NoFiniteDensityError
    return starts


def _opposite(target: Target, peak: Summit) -> list[Summit]:
    """Peaks found by moving one parameter to the other side of its prior, and letting the rest adjust.

    Data often admit two readings, such as a forward-looking and a backward-looking one, and climbers from
    the prior seldom reach the lesser.
    """
    spread = _covariance(target, peak)
    columns = np.flatnonzero(2 * np.abs(peak.point) > 5 * np.sqrt(np.diag(spread)))
    starts = np.where(np.eye(target.size, dtype=bool)[columns], -peak.point, peak.point)
    values = target(starts) if len(starts) else np.empty(0)
    best = np.argsort(-values, kind="stable")[: min(_MOST_OPPOSITE, np.isfinite(values).sum())]
    if not len(best):
        return []
    # A spread that all but holds the moved parameter keeps the climber from walking straight back.
    held = np.array([spread - 0.9999 * np.outer(spread[j], spread[j]) / spread[j, j] for j in columns[best]])
    adjusted = climb(target, starts[best], iterations=8, tolerance=0.1, spreads=held)
    starts = np.array([each.point for each in adjusted if each.value > peak.value - 1.5 * _NEGLIGIBLE])
    if not len(starts):
        return []
    starts = np.vstack([peak.point, starts])
    spreads = np.broadcast_to(spread, (len(starts), *spread.shape))
    return climb(target, starts, iterations=40, tolerance=0.01, spreads=spreads)


def _is_at(peak: Summit, other: Summit) -> bool:
    return bool(((peak.point - other.point) ** 2 < np.diag(other.spread)).all())


def _covariance(target: Target, peak: Summit) -> Array:
    bends, axes = np.linalg.eigh(curvature(target, peak, drop=0.3))
    bends = np.maximum(np.abs(bends), max(_LEAST_CURVATURE, 1e-14 * bends.max()))
    return (axes / bends) @ axes.T
