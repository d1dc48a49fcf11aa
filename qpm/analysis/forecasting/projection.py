"""The future, one period at a time.

In each period the public meets that period's surprises and news. The shocks that deliver the conditions,
and the pushes that hold the floor, are then planned anew, so nothing moves before it is known.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from qpm.analysis.evidence import Evidence
from qpm.analysis.forecasting import conditions, floor, holding
from qpm.analysis.forecasting.plan import Plan
from qpm.analysis.forecasting.responses import Responses

_TOLERANCE = 1e-8


class Scene(NamedTuple):
    """What differs between paths. The last axis of each array is the draw."""

    last_state: np.ndarray  # (n, draws)
    surprises: np.ndarray  # (periods, shocks, draws)
    targets: np.ndarray  # (conditions, draws)
    settings: np.ndarray  # (set shocks, draws)


@dataclass(frozen=True, eq=False)
class Paths:
    """Projected paths. On the `surprised` ones surprises hold the floor; on the `failed` ones nothing does."""

    states: np.ndarray  # (periods, n, draws)
    expected: np.ndarray  # the shocks that the first path's public expects: (periods, leads, shocks)
    pushes: np.ndarray  # and the pushes: (periods, spell, floored)
    surprised: np.ndarray  # (draws,)
    failed: np.ndarray  # (draws,)


@dataclass(eq=False)
class _Holding:
    """How each path's floor is being held."""

    treatment: str
    exhaustive: bool
    pushes: np.ndarray  # (spell, floored, draws)
    surprised: np.ndarray
    failed: np.ndarray


class Delivery(NamedTuple):
    """The conditions in force in one period: their places in the plan and in the expected path."""

    rows: list[int]
    cells: tuple[list[int], list[int]]
    gain: np.ndarray


