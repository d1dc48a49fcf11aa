"""Expected paths of a few variables, given the state and the shocks that the public expects."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qpm.solver.solution import Solution

_NO_EFFECT = 1e-11


class News(NamedTuple):
    """The effects of shocks that are expected j periods from now.

    `now` (n, j, shocks) is on the present state; `ahead` (h, variables, j, shocks) on the watched variables.
    """

    now: np.ndarray
    ahead: np.ndarray


class Expectations:
    """The watched rows of the solution, projected `periods` ahead."""

    def __init__(self, solution: Solution, watched: list[str], periods: int) -> None:
        self.solution = solution
        rows = np.eye(len(solution.variables))[[solution.variables.index(name) for name in watched]]
        self._powers = np.empty((periods + 1, *rows.shape))
        self._powers[0] = rows
        for step in range(periods):
            np.matmul(self._powers[step], solution.transition, out=self._powers[step + 1])
        self._drift = np.cumsum(self._powers[:-1] @ solution.intercept, axis=0)[..., None]

    def expected(self, last_state: np.ndarray) -> np.ndarray:
        """The path (h, variables, draws) that follows the state (n, draws) if no shock comes."""
        periods, count, size = self._powers[1:].shape
        path = self._powers[1:].reshape(-1, size) @ last_state
        return self._drift + path.reshape(periods, count, last_state.shape[1])

    def news(self, impact: np.ndarray, leads: int, credibility: float = 1.0) -> News:
        """A shock due in j periods adds forward^(j-k) impact to the state in each period k up to j.

        The public counts on a share `credibility`^(j-k) of it.
        """
        now = np.empty((len(impact), leads, impact.shape[1]))
        now[:, 0] = impact
        for lead in range(1, leads):
            now[:, lead] = credibility * self.solution.forward @ now[:, lead - 1]
        ahead = np.tensordot(self._powers[:-1], now, axes=1)
        for lead in range(1, leads):
            ahead[1:, :, lead] += ahead[:-1, :, lead - 1]
        ahead[np.abs(ahead) < _NO_EFFECT * np.abs(impact).max(axis=0)] = 0.0
        return News(now, ahead)
