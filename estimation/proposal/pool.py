"""Weighted draws from a posterior, to which proposals are fitted."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from estimation.coordinates import Array

_KEPT = 300  # points a parameter, when pools are joined
_LEAST_KEPT = 4000


@dataclass(frozen=True, eq=False)
class Pool:
    """Points (n, k) and their log densities (n,), with those that depend on each other as neighbours.

    `weights` (n,) add up to the number of independent draws that the points are worth.
    """

    points: Array
    log_density: Array
    weights: Array

    @classmethod
    def of(cls, paths: Array, log_density: Array) -> Pool:
        """From the states (..., k) of Markov chains. A run of repeats becomes one point."""
        points = paths.reshape(-1, paths.shape[-1])
        if not len(points):
            return cls(points, np.empty(0), np.empty(0))
        rows = run_starts(points)
        repeats = np.diff(rows, append=len(points))
        # The mean squared move tells the first autocorrelation, and that the worth of an AR(1)'s states.
        moves = (np.diff(points[rows], axis=0) ** 2).sum(axis=0) / len(points)
        renewal = np.clip(np.mean(moves / (2 * points.var(axis=0) + 1e-300)), 1 / len(points), 1)
        return cls(points[rows], log_density.ravel()[rows], repeats * renewal / (2 - renewal))

    @classmethod
    def of_all(cls, pools: Sequence[Pool]) -> Pool:
        return cls(
            np.concatenate([pool.points for pool in pools]),
            np.concatenate([pool.log_density for pool in pools]),
            np.concatenate([pool.weights for pool in pools]),
        )

    @property
    def worth(self) -> float:
        return float(self.weights.sum())

    def part(self, chosen: np.ndarray) -> Pool:
        return Pool(self.points[chosen], self.log_density[chosen], self.weights[chosen])

    def scaled(self, factor: float) -> Pool:
        return replace(self, weights=factor * self.weights)

    def thinned(self, count: int) -> Pool:
        """At most `count` of the points, chosen evenly by weight."""
        if len(self.points) <= count:
            return self
        rows, times = np.unique(even_rows(self.weights, count), return_counts=True)
        return replace(self.part(rows), weights=times * self.worth / count)

    def joined(self, other: Pool) -> Pool:
        """Both, thinned to what a fit can use."""
        return Pool.of_all([self, other]).thinned(max(_KEPT * self.points.shape[1], _LEAST_KEPT))

    def changed(self, change: Array) -> Pool:
        """With `change` (n,) added to the log density. Uneven weights are worth fewer draws."""
        inside = change > -np.inf
        kept, change = self.part(inside), change[inside]
        ratio = np.exp(change - change.max())
        worth = (kept.weights @ ratio) / (kept.weights @ ratio**2)
        return Pool(kept.points, kept.log_density + change, kept.weights * ratio * worth)


def even_rows(weights: Array, count: int) -> NDArray[np.intp]:
    """`count` rows at even steps of the cumulative `weights`; a heavy row repeats."""
    ends = np.cumsum(weights)
    return np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / count)


def run_starts(points: Array) -> NDArray[np.intp]:
    """The first row of each run of repeats among a chain's states (n, k)."""
    return np.flatnonzero(np.append(True, points[1:, 0] != points[:-1, 0]))
