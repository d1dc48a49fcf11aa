"""Coordinates in which one mode of a posterior is nearly standard normal: the metric of Hamiltonian moves."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation.coordinates import Array
from estimation.proposal.mixture_fit import moments, regular
from estimation.proposal.pool import Pool
from estimation.proposal.warp import Warp, fit_warp
from estimation.target import Target

_GRADIENTS = 3  # a parameter, for a fit
_DEAREST_FIT = 10.0  # the cost of a gradient, in evaluations, up to which gradients help the fit


@dataclass(frozen=True, eq=False)
class Metric:
    """The warped point is `mean` + `factor` u, with u about standard normal.

    `factor` (k, k) is symmetric, so that a coordinate of u means much the same in every mode.
    `width` is the largest standard deviation of any parameter in units of this metric.
    """

    warp: Warp
    mean: Array
    factor: Array
    width: float = 1.0

    @classmethod
    def normal(cls, mean: Array, covariance: Array) -> Metric:
        sd = np.sqrt(np.diag(covariance))
        return cls(Warp(mean, sd, 0 * sd), 0 * sd, symmetric_power(covariance / np.outer(sd, sd), 0.5))

    @cached_property
    def _whitener(self) -> Array:
        return np.linalg.inv(self.factor).astype(float)

    @cached_property
    def _log_volume(self) -> float:
        return float(np.linalg.slogdet(self.factor)[1])

    def forward(self, points: Array) -> tuple[Array, Array]:
        """u (n, k), and the log Jacobian (n,) of u with respect to the point."""
        warped, log_jacobian = self.warp.forward(points)
        return (warped - self.mean) @ self._whitener, log_jacobian - self._log_volume

    def backward(self, normal: Array) -> tuple[Array, Array]:
        """The points (n, k), and the same log Jacobian as `forward` gives there."""
        points, log_jacobian = self.warp.backward(self.mean + normal @ self.factor)
        return points, log_jacobian - self._log_volume

    def gradients(self, points: Array, gradients: Array) -> Array:
        """Those of u's log density, from those of the points'."""
        return self.warp.gradients(points, gradients) @ self.factor


def fit_metric(pool: Pool, target: Target) -> Metric:
    """The normal distribution nearest to the warped pool in Fisher divergence (Seyboldt and others 2025).

    Its covariance is the geometric mean of the draws' covariance and the inverse of their gradients'. For a
    normal posterior that is exact with as few draws as there are parameters.
    """
    few = pool.thinned(3000)
    warp = fit_warp(few.points, few.weights)
    mean, covariance = moments(warp.forward(pool.points)[0], pool.weights)
    covariance = regular(covariance)
    if target.gradient_cost > _DEAREST_FIT and pool.worth > 10 * target.size:
        return Metric(warp, mean, symmetric_power(covariance, 0.5))
    few = pool.thinned(_GRADIENTS * target.size + 32)
    gradients = warp.gradients(few.points, target.with_gradient(few.points)[1])
    # A point pressed against a wall has a gradient that would outweigh all the others.
    lengths = np.sqrt((gradients @ covariance * gradients).sum(axis=1))
    gradients *= np.minimum(3 * np.median(lengths) / (lengths + 1e-300), 1)[:, None]
    centre, scatter = moments(warp.forward(few.points)[0], few.weights)
    pull, steepness = moments(gradients, few.weights)
    root = symmetric_power(regular(scatter), 0.5)
    stiffness = root @ steepness @ root
    # Along a direction where the density is flat between edges, the draws' own spread is the guide.
    spread = root @ symmetric_power(stiffness, -0.5, least=0.05) @ root
    # The gradients' mean is zero, so what it shows is the chance error of the points' mean.
    trust = pool.worth / (pool.worth + 3 * min(len(few.points), pool.worth))
    error = spread @ pull
    if pull @ error < 4 * target.size / min(len(few.points), pool.worth):  # more than that comes from an edge
        mean = trust * mean + (1 - trust) * (centre + error)
    width = np.sqrt((np.diag(covariance) / np.diag(spread)).max())
    return Metric(warp, mean, symmetric_power(spread, 0.5), float(width))


def symmetric_power(matrix: Array, exponent: float, *, least: float = 1e-24) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return (axes * np.maximum(values, least) ** exponent) @ axes.T
