"""Where to climb from: all over the prior, and from a known peak toward its likely rivals."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from estimation.coordinates import Array
from estimation.modes.climbing import Peak, climb
from estimation.target import Target

_GRID = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])  # in standard deviations of the prior from its centre
_LEAST_MOVE = 3.0  # in standard deviations of the peak: anything nearer is within its own reach
_MOST_SWAPS = 400  # pairs of scales
_STEEP = 80.0  # a fall in log density that the other parameters can hardly make good
_HELD_FOR_EACH = 3  # moves that are held for each that is then released
_STEPS_HELD = 7
_NEARBY = 3.0  # standard deviations of a peak
_SCREENED = 16  # points for each that is picked for being remote

Move = tuple[list[int], Array]  # some parameters' columns, and the places to which they go


def scattered(target: Target, rng: np.random.Generator, count: int) -> Array:
    """Up to `count` points of finite density, in pairs on opposite sides of the prior where both exist.

    Whichever parameter parts two modes, each pair has a climber on either side of its prior median.
    """
    for pairs in (2 * count, 512, 4096):
        points = target.scatter(rng, pairs)
        points = np.stack([points, -points], axis=1)
        if pairs > 2 * count:  # perhaps only the region around the starting values has a solution
            shrinkage = rng.uniform(size=(pairs // 4, 1, 1)) ** 2
            points[: pairs // 4] = target.start + shrinkage * points[: pairs // 4]
        values = target(points)
        alive = np.isfinite(values)
        if alive.sum() >= count:
            break
    # The worst quarter would take longest to climb. The very best alone would all lead to the widest mode.
    worst = np.where(alive, values, np.inf).min(axis=1)
    is_poor = worst < np.quantile(worst[alive.any(axis=1)], 0.25) if alive.any() else ~alive[:, 0]
    order = np.lexsort([-alive.sum(axis=1), is_poor])
    return points[order][alive[order]][:count]


def remote(target: Target, rng: np.random.Generator, peaks: Sequence[Peak], count: int) -> Array:
    """Up to `count` points of finite density, far from every known peak.

    In many dimensions one peak draws nearly all climbers from the prior. Another does best against it on the
    opposite side of the prior.
    """
    centres = np.array([peak.point for peak in peaks])
    away = np.clip(rng.dirichlet(np.ones(len(peaks)), _SCREENED * count) @ centres, -2, 2)
    points = 0.7 * target.scatter(rng, len(away)) - rng.uniform(0.3, 1.0, (len(away), 1)) * away
    scales = np.sqrt([np.diag(peak.spread) for peak in peaks])
    distances = np.linalg.norm((points[:, None] - centres) / scales, axis=2).min(axis=1)
    # Distance counts for as much as it exceeds that from a peak that might lie anywhere in the prior.
    usual = np.sqrt(((points**2 + 1) / scales[0] ** 2).sum(axis=1))
    points = points[np.argsort(-distances / usual, kind="stable")[: 4 * count]]
    return points[np.isfinite(target(points))][:count]


def nearby(
    target: Target, rng: np.random.Generator, peaks: Sequence[Peak], count: int
) -> tuple[Array, Array]:
    """Points (count, k) a few standard deviations from the peaks in every parameter, and those peaks' spreads.

    In many dimensions a mode may differ from another by little in each, and still lie apart from it.
    """
    chosen = [peaks[each] for each in rng.permutation(count) % len(peaks)]
    spreads = np.array([peak.spread for peak in chosen])
    steps = _NEARBY * np.sqrt(np.einsum("mii->mi", spreads)) * rng.standard_normal((count, target.size))
    return np.array([peak.point for peak in chosen]) + np.clip(steps, -2, 2), spreads


def rivals(target: Target, peak: Peak, count: int) -> Array:
    """Up to `count` points (m, k) that may lead to another reading of the data than a peak's.

    Data often admit two readings, such as a forward-looking and a backward-looking one, or a shock to a trend
    in place of one to a gap, and climbers from the prior seldom reach the lesser. So one parameter is moved
    across its prior, or two scales change places, and is held there while the others adjust. A fall that stays
    small for the distance gone hints at another peak.
    """
    moves = [*_single_moves(peak), *_swaps(target, peak)]
    if not moves:
        return np.empty((0, target.size))
    # The other parameters either stay, or follow as they would under the normal approximation.
    trials, expected_falls = np.tile(peak.point, (len(moves), 2, 1)), np.empty(len(moves))
    for row, (columns, places) in enumerate(moves):
        gap = places - peak.point[columns]
        pull = np.linalg.solve(peak.spread[np.ix_(columns, columns)], gap)
        trials[row, 1] += np.clip(pull @ peak.spread[columns], -2, 2)
        trials[row][:, columns] = places
        expected_falls[row] = pull @ gap / 2
    heights = target(trials)
    points, falls = trials[np.arange(len(moves)), heights.argmax(axis=1)], peak.value - heights.max(axis=1)
    # Each direction is tried once: far out, where the density is not far too low, or else where it rises again.
    chosen: dict[tuple[int, ...], int] = {}
    for row in np.lexsort([falls / expected_falls**2, np.maximum(falls, _STEEP)])[: np.isfinite(falls).sum()]:
        columns, places = moves[row]
        chosen.setdefault((*columns, int(places[0] > peak.point[columns[0]])), row)
    rows = list(chosen.values())[: _HELD_FOR_EACH * count]
    if not rows:
        return np.empty((0, target.size))
    spreads = np.array([_holding(peak.spread, moves[row][0]) for row in rows])
    adjusted = climb(
        target.with_gradient, points[rows], iterations=_STEPS_HELD, tolerance=0.3, spreads=spreads
    )
    falls = peak.value - np.array([end.value for end in adjusted])
    order = np.argsort(falls / expected_falls[rows], kind="stable")
    return np.array([adjusted[each].point for each in order if falls[each] < _STEEP / 2][:count])


def _holding(spread: Array, columns: list[int]) -> Array:
    """Nearly the spread given these parameters."""
    return spread - 0.9999 * spread[:, columns] @ np.linalg.solve(
        spread[np.ix_(columns, columns)], spread[columns]
    )


def _single_moves(peak: Peak) -> list[Move]:
    """Each parameter at places across its prior, and at its mirror image if that lies further out."""
    moves = []
    for column, (place, variance) in enumerate(zip(peak.point, np.diag(peak.spread), strict=True)):
        places = np.append(_GRID, -place) if abs(place) > _GRID[-1] else _GRID
        far = places[np.abs(places - place) > _LEAST_MOVE * np.sqrt(variance)]
        moves += [([column], np.array([other])) for other in far]
    return moves


def _swaps(target: Target, peak: Peak) -> list[Move]:
    """Pairs of scales with their places in the prior exchanged, or their values. Those that trade off come first."""
    sd = np.sqrt(np.diag(peak.spread))
    correlation = peak.spread / np.outer(sd, sd)
    pairs = sorted(combinations(target.scales.tolist(), 2), key=lambda pair: correlation[pair])[:_MOST_SWAPS]
    theta = np.tile(target.coordinates.to_params(peak.point)[0], (len(pairs), 1))
    for row, pair in zip(theta, map(list, pairs), strict=True):
        row[pair] = row[pair[::-1]]
    moves = []
    for pair, exchanged in zip(map(list, pairs), target.coordinates.to_points(theta), strict=True):
        by_place, by_value = peak.point[pair[::-1]], exchanged[pair]
        for places in (by_place,) if np.allclose(by_place, by_value, atol=0.3) else (by_place, by_value):
            if np.abs((places - peak.point[pair]) / sd[pair]).max() > _LEAST_MOVE:
                moves.append((pair, places))
    return moves
