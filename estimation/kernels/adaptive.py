"""Independence moves (Tierney 1994) from a fitted proposal, with a local move between runs of them.

Both moves are reversible for the proposal q, so both are accepted with probability min(1, w' / w), where
w = posterior / q. Independence proposals do not depend on the chain, so a few long chains can have them
evaluated thousands at a time. The local move frees a chain from a point where q is too thin.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from estimation.coordinates import Array
from estimation.population import Population
from estimation.proposal import Proposal
from estimation.target import Target


@dataclass(frozen=True, eq=False)
class Adaptive:
    """Every `period`-th move is a local one, of about `step`."""

    proposal: Proposal
    step: float
    period: int

    @classmethod
    def tuned(cls, population: Population, target: Target, rng: np.random.Generator) -> Adaptive:
        assert population.proposal is not None
        return cls(population.proposal, population.step, int(np.clip(32 * population.acceptance, 2, 16)))

    def chains(self, size: int) -> int:
        return 8

    def advance(
        self, target: Target, rng: np.random.Generator, points: Array, log_density: Array, steps: int
    ) -> tuple[Array, Array]:
        chains = len(points)
        is_local = np.arange(steps + 1) % self.period == 0
        # Row 0 holds the present states, and row t what is proposed at move t.
        trials, values = np.empty((steps + 1, *points.shape)), np.empty((steps + 1, chains))
        log_proposal = np.zeros_like(values)
        trials[0], values[0], log_proposal[0] = points, log_density, self.proposal.log_density(points)
        fresh, fresh_density = self.proposal.sample(rng, chains * int((~is_local).sum()))
        trials[~is_local] = fresh.reshape(-1, *points.shape)
        log_proposal[~is_local], values[~is_local] = (
            fresh_density.reshape(-1, chains),
            target(trials[~is_local]),
        )

        luck, columns = rng.exponential(size=values.shape), np.arange(chains)
        rows, log_weights = np.zeros((steps + 1, chains), int), values[0] - log_proposal[0]
        for move in range(1, steps + 1):
            if is_local[move]:
                present = trials[rows[move - 1], columns]
                trials[move], log_proposal[move] = self.proposal.nudge(rng, present, self.step)
                values[move] = target(trials[move])
            trial_weights = values[move] - log_proposal[move]
            taken = trial_weights + luck[move] > log_weights
            log_weights = np.where(taken, trial_weights, log_weights)
            rows[move] = np.where(taken, move, rows[move - 1])
        visited = rows[1:].T, columns[:, None]
        return trials[visited], values[visited]
