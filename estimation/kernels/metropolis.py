"""Random-walk Metropolis, scaled to accept about a quarter of its moves (Roberts, Gelman and Gilks 1997)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from estimation.coordinates import Array
from estimation.mixture_fit import regular
from estimation.population import Population
from estimation.target import Target


@dataclass(frozen=True, eq=False)
class Metropolis:
    """A step is `factor` (k, k) times a standard normal vector."""

    factor: Array

    @classmethod
    def tuned(cls, population: Population, target: Target, rng: np.random.Generator) -> Metropolis:
        covariance = np.atleast_2d(np.cov(population.paths.reshape(-1, target.size).T))
        factor = np.linalg.cholesky(regular(covariance)) * 2.38 / np.sqrt(target.size)
        points, log_density = population.paths[:256, -1], population.log_density[:256, -1]
        for _ in range(8):
            moved = cls(factor).advance(target, rng, points, log_density, 1)[1][:, 0] != log_density
            factor = factor * np.exp(2 * (moved.mean() - 0.25))
        return cls(factor)

    def chains(self, size: int) -> int:
        return 8

    def advance(
        self, target: Target, rng: np.random.Generator, points: Array, log_density: Array, steps: int
    ) -> tuple[Array, Array]:
        paths = rng.standard_normal((len(points), steps, target.size)) @ self.factor.T
        values = rng.exponential(size=(len(points), steps))
        for move in range(steps):
            trials = points + paths[:, move]
            trial_density = target(trials)
            taken = trial_density + values[:, move] > log_density
            paths[:, move] = points = np.where(taken[:, None], trials, points)
            values[:, move] = log_density = np.where(taken, trial_density, log_density)
        return paths, values
