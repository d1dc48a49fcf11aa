"""The posterior mode, and the normal approximation around it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from estimation.climbing import Function, Summit, climb, curvature
from estimation.coordinates import Array
from estimation.mixture_fit import regular
from estimation.peaks import find_peaks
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

    peaks = find_peaks(target, rng, budget=10**9)
    starts = np.array([peak.point for peak in peaks if peak.value > peaks[0].value - 20])
    summit = climb(height, starts, iterations=200 + 20 * target.size, tolerance=1e-7)[0]
    if not summit.is_level:
        summit = _along_the_edge(height, summit, rng)
    # A parameter is at a bound if the density does not fall on the rest of the way there.
    nearer = np.where(np.isfinite(most) & (summit.point > -frame.centre / frame.scale), most, least)
    ends = np.where(np.eye(target.size, dtype=bool) & is_bounded, nearer, summit.point)
    at_bound = is_bounded & (
        np.minimum(height(ends), height((ends + summit.point) / 2)) > summit.value - 1e-6
    )
    point = np.where(at_bound, nearer, summit.point)
    summit = replace(summit, point=point, value=float(height(point)))
    if at_bound.any() and not at_bound.all() and summit.is_level:
        summit = _again_along(height, summit, ~at_bound)
    slopes = np.exp(frame.to_params(summit.point)[1]) * np.where(np.isinf(frame.lower) & is_bounded, -1, 1)
    covariance = _covariance(height, summit, ~at_bound) * np.outer(slopes, slopes)
    return Maximum(params(summit.point), summit.value, covariance, at_bound, bool(summit.is_level))


def _along_the_edge(height: Function, summit: Summit, rng: np.random.Generator) -> Summit:
    """Go on by an evolution strategy with rank-mu updates, where gradients point off a cliff."""
    size = len(summit.point)
    centre, spread = summit.point, 0.01 * np.eye(size)
    for _ in range(100 + 10 * size):
        steps = rng.standard_normal((32 + 8 * size, size)) @ np.linalg.cholesky(regular(spread)).T
        values = height(centre + steps)
        best = np.argsort(-values, kind="stable")[: len(steps) // 4]
        best = best[values[best] > -np.inf]
        if not len(best):
            centre, spread = summit.point, spread / 4
            continue
        if values[best[0]] > summit.value:
            summit = replace(summit, point=centre + steps[best[0]], value=values[best[0]])
        if len(best) > 2 and np.ptp(values[best]) < 1e-6:
            break
        centre, spread = (
            centre + steps[best].mean(axis=0),
            0.8 * spread + 0.2 * steps[best].T @ steps[best] / len(best),
        )
    return summit


def _along(height: Function, point: Array, free: NDArray[np.bool_]) -> Function:
    """The height as a function of the free coordinates, with the others held at the point's."""

    def along_free(values: Array) -> Array:
        points = np.broadcast_to(point, (*values.shape[:-1], len(free))).copy()
        points[..., free] = values
        return height(points)

    return along_free


def _again_along(height: Function, summit: Summit, free: NDArray[np.bool_]) -> Summit:
    """Finish the climb in the free coordinates, which the walk of the others to their bounds disturbed."""
    start, spread = summit.point[free][None], summit.spread.copy()
    found = climb(_along(height, summit.point, free), start, iterations=200, tolerance=1e-7)[0]
    point = summit.point.copy()
    point[free], spread[np.ix_(free, free)] = found.point, found.spread
    return replace(summit, point=point, value=float(found.value), spread=spread)


def _covariance(height: Function, summit: Summit, free: NDArray[np.bool_]) -> Array:
    covariance, block = np.full(summit.spread.shape, np.nan), np.ix_(free, free)
    if free.any() and summit.is_level:
        part = replace(summit, point=summit.point[free], spread=summit.spread[block])
        bend = curvature(_along(height, summit.point, free), part, drop=1e-3)
        if np.linalg.eigvalsh(bend)[0] > 1e-6:
            covariance[block] = np.linalg.inv(bend)
    return covariance
