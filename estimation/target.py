"""The density that samplers and the mode finder explore."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from estimation.coordinates import Array, Coordinates
from priors.joint import JointPrior

_DIFFERENCE = 1e-6  # in coordinates, where the prior has unit spread


class EstimationError(Exception):
    """The density cannot be explored."""


class NoFiniteDensityError(EstimationError):
    """Neither the starting values nor any draw from the prior has a finite density."""


class UnboundedError(EstimationError):
    """The density rises without end as the scales in `columns` go to zero, so it has no finite integral."""

    def __init__(self, columns: Sequence[int]) -> None:
        super().__init__(columns)
        self.columns = columns


@dataclass
class Meter:
    """Counts work in evaluations of the density, and tells `listener` of each batch."""

    evaluations: int = 0
    listener: Callable[[], None] = lambda: None

    def add(self, count: float) -> None:
        self.evaluations += round(count)
        self.listener()


class Gradient(NamedTuple):
    """`function` maps parameters (n, k) to log densities (n,) and gradients (n, k), at `cost` evaluations each."""

    function: Callable[[Array], tuple[Array, Array]]
    cost: float


class Target:
    """A posterior in unconstrained coordinates, which counts its evaluations.

    `density` maps parameters (n, k) to the log of prior times likelihood (n,), and may keep a running
    count of the draws that it rejects, by reason, in `rejections`. Without a `gradient`, differences stand
    in. `start` may hold NaN. `scales` are the columns that measure a source of noise, such as a shock.
    A `sketch` is a similar density with a far cheaper gradient, on which a search makes most of its way.
    """

    def __init__(
        self,
        prior: JointPrior,
        density: Callable[[Array], Array],
        *,
        start: Array | None = None,
        rejections: Callable[[], Counter[str]] = Counter,
        gradient: Gradient | None = None,
        scales: Sequence[int] = (),
        sketch: Target | None = None,
    ) -> None:
        self.prior, self.density, self.rejections = prior, density, rejections
        self.size = len(prior.priors)
        self.gradient, self.scales = gradient, np.array(scales, dtype=int)
        self.gradient_cost = gradient.cost if gradient else 2.0 * self.size + 1
        start = np.full(self.size, np.nan) if start is None else np.asarray(start, dtype=float)
        self.coordinates = Coordinates.of(prior, start)
        self.start = np.nan_to_num(self.coordinates.to_points(start), posinf=0.0, neginf=0.0)
        self.proper = all(each.proper for each in prior.priors)
        self.sketch = sketch
        self.meter: Meter = Meter() if sketch is None else sketch.meter
        self._is_inside: Callable[[Array], NDArray[np.bool_]] | None = None

    @property
    def evaluations(self) -> int:
        return self.meter.evaluations

    def __call__(self, points: Array) -> Array:
        """The log density of points (..., k), Jacobian included."""
        theta, log_slope = self.coordinates.to_params(points)
        if self._is_inside is None:
            return self.at_params(theta) + log_slope.sum(axis=-1)
        values, inside = np.full(len(points), -np.inf), self._is_inside(points)
        if inside.any():
            values[inside] = self.at_params(theta[inside]) + log_slope[inside].sum(axis=-1)
        return values

    def at_params(self, theta: Array) -> Array:
        """The log density of parameters (..., k); -inf wherever it is not finite."""
        rows = theta.reshape(-1, self.size)
        self.meter.add(len(rows))
        values = np.asarray(self.density(rows)).reshape(theta.shape[:-1])
        return np.where(np.isfinite(values), values, -np.inf)

    def with_gradient(self, points: Array, *, jacobian: bool = True) -> tuple[Array, Array]:
        """The log density (n,) of points (n, k) and its gradient (n, k), which is zero where it does not exist."""
        theta, log_slope = self.coordinates.to_params(points)
        slope, bend = self.coordinates.derivatives(points, log_slope)
        with np.errstate(invalid="ignore", over="ignore"):
            if self.gradient is None:
                values, gradients = self._differences(points)
            else:
                self.meter.add(len(points) * self.gradient_cost)
                values, gradients = self.gradient.function(theta)
                gradients = gradients * slope
            if jacobian:
                values, gradients = values + log_slope.sum(axis=1), gradients + bend
        exists = np.isfinite(values)
        gradients = np.where(exists[:, None] & np.isfinite(gradients), gradients, 0.0)
        return np.where(exists, values, -np.inf), gradients

    def _differences(self, points: Array) -> tuple[Array, Array]:
        """Central differences without the Jacobian; one-sided beside an edge."""
        steps = _DIFFERENCE * np.vstack([np.zeros(self.size), np.eye(self.size), -np.eye(self.size)])
        values = self.at_params(self.coordinates.to_params(points[:, None] + steps)[0])
        centre, ahead, behind = np.split(values, [1, 1 + self.size], axis=1)
        sides = np.stack([ahead - centre, centre - behind]) / _DIFFERENCE
        finite = np.isfinite(sides)
        return centre[:, 0], np.where(finite, sides, 0).sum(axis=0) / np.maximum(finite.sum(axis=0), 1)

    def where(self, is_inside: Callable[[Array], NDArray[np.bool_]]) -> Target:
        """The same density and meter, but -inf at points (n, k) that are not inside. Gradients stay whole."""
        part = copy(self)
        part._is_inside = is_inside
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
