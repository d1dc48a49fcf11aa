"""Bring the draws of earlier posteriors up to date, so that a proposal for the new one can be fitted to them.

A few more observations change the log density by a nearly linear function of the point. A regression at a few
draws finds it, and so gives the new density and an importance weight at all the others. After a great
surprise that fails: the draws are then moved as a normal distribution would move, and evaluated anew.

All of this shapes the proposal alone. The draws that are kept never rest on an approximate density.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from estimation.chains import REMEMBERED, Past, even_rows
from estimation.coordinates import Array
from estimation.mixture_fit import moments
from estimation.proposal import Proposal, fit_proposal, run_starts
from estimation.target import Target

_PROBES = 5  # evaluations for each coefficient of the regression
_MOST_EXPLAINED = 2.0  # variances of the change in log density, within which the regression is used
_MOST_UNEXPLAINED = 0.15
_MOVED = 150  # evaluations a parameter after a surprise
_LEAST_SHARE = 0.02  # of the moved draws, in effect
_MOST_WORTH = 16_000  # the states that earlier posteriors are worth, at most
_LEAST_MASS = 0.003  # a smaller component is favoured no more than one of this mass


class Earlier(NamedTuple):
    """Earlier posteriors: draws (chains, draws, k), their log densities, and a mode that they leave out.

    Several lie end to end in one chain, oldest first, and `breaks` says where each later one begins.
    """

    draws: Array
    log_density: Array
    minor_peak: Array | None = None
    breaks: tuple[int, ...] = ()


class Pool(NamedTuple):
    """Distinct points (n, k) and their log densities. `weights` add up to the states that they are worth."""

    points: Array
    log_density: Array
    weights: Array

    def thinned(self, count: int) -> Pool:
        """At most `count` of the points, chosen evenly by weight."""
        rows, times = np.unique(even_rows(self.weights, count), return_counts=True)
        return Pool(self.points[rows], self.log_density[rows], times * self.weights.sum() / count)

    def changed(self, change: Array) -> Pool:
        """With `change` (n,) added to the log density. Uneven weights are worth fewer states."""
        inside = change > -np.inf
        points, log_density, weights = (part[inside] for part in self)
        ratio = np.exp(change[inside] - change.max())
        worth = (weights @ ratio) / (weights @ ratio**2)
        return Pool(points, log_density + change[inside], weights * ratio * worth)

    def proposal(self) -> Proposal:
        """A fit that gives each part of the posterior the square root of its mass.

        Chains take longest to settle the weight of small modes and thin arms. A first, rough fit finds those,
        and the second describes them as well as it does the bulk.
        """
        few = self.thinned(3000)
        rough = fit_proposal(few.points[None], few.log_density, weights=few.weights, splits=4)
        shares = rough.shares(self.points)
        favour = np.maximum(shares @ self.weights / self.weights.sum(), _LEAST_MASS) ** -0.5 @ shares
        log_density, weights = self.log_density + np.log(favour), self.weights * favour
        return fit_proposal(self.points[None], log_density, weights=weights, earlier=rough, splits=2)

    def as_past(self) -> Past:
        rows = even_rows(self.weights, REMEMBERED * self.points.shape[1])
        return Past(self.points[rows], self.log_density[rows], int(min(self.weights.sum(), _MOST_WORTH)))


class _Line(NamedTuple):
    """The change in log density: `slopes` (k,), the `fitted` values (n,), and two parts of its variance."""

    slopes: Array
    fitted: Array
    explained: float
    unexplained: float

    @property
    def is_enough(self) -> bool:
        return self.explained < _MOST_EXPLAINED and self.unexplained < _MOST_UNEXPLAINED


def updated(earlier: Earlier, target: Target) -> Pool | None:
    """Weighted draws from about `target`, with about its log density; None if it is too unlike them."""
    pools: list[Pool] = []
    for pool in _latest_first(earlier, target):
        line = _line(pool, target)
        if line is None or not line.is_enough:
            if pools or line is None:
                break
            return _moved(pool, line, target)
        pools.append(pool.changed(line.fitted))
    return Pool(*map(np.concatenate, zip(*pools, strict=True))) if pools else None


def _latest_first(earlier: Earlier, target: Target) -> Iterator[Pool]:
    parts = (np.split(part, earlier.breaks, axis=1)[::-1] for part in (earlier.draws, earlier.log_density))
    for draws, log_density in zip(*parts, strict=True):
        draws = draws.reshape(-1, target.size)
        rows = run_starts(draws)
        points = target.coordinates.to_points(draws[rows])
        values = log_density.ravel()[rows] + target.coordinates.to_params(points)[1].sum(axis=1)
        yield Pool(points, values, 1.0 * np.diff(rows, append=len(draws)))


def _line(pool: Pool, target: Target) -> _Line | None:
    """None if too few draws are distinct and have a finite density to fit it."""
    terms = target.size + 1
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
    moved = pool._replace(points=pool.points + shift).changed(change)
    return moved if moved.weights.sum() > _LEAST_SHARE * pool.weights.sum() else None
