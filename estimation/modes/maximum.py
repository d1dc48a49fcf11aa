"""The posterior mode, and the normal approximation around it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from estimation.coordinates import Array
from estimation.modes.climbing import Function, Peak, climb, curvature
from estimation.modes.search import find_peaks
from estimation.proposal.mixture_fit import regular
from estimation.target import Target

_NEAREST = 20.0  # in logs: how near to a bound the search may go, where a density can be infinite


@dataclass(frozen=True, eq=False)
class Maximum:
    """`covariance` (k, k) is the inverse of minus the Hessian.

    It is NaN for parameters `at_bound`, which it holds fixed, and all NaN if the Hessian is not definite.
    `is_level` is False when the search ended on a slope, as it does at the edge of determinacy.
    """

    theta: Array
    log_density: float
    covariance: Array
    at_bound: NDArray[np.bool_]
    is_level: bool


def find_maximum(target: Target, rng: np.random.Generator) -> Maximum:
    """The highest point of the density of the parameters themselves, without any Jacobian."""
    frame = target.coordinates
    is_bounded = np.isfinite(frame.lower) | np.isfinite(frame.upper)
    least = np.where(is_bounded, (-_NEAREST - frame.centre) / frame.scale, -np.inf)
    most = np.where(np.isfinite(frame.upper - frame.lower), (_NEAREST - frame.centre) / frame.scale, np.inf)

    def params(points: Array) -> Array:
        return frame.to_params(np.clip(points, least, most))[0]

    def height(points: Array) -> Array:
        return target.at_params(params(points))

    def with_gradient(points: Array) -> tuple[Array, Array]:
        inside = np.clip(points, least, most)
        values, gradients = target.with_gradient(inside, jacobian=False)
        return values, np.where(inside == points, gradients, 0.0)

    peaks = find_peaks(target, rng).peaks
    starts, spreads = np.array([peak.point for peak in peaks]), np.array([peak.spread for peak in peaks])
    climbed = climb(with_gradient, starts, iterations=300 + 20 * target.size, tolerance=1e-9, spreads=spreads)
    peak = max(climbed, key=lambda end: end.value)
    if not peak.is_level:
        peak = _along_the_edge(height, peak, rng)
    # A parameter is at a bound if the density does not fall on the rest of the way there.
    nearer = np.where(np.isfinite(most) & (peak.point > -frame.centre / frame.scale), most, least)
    ends = np.where(np.eye(target.size, dtype=bool) & is_bounded, nearer, peak.point)
    at_bound = is_bounded & (np.minimum(height(ends), height((ends + peak.point) / 2)) > peak.value - 1e-6)
    point = np.where(at_bound, nearer, peak.point)
    peak = replace(peak, point=point, value=float(height(point)))
    if at_bound.any() and not at_bound.all() and peak.is_level:
        peak = _again_along(with_gradient, peak, ~at_bound)
    slopes = np.exp(frame.to_params(peak.point)[1]) * np.where(np.isinf(frame.lower) & is_bounded, -1, 1)
    covariance = _covariance(with_gradient, peak, ~at_bound) * np.outer(slopes, slopes)
    return Maximum(params(peak.point), peak.value, covariance, at_bound, bool(peak.is_level))


def _along_the_edge(height: Callable[[Array], Array], peak: Peak, rng: np.random.Generator) -> Peak:
    """Go on by an evolution strategy with rank-mu updates, where gradients point off a cliff."""
    size = len(peak.point)
    centre, spread = peak.point, 0.01 * np.eye(size)
    for _ in range(100 + 10 * size):
        steps = rng.standard_normal((32 + 8 * size, size)) @ np.linalg.cholesky(regular(spread)).T
        values = height(centre + steps)
        best = np.argsort(-values, kind="stable")[: len(steps) // 4]
        best = best[values[best] > -np.inf]
        if not len(best):
            centre, spread = peak.point, spread / 4
            continue
        if values[best[0]] > peak.value:
            peak = replace(peak, point=centre + steps[best[0]], value=values[best[0]])
        if len(best) > 2 and np.ptp(values[best]) < 1e-6:
            break
        centre, spread = (
            centre + steps[best].mean(axis=0),
            0.8 * spread + 0.2 * steps[best].T @ steps[best] / len(best),
        )
    return peak


def _along(height: Function, point: Array, free: NDArray[np.bool_]) -> Function:
    """The height as a function of the free coordinates, with the others held at the point's."""

    def along_free(values: Array) -> tuple[Array, Array]:
        points = np.tile(point, (len(values), 1))
        points[:, free] = values
        heights, gradients = height(points)
        return heights, gradients[:, free]

    return along_free


def _again_along(height: Function, peak: Peak, free: NDArray[np.bool_]) -> Peak:
    """Finish the climb in the free coordinates, which the walk of the others to their bounds disturbed."""
    start, spread = peak.point[free][None], peak.spread.copy()
    found = climb(_along(height, peak.point, free), start, iterations=300, tolerance=1e-9)[0]
    point = peak.point.copy()
    point[free], spread[np.ix_(free, free)] = found.point, found.spread
    return replace(peak, point=point, value=float(found.value), spread=spread)


def _covariance(height: Function, peak: Peak, free: NDArray[np.bool_]) -> Array:
    covariance, block = np.full(peak.spread.shape, np.nan), np.ix_(free, free)
    if free.any() and peak.is_level:
        part = replace(peak, point=peak.point[free], spread=peak.spread[block])
        bend = curvature(_along(height, peak.point, free), part, reach=0.01)
        if np.linalg.eigvalsh(bend)[0] > 1e-6:
            covariance[block] = np.linalg.inv(bend)
    return covariance
