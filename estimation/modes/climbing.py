"""Quasi-Newton ascent (BFGS) from many points at once, and the curvature at a peak.

The function may be -inf anywhere, as a posterior is where the model has no solution.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimation.coordinates import Array

Function = Callable[[Array], tuple[Array, Array]]  # points (n, k) to values (n,) and gradients (n, k)

_LONGEST_STEP = 1.5  # along any coordinate, in standard deviations of the prior
_SUFFICIENT_RISE = 1e-4  # Armijo's share of the rise that the slope promises
_MOST_FAILURES = 7  # steps cut short in a row, after which a climber stands at an edge
_CALM_STEPS = 3  # steps in a row without a gain worth having, which end a climb
_FIRST_STEPS = 25  # in which a climber's pace says little of how far it will get


@dataclass(frozen=True, eq=False)
class Peak:
    """Where a climb ended. `spread` (k, k) estimates the inverse of minus the Hessian.

    `is_level` is False if it ended on a slope, as it does at the edge of the density's support.
    """

    point: Array
    value: float
    spread: Array
    is_level: bool


def climb(
    function: Function,
    starts: Array,
    *,
    iterations: int,
    tolerance: float,
    spreads: Array | None = None,
    may_stop: Callable[[Array, Array, Array], NDArray[np.bool_]] | None = None,
) -> list[Peak]:
    """Climb from each of `starts` (m, k) until steps gain less than `tolerance`, with one gradient a step.

    `spreads` (m, k, k) are first guesses of `Peak.spread`. `may_stop` is given the climbers' points, values
    and recent gains a step, and says which need go no further.
    """
    points = starts.copy()
    values, slopes = function(points)
    if spreads is None:
        # A steep coordinate is a narrow one: about a unit of log density lies within 1 / slope of the start.
        spreads = np.eye(points.shape[1]) / np.maximum(np.abs(slopes), 1.0)[:, None]
    spreads = spreads.copy()
    lengths, gains = np.ones(len(points)), np.zeros(len(points))
    failures, calm = np.zeros(len(points), int), np.zeros(len(points), int)
    going = np.isfinite(values)
    for iteration in range(iterations):
        going &= (failures < _MOST_FAILURES) & (calm < _CALM_STEPS)
        if may_stop is not None and going.any():
            going &= ~may_stop(points, values, gains if iteration > _FIRST_STEPS else gains + np.inf)
        if not going.any():
            break
        rows = np.flatnonzero(going)
        steps = (spreads[rows] @ slopes[rows, :, None])[..., 0]
        steps /= np.maximum(np.abs(steps).max(axis=1, keepdims=True) / _LONGEST_STEP, 1)
        steps *= lengths[rows, None]
        new_values, new_slopes = function(points[rows] + steps)
        promised, rise = (steps * slopes[rows]).sum(axis=1), new_values - values[rows]
        rose = rise >= _SUFFICIENT_RISE * promised

        # After a failure, aim at the top of the parabola through what is known of the line.
        failed = rows[~rose]
        top = promised[~rose] / (2 * (promised - rise)[~rose])
        lengths[failed] *= np.clip(top, 0.2, 0.5)
        failures[failed] += 1

        moved = rows[rose]
        spreads[moved] = _updated(spreads[moved], steps[rose], slopes[moved] - new_slopes[rose])
        points[moved] += steps[rose]
        values[moved], slopes[moved] = new_values[rose], new_slopes[rose]
        lengths[moved], failures[moved] = np.minimum(3 * lengths[moved], 1.0), 0
        gains[moved] = 0.75 * gains[moved] + 0.25 * rise[rose]
        calm[moved] = np.where(rise[rose] < tolerance, calm[moved] + 1, 0)
    # A slope that is steep in the prior's own units, and that promises a gain, has not levelled out.
    promise = np.einsum("mi,mij,mj->m", slopes, spreads, slopes)
    return [
        Peak(*each) for each in zip(points, values.tolist(), spreads, (promise < 0.5).tolist(), strict=True)
    ]


def curvature(function: Function, peak: Peak, *, reach: float) -> Array:
    """Minus the Hessian (k, k), from gradients about `reach` standard deviations to either side of a peak.

    The steps follow the axes of `peak.spread`, so narrow ridges are resolved. Beside an edge they are one-sided.
    """
    variances, axes = np.linalg.eigh(peak.spread)
    sizes = reach * np.sqrt(np.clip(variances, 1e-14 * variances.max(), None))
    slope = function(peak.point[None])[1]
    changes, wanted = np.zeros_like(axes), np.ones(len(axes), bool)
    for attempts_left in reversed(range(5)):
        steps = (axes * sizes).T[wanted]
        values, slopes = function(peak.point + np.vstack([steps, -steps]))
        ahead, behind = np.split(slopes, 2)
        finite = np.isfinite(values).reshape(2, -1, 1)
        change = finite[0] * (slope - ahead) + finite[1] * (behind - slope)
        change /= np.maximum(finite.sum(axis=0), 1)
        # A gradient may be a poor stand-in. Where the values bend much more than it says, they are believed.
        bend = np.where(
            (finite[0] & finite[1])[:, 0], 2 * peak.value - values.reshape(2, -1).sum(axis=0), 0.0
        )
        excess = np.maximum(bend - 2 * np.abs((change * steps).sum(axis=1)), 0.0)
        change += (excess / sizes[wanted] ** 2)[:, None] * steps
        changes[wanted] = change / sizes[wanted, None]
        # A step's length in standard deviations shows only now; one that went much too far is taken again.
        fall = peak.value - values.reshape(2, -1).max(axis=0)
        went = np.sqrt(np.maximum(np.abs((change * steps).sum(axis=1)), 2 * fall))
        too_far = went > 2.5 * reach
        wanted[wanted] = too_far
        if not attempts_left or not wanted.any():
            break
        sizes[wanted] *= np.maximum(reach / went[too_far], 0.1)
    matrix = axes @ changes
    return (matrix + matrix.T) / 2


def _updated(spreads: Array, steps: Array, changes: Array) -> Array:
    """The BFGS update. Where the function was not concave along the step, the spread only grows.

    BFGS is slow to correct a spread that is too small, as one learnt far from the peak is, so that is
    first scaled up (Al-Baali 1998).
    """
    bend = (steps * changes).sum(axis=1)
    concave = bend > 1e-8 * np.linalg.norm(steps, axis=1) * np.linalg.norm(changes, axis=1)
    images = (spreads @ changes[..., None])[..., 0]
    expected = (changes * images).sum(axis=1)
    growth = np.clip(
        np.divide(bend, expected, out=np.full_like(bend, 2.0), where=concave & (expected > 0)), 1, 4
    )
    images, expected = images * growth[:, None], expected * growth
    scaled = steps * np.divide(1, bend, out=np.zeros_like(bend), where=concave)[:, None]
    half = ((expected + bend)[:, None] / 2 * scaled - images)[:, :, None] * scaled[:, None]
    return spreads * growth[:, None, None] + half + half.transpose(0, 2, 1)
