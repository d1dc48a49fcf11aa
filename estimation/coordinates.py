"""Unconstrained coordinates, in which every prior has about zero centre and unit spread."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from priors.joint import JointPrior

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Coordinates:
    """point = (g(theta) - centre) / scale, with g a logit between two bounds and a log beside one."""

    lower: Array
    upper: Array
    centre: Array
    scale: Array

    @classmethod
    def of(cls, prior: JointPrior, start: Array) -> Coordinates:
        """Centre and scale come from the prior's quartiles, or from `start` where it has none."""
        lower, upper = prior.support.T
        plain = cls(lower, upper, np.zeros(len(lower)), np.ones(len(lower)))
        quartiles = np.array([each.quantile([0.25, 0.5, 0.75]) for each in prior.priors]).T
        first, median, third = plain.to_points(quartiles)
        guess = np.nan_to_num(plain.to_points(start))
        spread = np.where(np.isinf(lower) & np.isinf(upper), np.maximum(np.abs(guess), 1.0), 1.0)
        known = np.abs(third - first) > 0
        scale = np.where(known, np.abs(third - first) / 1.349, spread)
        return replace(plain, centre=np.where(known, median, guess), scale=scale)

    @cached_property
    def _kinds(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        has_lower, has_upper = np.isfinite(self.lower), np.isfinite(self.upper)
        return np.flatnonzero(has_lower & has_upper), np.flatnonzero(has_lower ^ has_upper)

    @cached_property
    def _one_bound(self) -> tuple[Array, Array]:
        """The bound of each parameter that has just one, and the side of it that the parameter is on."""
        lower, upper = self.lower[self._kinds[1]], self.upper[self._kinds[1]]
        return np.where(np.isfinite(lower), lower, upper), np.where(np.isfinite(lower), 1.0, -1.0)

    def to_params(self, points: Array) -> tuple[Array, Array]:
        """Parameters (..., k) and the log of each one's derivative with respect to its coordinate."""
        two, one = self._kinds
        theta = self.centre + self.scale * points
        log_slope = np.zeros_like(theta)
        logit, width = theta[..., two], self.upper[two] - self.lower[two]
        size = np.abs(logit)
        odds = np.exp(-size)
        gap = width * odds / (1 + odds)
        theta[..., two] = np.where(logit < 0, self.lower[two] + gap, self.upper[two] - gap)
        log_slope[..., two] = np.log(width) - size - 2 * np.log1p(odds)
        bound, side = self._one_bound
        log_slope[..., one] = theta[..., one]
        with np.errstate(over="ignore"):
            theta[..., one] = bound + side * np.exp(theta[..., one])
        return theta, log_slope + np.log(self.scale)

    def derivatives(self, points: Array, log_slope: Array) -> tuple[Array, Array]:
        """Those of the parameters and of `log_slope`, each with respect to its own coordinate."""
        two, one = self._kinds
        with np.errstate(over="ignore"):
            slope = np.exp(log_slope)
        slope[..., one] *= self._one_bound[1]
        bend = np.zeros_like(slope)
        bend[..., one] = 1.0
        bend[..., two] = -np.tanh((self.centre + self.scale * points)[..., two] / 2)
        return slope, bend * self.scale

    def to_points(self, theta: Array) -> Array:
        """The inverse of `to_params`. A value on or beyond a bound is taken to be just inside it."""
        two, one = self._kinds
        free = np.array(theta, dtype=float)
        above, below = free[..., two] - self.lower[two], self.upper[two] - free[..., two]
        nearest = 1e-6 * (self.upper[two] - self.lower[two])
        free[..., two] = _log(above, nearest) - _log(below, nearest)
        bound, side = self._one_bound
        free[..., one] = _log(side * (free[..., one] - bound), 1e-6)
        return (free - self.centre) / self.scale


def _log(distance: Array, instead: Array | float) -> Array:
    return np.log(np.where(distance <= 0, instead, distance))
