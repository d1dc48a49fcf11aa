"""Policy under discretion, by Dennis (2007), "Optimal policy in rational expectations models".

The planner takes E x(+1) = H x as given, and minimises x'Px subject to (current + lead H) x + lag x(-1) = 0,
where P = W + discount H'PH values the present and all later periods. That gives a new H; iterate to a fixed
point. Each step solves the first-order conditions with their multipliers. This is Dennis's formula where his
matrix D has an inverse, and needs no special case where it has none.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, lstsq

from qpm.errors import IndeterminacyError, SolutionError
from qpm.solver.optimal.conditions import Problem

TOLERANCE = 1e-12
_ROUNDING = 1e-9  # changes below this that have stopped falling are rounding
_NEAR = 1e-3  # the iteration is hurried only from here on, so that it keeps to the same equilibrium
_MEMORY = 10
_SINGULAR = 1e-13
_HUGE = 1e12


class _Attempt(NamedTuple):
    answer: np.ndarray  # (variables + multipliers, states): their response to last period's states
    change: float
    steps: int
    unique: bool = True
    converged: bool = False


def markov_equilibrium(problem: Problem, max_iterations: int) -> np.ndarray:
    """The response of the n variables and of the multipliers to last period's variables: (n + rows, n)."""
    game = _Game(problem)
    with np.errstate(all="ignore"):
        attempt = game.iterate(max_iterations, damping=0.0)
        if not attempt.converged:
            attempt = game.iterate(max_iterations, damping=0.5)
    if not attempt.converged:
        how = "diverged after" if attempt.change == np.inf else f"still moved by {attempt.change:.1e} after"
        raise SolutionError(
            f"Policy under discretion did not converge: the rule {how} {attempt.steps} iterations, "
            "damped or not. There may be no stable equilibrium for this loss. Try a weight on changes in "
            "the instrument, a lower discount factor, a higher max_iterations, or commitment."
        )
    if not attempt.unique:
        raise IndeterminacyError(
            "Many policies give the same loss: an instrument, or a combination of them, has no effect on it. "
            "Add a weight on each instrument or on its changes, or use fewer instruments."
        )
    answer = np.zeros((len(attempt.answer), game.count))
    answer[:, game.states] = attempt.answer
    return answer


class _Game:
    def __init__(self, problem: Problem) -> None:
        self.system, self.reach = problem.system, problem.reach
        self.weights, self.discount = problem.weights, problem.discount
        self.states = np.flatnonzero(self.system.lag.any(axis=0))
        self.count = len(self.system.variables)
        self.pushes = np.pad(-self.system.lag[:, self.states], ((0, len(self.reach.columns)), (0, 0)))

    def iterate(self, limit: int, *, damping: float) -> _Attempt:
        """Undamped, each rule is valued as if kept for ever; damped, for one period more each step."""
        answer = np.zeros(self.pushes.shape)
        value = np.zeros((len(self.states), len(self.states)))
        previous = change = np.inf
        recent: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=_MEMORY)
        for step in range(1, limit + 1):
            motion = answer[: self.count]
            value = self.value(motion, value, for_ever=not damping)
            best, unique = self.best_reply(motion, value)
            size = np.abs(best).max(initial=1.0)
            if not size < _HUGE:
                return _Attempt(answer, np.inf, step)
            previous, change = change, np.abs(best - answer).max(initial=0.0) / size
            if change < TOLERANCE or previous <= change < _ROUNDING * (step > 1000):
                return _Attempt(best, change, step, unique, converged=True)
            if change > _NEAR or damping or step > 500:
                recent.clear()
            recent.append((best, best - answer))
            answer = damping * answer + (1 - damping) * _extrapolated(recent)
        return _Attempt(answer, change, limit)

    def value(self, motion: np.ndarray, earlier: np.ndarray, *, for_ever: bool) -> np.ndarray:
        """V = H'(W + discount V)H over the states, by doubling; a single step of it if the sum diverges."""
        flow, own = motion.T @ self.weights @ motion, np.sqrt(self.discount) * motion[self.states]
        total, power = flow, own
        for _ in range(30 if for_ever else 0):
            more = power.T @ total @ power
            total, power = total + more, power @ power
            size = np.vdot(total, total)
            if not size < _HUGE**2:
                break
            if np.vdot(more, more) <= 1e-30 * size:
                return total
        return flow + own.T @ earlier @ own

    def best_reply(self, motion: np.ndarray, value: np.ndarray) -> tuple[np.ndarray, bool]:
        constraints = self.system.current.copy()
        constraints[:, self.states] += self.system.lead @ motion
        cost = self.weights.copy()
        cost[self.states[:, None], self.states] += self.discount * value
        rows, columns = self.reach
        conditions = np.zeros((len(self.pushes), len(self.pushes)))
        conditions[: len(constraints), : self.count] = constraints
        conditions[len(constraints) :, : self.count] = cost[columns]
        conditions[len(constraints) :, self.count :] = constraints[rows][:, columns].T
        if not np.isfinite(conditions).all():
            return np.full(self.pushes.shape, np.inf), False
        return _solve(conditions, self.pushes)


def _extrapolated(recent: Sequence[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Anderson's (1965) acceleration: the mix of recent replies whose changes cancel best."""
    if len(recent) == 1:
        return recent[0][0]
    replies, changes = np.array(recent).reshape(len(recent), 2, -1).transpose(1, 0, 2)
    mix = np.linalg.lstsq((changes[:-1] - changes[-1]).T, -changes[-1], rcond=1e-8)[0]
    return (replies[-1] + mix @ (replies[:-1] - replies[-1])).reshape(recent[0][0].shape)


def _solve(matrix: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, bool]:
    """The solution and True; or, as early steps may need, the smallest of many and False."""
    down = 1 / np.maximum(np.abs(matrix).max(axis=1, keepdims=True), 1e-8)
    across = 1 / np.maximum(np.abs(matrix * down).max(axis=0), 1e-8)
    scaled = matrix * down * across
    factors, pivots, failed = lapack.dgetrf(scaled)
    if failed or lapack.dgecon(factors, np.abs(scaled).sum(axis=0).max())[0] < _SINGULAR:
        return across[:, None] * lstsq(scaled, right * down, cond=10 * _SINGULAR)[0], False
    return across[:, None] * (lapack.dgetrs(factors, pivots, right * down)[0] if right.size else right), True
