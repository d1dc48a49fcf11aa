"""The density that samplers and the mode finder explore."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from copy import copy

import numpy as np
from numpy.typing import NDArray

from estimation.coordinates import Array, Coordinates
from priors.joint import JointPrior


class EstimationError(Exception):
    """The density cannot be explored."""


class NoFiniteDensityError(EstimationError):
    """Neither the starting values nor any draw from the prior has a finite density."""


class Target:
    """A posterior in unconstrained coordinates, which counts its evaluations.

    `density` maps parameters (n, k) to the log of prior times likelihood (n,), and may keep a running
    count of the draws that it rejects, by reason, in `rejections`. `start` may hold NaN.
    """

    def __init__(
        self,
        prior: JointPrior,
        density: Callable[[Array], Array],
        *,
        start: Array | None = None,
        rejections: Callable[[], Counter[str]] = Counter,
    ) -> None:
        self.prior, self.density, self.rejections = prior, density, rejections
        self.size = len(prior.priors)
        start = np.full(self.size, np.nan) if start is None else np.asarray(start, dtype=float)
        self.coordinates = Coordinates.of(prior, start)
        self.start = np.nan_to_num(self.coordinates.to_points(start), posinf=0.0, neginf=0.0)
        self.proper = all(each.proper for each in prior.priors)
        self.evaluations = 0

    def __call__(self, points: Array) -> Array:
        """The log density of points (..., k), Jacobian included."""
        theta, log_slope = self.coordinates.to_params(points)
        return self.at_params(theta) + log_slope.sum(axis=-1)

    def at_params(self, theta: Array) -> Array:
        """The log density of parameters (..., k); -inf wherever it is not finite."""
        rows = theta.reshape(-1, self.size)
        self.evaluations += len(rows)
        values = np.asarray(self.density(rows)).reshape(theta.shape[:-1])
        return np.where(np.isfinite(values), values, -np.inf)

    def where(self, is_inside: Callable[[Array], NDArray[np.bool_]]) -> Target:
        """The same density, but -inf at parameters (n, k) that are not inside. This one goes on counting."""

        def density(theta: Array) -> Array:
            values, inside = np.full(len(theta), -np.inf), is_inside(theta)
            if inside.any():
                values[inside] = self.at_params(theta[inside])
            return values

        part = copy(self)
        part.density = density
        return part

    def log_prior(self, points: Array) -> Array:
        """The log prior density of points (n, k), Jacobian included."""
        theta, log_slope = self.coordinates.to_params(points)
        return self.prior.log_density(theta) + log_slope.sum(axis=-1)

    def scatter(self, rng: np.random.Generator, count: int) -> Array:
        """Points (count, k) from the prior; around the start for a parameter whose prior is improper."""
        theta = self.coordinates.to_params(rng.standard_normal((count, self.size)))[0]
        for column, prior in enumerate(self.prior.priors):
            if prior.proper:
                theta[:, column] = prior.sample(rng, count)
        return self.coordinates.to_points(theta)
