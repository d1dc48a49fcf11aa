"""Quasi-Newton ascent from several points at once, and curvature, by differences taken in batches.

The function may be -inf anywhere, as a posterior is where the model has no solution.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from estimation.coordinates import Array

Function = Callable[[Array], Array]

_STEP_LENGTHS = np.array([2.5, 1.0, 0.5, 0.2, 0.05, 0.005])
_LONGEST_STEP = 2.0


@dataclass(frozen=True, eq=False)
class Summit:
    """Where a climb ended. `spread` (k, k) estimates the inverse of minus the Hessian."""

    point: Array
    value: float
    spread: Array
    is_level: bool


def climb(
    function: Function, starts: Array, *, iterations: int, tolerance: float, spreads: Array | None = None
) -> list[Summit]:
    """BFGS from each of `starts` (m, k), until a step promises less than `tolerance`; highest first.

    A climber that comes within a standard deviation or so of a higher one is dropped. `spreads`
    (m, k, k) are first guesses of `Summit.spread`.
    """
    points, values = starts.copy(), function(starts)
    if spreads is None:
        spreads = np.array([_diagonal_spread(function, *each) for each in zip(points, values, strict=True)])
    spreads = spreads.copy()
    slopes = _slopes(function, points, values, spreads, central=tolerance < 1e-4)
    failures, dropped = np.zeros(len(points), int), np.zeros(len(points), bool)
    calm = np.zeros(len(points), int)
    for _ in range(iterations):
        dropped |= _following(points, values, spreads)
        active = np.flatnonzero(~dropped & (failures < 3) & (calm < 3))
        if not len(active):
            break
        reached, heights = _line_search(function, points[active], spreads[active], slopes[active])
        rose = heights > values[active]
        calm[active] = np.where(heights - values[active] < tolerance, calm[active] + 1, 0)
        for stuck in active[~rose]:
            failures[stuck] += 1
            spreads[stuck] = _diagonal_spread(function, points[stuck], values[stuck]) / 10 ** failures[stuck]
        if rose.any():
            moved, reached, heights = active[rose], reached[rose], heights[rose]
            new_slopes = _slopes(function, reached, heights, spreads[moved], central=tolerance < 1e-4)
            spreads[moved] = _updated(spreads[moved], reached - points[moved], slopes[moved] - new_slopes)
            points[moved], values[moved], slopes[moved] = reached, heights, new_slopes
    promise = np.einsum("mi,mij,mj->m", slopes, spreads, slopes) * 10.0**failures
    order = [each for each in np.argsort(-values, kind="stable") if not dropped[each]]
    return [Summit(points[each], values[each], spreads[each], promise[each] < 1) for each in order]


def curvature(function: Function, summit: Summit, *, drop: float) -> Array:
    """Minus the Hessian (k, k), over steps that lower the function by about `drop`.

    The steps follow the axes of `summit.spread`, so narrow ridges are resolved. A cross term whose
    points fall where the function is -inf is taken as zero along those axes.
    """
    variances, axes = np.linalg.eigh(summit.spread)
    guess = (axes * np.sqrt(2 * drop * np.maximum(variances, 1e-14 * variances.max()))).T
    steps, falls = _fitted_steps(function, summit.point, summit.value, guess, drop)
    first, second = np.triu_indices(len(steps), 1)
    matrix = np.diag(2 * falls)
    if len(first):
        joint = _falls(function, summit.point, summit.value, steps[first] + steps[second])
        cross = np.where(np.isfinite(joint), joint - falls[first] - falls[second], 0.0)
        matrix[first, second] = matrix[second, first] = cross
    inverse = np.linalg.inv(steps)
    return inverse @ matrix @ inverse.T


def _falls(function: Function, point: Array, value: float, steps: Array) -> Array:
    return value - function(point + np.stack([steps, -steps])).mean(axis=0)


def _fitted_steps(
    function: Function, point: Array, value: float, steps: Array, drop: float
) -> tuple[Array, Array]:
    """Rescale each row of `steps` until the function falls by about `drop` along it; also the falls."""
    steps, falls = steps.copy(), _falls(function, point, value, steps)
    too_far = np.zeros(len(steps), bool)
    for _ in range(10):
        size = np.abs(falls)
        too_far |= size > 5 * drop
        too_near = (size < drop / 5) & ~too_far & (np.abs(steps).max(axis=1) < 0.5)
        wrong = (size > 5 * drop) | too_near
        if not wrong.any():
            break
        factor = np.sqrt(drop / np.maximum(size[wrong], 1e-300))
        steps[wrong] *= np.where(np.isfinite(size[wrong]), np.clip(factor, 0.01, 5), 0.2)[:, None]
        falls[wrong] = _falls(function, point, value, steps[wrong])
    return steps, np.where(np.isfinite(falls), falls, drop)


def _diagonal_spread(function: Function, point: Array, value: float) -> Array:
    steps, falls = _fitted_steps(function, point, value, 0.1 * np.eye(len(point)), 0.2)
    return np.diag(np.minimum(np.diag(steps) ** 2 / np.maximum(2 * np.abs(falls), 1e-300), 1.0))


def _slopes(function: Function, points: Array, values: Array, spreads: Array, *, central: bool) -> Array:
    """Gradients (m, k); one-sided, from the side that is finite, unless `central` and both are."""
    widths = np.sqrt(np.einsum("mii->mi", spreads)) * (1e-3 if central else 1e-5)
    steps = widths[:, :, None] * np.eye(points.shape[1])
    slopes = (function(points[:, None] + steps) - values[:, None]) / widths
    again = ~np.isfinite(slopes) | central
    if again.any():
        rows = np.nonzero(again)[0]
        back = (values[rows] - function(points[rows] - steps[again])) / widths[again]
        sides = np.stack([slopes[again], back])
        finite = np.isfinite(sides)
        slopes[again] = np.where(finite, sides, 0).sum(axis=0) / np.maximum(finite.sum(axis=0), 1)
    return slopes


def _line_search(function: Function, points: Array, spreads: Array, slopes: Array) -> tuple[Array, Array]:
    directions = np.einsum("mij,mj->mi", spreads, slopes)
    directions /= np.maximum(np.abs(directions).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
    trials = points[:, None] + _STEP_LENGTHS[:, None] * directions[:, None]
    heights = function(trials)
    best = np.arange(len(points)), heights.argmax(axis=1)
    return trials[best], heights[best]


def _updated(spreads: Array, steps: Array, changes: Array) -> Array:
    """The BFGS update, skipped where the function was not concave along the step.

    BFGS is slow to correct a spread that is too small, as one learnt far from the peak is, so that is
    first scaled up (Al-Baali 1998).
    """
    bend = np.einsum("mi,mi->m", steps, changes)
    concave = bend > 1e-8 * np.linalg.norm(steps, axis=1) * np.linalg.norm(changes, axis=1)
    scaled = steps * np.divide(1, bend, out=np.zeros_like(bend), where=concave)[:, None]
    expected = np.einsum("mi,mij,mj->m", changes, spreads, changes)
    growth = np.divide(bend, expected, out=np.full_like(bend, 2.0), where=concave)
    spreads = spreads * np.clip(growth, 1, 4)[:, None, None]
    turn = np.eye(steps.shape[1]) - scaled[:, :, None] * changes[:, None]
    return turn @ spreads @ turn.transpose(0, 2, 1) + scaled[:, :, None] * steps[:, None]


def _following(points: Array, values: Array, spreads: Array) -> Array:
    gaps = points[:, None] - points
    distances = (gaps**2 / np.einsum("mii->mi", spreads)).max(axis=2)
    below = values - values[:, None]
    return ((distances < 1) & (below > 0) & (below < 5)).any(axis=1)
