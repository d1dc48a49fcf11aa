"""Bring the draws of earlier posteriors up to date, so that a proposal for the new one can be fitted to them.

A few more observations change the log density by a nearly linear function of the point. A regression at a few
draws finds it, and so gives the new density and an importance weight at all the others. After a great
surprise that fails: the draws are then moved as a normal distribution would move, and evaluated anew.

All of this shapes the proposal alone. The draws that are kept never rest on an approximate density.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimation.coordinates import Array
from estimation.proposal.mixture_fit import moments, regular
from estimation.proposal.pool import Pool
from estimation.target import Target

_PROBES = 5  # evaluations for each coefficient of the regression
_MOST_EXPLAINED = 2.0  # variances of the change in log density, within which the regression is used
_MOST_UNEXPLAINED = 0.15
_MOVED = 150  # evaluations a parameter after a surprise
_LEAST_SHARE = 0.02  # of the moved draws, in effect
_MOST_WORTH = 4000  # the draws that earlier posteriors are worth, at most


class Earlier(NamedTuple):
    """Earlier posteriors: draws (chains, draws, k), their log densities, and a point (m, k) in each mode.

    Several lie end to end in one chain, oldest first, and `breaks` says where each later one begins.
    """

    draws: Array
    log_density: Array
    peaks: Array | None = None
    breaks: tuple[int, ...] = ()

    def pools(self, target: Target) -> list[Pool]:
        """Each posterior in the target's coordinates, latest first."""
        pools = []
        parts = (np.split(part, self.breaks, axis=1)[::-1] for part in (self.draws, self.log_density))
        for draws, log_density in zip(*parts, strict=True):
            points = target.coordinates.to_points(draws)
            pools.append(Pool.of(points, log_density + target.coordinates.to_params(points)[1].sum(axis=2)))
        return pools

    def centres(self, target: Target) -> tuple[Array, Array]:
        """Points (m, k) from which to climb to the new peaks, and a spread (m, k, k) for each."""
        latest = self.pools(target)[0]
        points = latest.thinned(4).points
        if self.peaks is not None:
            points = np.vstack([target.coordinates.to_points(self.peaks), points])
        return points, np.tile(regular(moments(latest.points, latest.weights)[1]), (len(points), 1, 1))


class _Line(NamedTuple):
    """The change in log density: `slopes` (k,), the `fitted` values (n,), and two parts of its variance."""

    slopes: Array
    fitted: Array
    explained: float
    unexplained: float

    @property
    def is_enough(self) -> bool:
        return self.explained < _MOST_EXPLAINED and self.unexplained < _MOST_UNEXPLAINED


def updated(earlier: Sequence[Pool], target: Target) -> Pool | None:
    """From pools, latest first: weighted draws from about `target`, or None if it is too unlike them."""
    pools: list[Pool] = []
    for pool in earlier:
        line = _line(pool, target)
        if line is None or not line.is_enough:
            if pools or line is None:
                break
            return _moved(pool, line, target)
        pools.append(pool.changed(line.fitted))
    if not pools:
        return None
    whole = Pool.of_all(pools)
    return whole.scaled(min(_MOST_WORTH / whole.worth, 1))


def _line(pool: Pool, target: Target) -> _Line | None:
    """None if too few draws are distinct and have a finite density to fit it."""
    terms = target.size + 1
    if len(pool.points) < 3 * terms:
        return None
    rows = np.unique(np.linspace(0, len(pool.points) - 1, max(_PROBES * terms, 48)).astype(int))
    change = target(pool.points[rows]) - pool.log_density[rows]
    rows, change = rows[np.isfinite(change)], change[np.isfinite(change)]
    if len(rows) < 3 * terms:
        return None
    design = np.column_stack([np.ones(len(pool.points)), pool.points - pool.points.mean(axis=0)])
    coefficients = np.linalg.lstsq(design[rows], change)[0]
    fitted = design @ coefficients
    unexplained = np.sum((change - fitted[rows]) ** 2) / (len(rows) - terms)
    return _Line(coefficients[1:], fitted, float(fitted.var()), float(unexplained))


def _moved(pool: Pool, line: _Line, target: Target) -> Pool | None:
    """A shift leaves each draw's own density as it was, so the importance weights are exact."""
    shift = moments(pool.points, pool.weights)[1] @ line.slopes
    pool = pool.thinned(_MOVED * target.size)
    change = target(pool.points + shift) - pool.log_density
    if change.max() == -np.inf:
        return None
    moved = replace(pool, points=pool.points + shift).changed(change)
    return moved if moved.worth > _LEAST_SHARE * pool.worth else None