class Projector:
    """A plan under the solution of `evidence`, whose last periods are the plan's."""

    def __init__(self, evidence: Evidence, plan: Plan) -> None:
        solution, stderr = evidence.solution, evidence.stderr[-len(plan.index) :]
        self.solution, self.plan = solution, plan
        self._levels = _levels_of_states(evidence, plan)
        self._responses = Responses(
            solution, plan.watched, max(plan.leads, 2 * plan.spell * bool(plan.floored))
        )
        self.shock_news = self._responses.news(solution.impact, plan.leads)
        if plan.floored:
            self.push_news = self._responses.news(
                floor.push_impact(solution, plan.floors, plan.floored), plan.spell
            )
        self._stderr = np.pad(stderr, ((0, plan.leads), (0, 0)))
        self._set = [(item.date, solution.model.shocks.index(item.entry.name)) for item in plan.settings]
        self._deliveries = [self._delivery(now) for now in range(len(plan.index))]

    def _delivery(self, now: int) -> Delivery:
        plan, watched = self.plan, self.plan.watched
        rows = [row for row, item in enumerate(plan.conditions) if item.known <= now < item.until]
        if not rows:
            return Delivery([], ([], []), np.zeros((plan.leads * self._stderr.shape[1], 0)))
        active = [plan.conditions[row] for row in rows]
        cells = [item.date - now for item in active], [watched.index(item.entry.name) for item in active]
        free = np.ones(self._stderr.shape, dtype=bool)
        for cell, item in zip(self._set, plan.settings, strict=True):
            free[cell] &= item.known > now
        window = slice(now, now + plan.leads)
        effects = self.shock_news.ahead[cells]
        return Delivery(
            rows,
            cells,
            conditions.gain(self.solution, active, effects, self._stderr[window], free[window], now),
        )

    def project(self, scene: Scene, treatment: str, *, exhaustive: bool = False) -> Paths:
        """Run every path of the scene. An `exhaustive` search for equilibria at the floor is slower."""
        plan, state = self.plan, scene.last_state
        periods, count, draws = scene.surprises.shape
        shocks, errors = np.zeros((periods + plan.leads, count, draws)), np.zeros_like(scene.targets)
        pushes, surprised = (
            np.zeros((plan.spell, len(plan.floored), draws)),
            np.full(draws, treatment == "surprise"),
        )
        held = _Holding(treatment, exhaustive, pushes, surprised, np.zeros(draws, dtype=bool))
        states, expected, pushed = [], [], []
        for now, delivery in enumerate(self._deliveries):
            self._learn(now, scene, shocks)
            window = shocks[now : now + plan.leads]
            path = self._responses.expected(state) + _effect(self.shock_news.ahead, window)
            gap = scene.targets[delivery.rows] - errors[delivery.rows] - path[delivery.cells]
            state = self.solution.intercept[:, None] + self.solution.transition @ state
            if plan.floored:
                self._hold(self._floor_problem(now, path, gap), held)
                state += _effect(self.push_news.now, held.pushes)
                gap -= _effect(self.push_news.ahead[delivery.cells], held.pushes)
            if delivery.rows:
                self._deliver(delivery, gap, window, errors, scene.targets)
            state += _effect(self.shock_news.now, window)
            states.append(state)
            expected.append(window[..., 0].copy())
            pushed.append(held.pushes[..., 0])
        return Paths(np.array(states), np.array(expected), np.array(pushed), held.surprised, held.failed)

    def _learn(self, now: int, scene: Scene, shocks: np.ndarray) -> None:
        shocks[now] += scene.surprises[now]
        for cell, item, value in zip(self._set, self.plan.settings, scene.settings, strict=True):
            if item.known <= now < item.until:
                shocks[cell] = value

    def _deliver(
        self, delivery: Delivery, gap: np.ndarray, window: np.ndarray, errors: np.ndarray, targets: np.ndarray
    ) -> None:
        """Revise the expected shocks and the errors, in place, so that the gap closes."""
        effects, count = self.shock_news.ahead[delivery.cells], len(gap)
        for _ in range(2):  # the second pass removes the rounding error of the first
            revision = delivery.gain @ gap
            shocks = revision[:-count].reshape(window.shape)
            window += shocks
            errors[delivery.rows] += revision[-count:]
            gap = gap - _effect(effects, shocks) - revision[-count:]
        missed = ~(np.abs(gap) <= _TOLERANCE * np.maximum(1, np.abs(targets[delivery.rows]))).all(axis=1)
        if missed.any():
            items = [self.plan.conditions[row] for row in np.array(delivery.rows)[missed]]
            raise conditions.undeliverable(items, self.plan.settings)

    def _floor_problem(self, now: int, path: np.ndarray, gap: np.ndarray) -> holding.FloorProblem:
        levels, delivery = self.plan.levels[now], self._deliveries[now]
        ahead, count = levels.shape
        fixed = np.full(levels.shape, np.nan)
        for row, period, column in zip(delivery.rows, *delivery.cells, strict=True):
            entry = self.plan.conditions[row].entry
            if not entry.stderr and period < ahead and column < count:
                fixed[period, column] = entry.value - levels[period, column]
        effects = self.shock_news.ahead[:ahead, :count].reshape(levels.size, -1)
        reaction = effects @ delivery.gain[: effects.shape[1]]
        response = self.push_news.ahead[:ahead, :count].reshape(levels.size, -1)
        offset = reaction @ self.push_news.ahead[delivery.cells].reshape(len(gap), response.shape[1])
        free = (path[:ahead, :count] - self._levels[now, ..., None]).reshape(levels.size, -1)
        return holding.FloorProblem(free, response, reaction @ gap, offset, fixed.ravel())

    def _hold(self, problem: holding.FloorProblem, held: _Holding) -> None:
        """Plan the pushes anew. Under "auto" a path that has no equilibrium turns to surprises for good."""
        count, draws = held.pushes.shape[1:]
        planned = np.concatenate([held.pushes[1:], np.zeros((1, count, draws))]).reshape(-1, draws)
        pushes = np.zeros_like(planned)
        if (chosen := ~held.surprised & ~held.failed).any():
            method = partial(holding.anticipated, exhaustive=held.exhaustive)
            pushes[:, chosen] = problem.part(len(problem.free), len(planned), chosen).solve(
                method, planned[:, chosen]
            )
            stuck = np.isnan(pushes).any(axis=0)
            (held.surprised if held.treatment == "auto" else held.failed)[stuck] = True
            pushes[:, stuck] = 0.0
        if (chosen := held.surprised & ~held.failed).any():
            pushes[:count, chosen] = problem.part(count, count, chosen).solve(
                holding.by_surprise, planned[:count, chosen]
            )
            held.failed |= np.isnan(pushes).any(axis=0)
        held.pushes = np.where(held.failed, 0.0, pushes).reshape(held.pushes.shape)


def _levels_of_states(evidence: Evidence, plan: Plan) -> np.ndarray:
    """The plan's floors less the means and linear trends that the filter takes out of the data."""
    apart = evidence.offsets[:, [evidence.solution.index(name) for name in plan.floored]]
    slope = apart[-1] - apart[-2:][0]
    return plan.levels - apart[-len(plan.index) :, None] - np.arange(plan.levels.shape[1])[:, None] * slope


def _effect(responses: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """Responses (..., leads, shocks) applied to expected shocks (leads, shocks, draws)."""
    size = shocks.shape[0] * shocks.shape[1]
    product = responses.reshape(-1, size) @ shocks.reshape(size, -1)
    return product.reshape(*responses.shape[:-2], shocks.shape[2])
