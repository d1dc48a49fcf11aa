"""Independence moves (Tierney 1994) from a fitted proposal q, and local moves where q is too thin.

Both are reversible for q, so what decides them is the weight w = posterior / q. Independence proposals do
not depend on the chain, so they are evaluated thousands at a time, and accepted with probability w' / w.
After each comes, with a probability a(w) that rises with the weight, a local move. It is accepted with
probability a(w') w' / (a(w) w), and soon frees a chain that would otherwise stick for about w steps.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from estimation.coordinates import Array
from estimation.population import Population
from estimation.proposal import Proposal
from estimation.target import Target

_HEAVY = 1.0  # how far above their median log weights begin to call for more local moves

State = tuple[Array, float, float]  # a point, its log density and its log weight


@dataclass(frozen=True, eq=False)
class Adaptive:
    """Local moves are of about `step`. Their probability is `rate`, and more above the log weight `heavy`."""

    proposal: Proposal
    step: float
    rate: float
    heavy: float

    @classmethod
    def tuned(cls, population: Population, target: Target, rng: np.random.Generator) -> Adaptive:
        assert population.proposal is not None
        points, log_density = population.paths[:, -1], population.log_density[:, -1]
        return cls.of(population.proposal, population.step, points, log_density)

    @classmethod
    def of(cls, proposal: Proposal, step: float, points: Array, log_density: Array) -> Adaptive:
        """The kernel for a posterior of which `points` (n, k) are draws."""
        low, middle, high = np.quantile(log_density - proposal.log_density(points), [0.16, 0.5, 0.84])
        rate = np.clip(((high - low) / 2) ** 2 / 32, 1 / 48, 1 / 2)
        return cls(proposal, step, float(rate), float(middle + _HEAVY))

    def chains(self, size: int) -> int:
        return 8

    def advance(
        self, target: Target, rng: np.random.Generator, points: Array, log_density: Array, steps: int
    ) -> tuple[Array, Array]:
        fresh = self._states(target, *self.proposal.sample(rng, len(points) * steps))
        luck = rng.exponential(size=(len(points), steps, 3)).tolist()
        present = zip(points, log_density, log_density - self.proposal.log_density(points), strict=True)
        paths: list[list[State]] = [[] for _ in points]
        walks = [
            self._walk(state, fresh[chain :: len(points)], luck[chain], paths[chain])
            for chain, state in enumerate(present)
        ]
        # Each chain goes on until it wants a local move; then all of those are evaluated together.
        waiting = [(walk, point) for walk in walks if (point := next(walk, None)) is not None]
        while waiting:
            origins = np.array([point for _, point in waiting])
            trials = self._states(target, *self.proposal.nudge(rng, origins, self.step))
            replies = [(walk, walk.send(trial)) for (walk, _), trial in zip(waiting, trials, strict=True)]
            waiting = [(walk, point) for walk, point in replies if point is not None]
        return (
            np.array([[state[0] for state in path] for path in paths]),
            np.array([[state[1] for state in path] for path in paths]),
        )

    def _walk(
        self, state: State, fresh: list[State], luck: list[list[float]], path: list[State]
    ) -> Generator[Array | None, State, None]:
        """Fill one chain's `path`. Yields a point to be sent a state near it, and None at the end."""
        log_rate = self._log_rate(state[2])
        for trial, (first, second, third) in zip(fresh, luck, strict=True):
            if trial[2] + first > state[2]:
                state, log_rate = trial, self._log_rate(trial[2])
            if second > -log_rate:
                near = yield state[0]
                if near[2] + self._log_rate(near[2]) + third > state[2] + log_rate:
                    state, log_rate = near, self._log_rate(near[2])
            path.append(state)
        yield None

    def _log_rate(self, log_weight: float) -> float:
        return min(math.log(self.rate) + max(log_weight - self.heavy, 0.0), 0.0)

    @staticmethod
    def _states(target: Target, points: Array, log_proposal: Array) -> list[State]:
        values = target(points)
        return list(zip(points, values.tolist(), (values - log_proposal).tolist(), strict=True))
