"""A mixture of multivariate t distributions."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
from scipy.special import gammaln

from estimation.coordinates import Array

_BLOCK = 256  # points whitened at a time, so that they stay in the cache


@dataclass(frozen=True, eq=False)
class Mixture:
    """Component c is means[c] + factors[c] e / sqrt(g): e standard normal, g gamma with mean 1.

    Shapes: weights and dof (m,), means (m, k), lower-triangular factors (m, k, k).
    """

    weights: Array
    means: Array
    factors: Array
    dof: Array

    @cached_property
    def _whiteners(self) -> Array:
        return np.ascontiguousarray(np.linalg.inv(self.factors).transpose(0, 2, 1))

    @cached_property
    def _constants(self) -> Array:
        size, dof = self.means.shape[1], self.dof
        log_volume = np.log(np.einsum("mii->mi", self.factors)).sum(axis=1) + size / 2 * np.log(dof * np.pi)
        return np.log(self.weights) + gammaln((dof + size) / 2) - gammaln(dof / 2) - log_volume

    @property
    def sd(self) -> Array:
        """Each component's scale along each coordinate, (m, k)."""
        return np.linalg.norm(self.factors, axis=2)

    def part(self, chosen: np.ndarray) -> Mixture:
        """These components alone, with their weights unchanged."""
        return Mixture(self.weights[chosen], self.means[chosen], self.factors[chosen], self.dof[chosen])

    def joined(self, other: Mixture) -> Mixture:
        """The components of both, with their weights unchanged."""
        return Mixture(
            *(np.concatenate([getattr(self, f.name), getattr(other, f.name)]) for f in fields(self))
        )

    def whitened(self, points: Array) -> Array:
        """Points (n, k) as each component's e / sqrt(g), (m, n, k)."""
        return (points - self.means[:, None]) @ self._whiteners

    def distances(self, points: Array) -> Array:
        """Squared Mahalanobis distances (m, n) of points (n, k)."""
        distances = np.empty((len(self.weights), len(points)))
        for first in range(0, len(points), _BLOCK):
            white = self.whitened(points[first : first + _BLOCK])
            distances[:, first : first + _BLOCK] = np.einsum("mnk,mnk->mn", white, white)
        return distances

    def log_parts(self, distances: Array) -> Array:
        """The log of each component's weight times its density, (m, n)."""
        dof = self.dof[:, None]
        return self._constants[:, None] - (dof + self.means.shape[1]) / 2 * np.log1p(distances / dof)

    def log_density(self, points: Array) -> Array:
        return np.logaddexp.reduce(self.log_parts(self.distances(points)), axis=0)

    def shares(self, distances: Array) -> Array:
        """The probability (m, n) that each point came from each component."""
        parts = self.log_parts(distances)
        parts = np.exp(parts - parts.max(axis=0))
        return parts / parts.sum(axis=0)

    def sample(self, rng: np.random.Generator, count: int) -> Array:
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        precision = rng.chisquare(self.dof[chosen]) / self.dof[chosen]
        return self.means[chosen] + self._noise(rng, chosen) / np.sqrt(precision)[:, None]

    def crank_nicolson(self, rng: np.random.Generator, points: Array, steps: Array) -> Array:
        """A preconditioned Crank-Nicolson move of each point, by its step in (0, 1].

        The component and g are drawn given the point, and the move keeps the normal distribution that they
        define (Cotter, Roberts, Stuart and White 2013). It is therefore reversible for the mixture.
        """
        distances, rows = self.distances(points), np.arange(len(points))
        chosen = (self.log_parts(distances) + rng.gumbel(size=distances.shape)).argmax(axis=0)
        dof, means = self.dof[chosen], self.means[chosen]
        precision = rng.chisquare(dof + points.shape[1]) / (dof + distances[chosen, rows])
        noise = self._noise(rng, chosen) * (steps / np.sqrt(precision))[:, None]
        return means + np.sqrt(1 - steps**2)[:, None] * (points - means) + noise

    def _noise(self, rng: np.random.Generator, chosen: np.ndarray) -> Array:
        normal = rng.standard_normal((len(chosen), self.means.shape[1]))
        return (normal @ self.factors.transpose(0, 2, 1))[chosen, np.arange(len(chosen))]
