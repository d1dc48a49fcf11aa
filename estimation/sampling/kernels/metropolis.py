"""Random-walk Metropolis, scaled to accept about a quarter of its moves (Roberts, Gelman and Gilks 1997)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from estimation.coordinates import Array
from estimation.proposal.basins import Basins
from estimation.proposal.mixture_fit import moments, regular
from estimation.sampling.kernels.crossing import with_jumps
from estimation.target import Target


@dataclass(frozen=True, eq=False)
class Metropolis:
    """A step is `factor` (k, k) times a standard normal vector."""

    basins: Basins
    factor: Array

    @classmethod
    def tuned(cls, basins: Basins, target: Target, rng: np.random.Generator) -> Metropolis:
        """The kernel that suits the heaviest basin."""
        pool = basins.each[0].pool
        factor = (
            np.linalg.cholesky(regular(moments(pool.points, pool.weights)[1])) * 2.38 / np.sqrt(target.size)
        )
        points = pool.thinned(256).points
        log_density = target(points)
        for _ in range(8):
            moved = cls(basins, factor)._walk(target, rng, points, log_density, 1)[1][:, 0] != log_density
            factor = factor * np.exp(2 * (moved.mean() - 0.25))
        return cls(basins, factor)

    def chains(self, size: int) -> int:
        return 8

    def cost(self, target: Target) -> float:
        return 1.0

    def advance(
        self, target: Target, rng: np.random.Generator, points: Array, log_density: Array, steps: int
    ) -> tuple[Array, Array, Metropolis]:
        walk = partial(self._walk, target, rng)
        return *with_jumps(walk, self.basins, target, rng, points, log_density, steps), self

    def _walk(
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
