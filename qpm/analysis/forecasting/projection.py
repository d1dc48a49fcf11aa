"""The future, one period at a time.

In each period the public meets that period's surprises and news. The shocks that deliver the conditions,
and the pushes that hold the floor, are then planned anew, so nothing moves before it is known.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from qpm.analysis.forecasting import conditions
from qpm.analysis.forecasting.expectations import Expectations
from qpm.analysis.forecasting.floor import bound as floor
from qpm.analysis.forecasting.floor import holding
from qpm.analysis.forecasting.plan import Plan
from qpm.analysis.history.information import InformationSet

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
class Holding:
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
    ahead: np.ndarray  # `News.ahead` of the shocks, as far as the public believes in them


class Projector:
    """A plan under the solution of `evidence`, whose last periods are the plan's."""

    def __init__(self, evidence: InformationSet, plan: Plan) -> None:
        solution, stderr = evidence.solution, evidence.stderr[-len(plan.index) :]
        self.solution, self.plan = solution, plan
        self.levels = _levels_of_states(evidence, plan)
        self._expectations = Expectations(
            solution, plan.watched, max(plan.leads, 2 * plan.spell * bool(plan.floored))
        )
        self.shock_news = self._expectations.news(solution.impact, plan.leads)
        self._doubted_news = {
            credibility: self._expectations.news(solution.impact, plan.leads, credibility)
            for credibility in {item.entry.credibility for item in plan.doubted}
        }
        self._credibility = plan.credibility(solution.model.shocks)
        if plan.floored:
            self.push_news = self._expectations.news(
                floor.push_impact(solution, plan.floors, plan.floored), plan.spell
            )
        self._stderr = np.pad(stderr, ((0, plan.leads), (0, 0)))
        self._set = [(item.date, solution.model.shocks.index(item.entry.name)) for item in plan.settings]
        self.deliveries = [self._delivery(now) for now in range(len(plan.index))]

    def _delivery(self, now: int) -> Delivery:
        plan, watched = self.plan, self.plan.watched
        rows = [row for row, item in enumerate(plan.conditions) if item.known <= now < item.until]
        ahead = self._believed_news(now)
        if not rows:
            return Delivery([], ([], []), np.zeros((plan.leads * self._stderr.shape[1], 0)), ahead)
        active = [plan.conditions[row] for row in rows]
        cells = [item.date - now for item in active], [watched.index(item.entry.name) for item in active]
        free = np.ones(self._stderr.shape, dtype=bool)
        for cell, item in zip(self._set, plan.settings, strict=True):
            free[cell] &= item.known > now
        window = slice(now, now + plan.leads)
        gain = conditions.gain(self.solution, active, ahead[cells], self._stderr[window], free[window], now)
        return Delivery(rows, cells, gain, ahead)

    def _believed_news(self, now: int) -> np.ndarray:
        ahead = self.shock_news.ahead
        for credibility, news in self._doubted_news.items():
            ahead = np.where(self._credibility[now : now + self.plan.leads] == credibility, news.ahead, ahead)
        return ahead

    def believed(self, now: int, window: np.ndarray) -> np.ndarray:
        """What the public expects of the shocks (leads, shocks, draws) that are planned from `now` on."""
        if not self._doubted_news:
            return window
        leads = np.arange(len(window))[:, None]
        return window * (self._credibility[now : now + len(window)] ** leads)[..., None]

    def project(self, scene: Scene, treatment: str, *, exhaustive: bool = False) -> Paths:
        """Run every path of the scene. An `exhaustive` search for equilibria at the floor is slower."""
        plan, state = self.plan, scene.last_state
        periods, count, draws = scene.surprises.shape
        shocks, errors = np.zeros((periods + plan.leads, count, draws)), np.zeros_like(scene.targets)
        pushes, surprised = (
            np.zeros((plan.spell, len(plan.floored), draws)),
            np.full(draws, treatment == "surprise"),
        )
        held = Holding(treatment, exhaustive, pushes, surprised, np.zeros(draws, dtype=bool))
        states, expected, pushed = [], [], []
        for now in range(periods):
            self._learn(now, scene, shocks)
            window = shocks[now : now + plan.leads]
            state = self.advance(now, state, window, errors, scene.targets, held)
            states.append(state)
            expected.append(self.believed(now, window[..., :1])[..., 0].copy())
            pushed.append(held.pushes[..., 0].copy())
        return Paths(np.array(states), np.array(expected), np.array(pushed), held.surprised, held.failed)

    def advance(
        self,
        now: int,
        state: np.ndarray,
        window: np.ndarray,
        errors: np.ndarray,
        targets: np.ndarray,
        held: Holding,
    ) -> np.ndarray:
        """The state of period `now`, from the last one. Revises `window`, `errors` and `held` in place."""
        delivery = self.deliveries[now]
        following = self.solution.intercept[:, None] + self.solution.transition @ state
        if delivery.rows or self.plan.floored:
            path = self._expectations.expected(state) + _effect(delivery.ahead, window)
            gap = targets[delivery.rows] - errors[delivery.rows] - path[delivery.cells]
        if self.plan.floored:
            self._hold(self._floor_problem(now, path, gap), held)
            following += _effect(self.push_news.now, held.pushes)
            gap -= _effect(self.push_news.ahead[delivery.cells], held.pushes)
        if delivery.rows:
            self._deliver(delivery, gap, window, errors, targets)
        return following + _effect(self.shock_news.now, self.believed(now, window))

    def _learn(self, now: int, scene: Scene, shocks: np.ndarray) -> None:
        shocks[now] += scene.surprises[now]
        for cell, item, value in zip(self._set, self.plan.settings, scene.settings, strict=True):
            if item.known <= now < item.until:
                shocks[cell] = value

    def _deliver(
        self, delivery: Delivery, gap: np.ndarray, window: np.ndarray, errors: np.ndarray, targets: np.ndarray
    ) -> None:
        """Revise the expected shocks and the errors, in place, so that the gap closes."""
        effects, count = delivery.ahead[delivery.cells], len(gap)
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
        levels, delivery = self.plan.levels[now], self.deliveries[now]
        ahead, count = levels.shape
        response = self.push_news.ahead[:ahead, :count].reshape(levels.size, -1)
        free = (path[:ahead, :count] - self.levels[now, ..., None]).reshape(levels.size, -1)
        if not delivery.rows:
            return holding.FloorProblem(free, response)
        fixed = np.full(levels.shape, np.nan)
        for row, period, column in zip(delivery.rows, *delivery.cells, strict=True):
            entry = self.plan.conditions[row].entry
            if not entry.stderr and period < ahead and column < count:
                fixed[period, column] = entry.value - levels[period, column]
        effects = delivery.ahead[:ahead, :count].reshape(levels.size, -1)
        reaction = effects @ delivery.gain[: effects.shape[1]]
        offset = reaction @ self.push_news.ahead[delivery.cells].reshape(len(gap), response.shape[1])
        return holding.FloorProblem(free, response, reaction @ gap, offset, fixed.ravel())

    def _hold(self, problem: holding.FloorProblem, held: Holding) -> None:
        """Plan the pushes anew. Under "auto" a path that has no equilibrium turns to surprises for good."""
        count, draws = held.pushes.shape[1:]
        if problem.shift is None and not held.pushes.any() and problem.free.min() >= 0:
            return  # every path stays clear of the floor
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


def _levels_of_states(evidence: InformationSet, plan: Plan) -> np.ndarray:
    """The plan's floors less the means and linear trends that the filter takes out of the data."""
    apart = evidence.offsets[:, [evidence.solution.index(name) for name in plan.floored]]
    slope = apart[-1] - apart[-2:][0]
    return plan.levels - apart[-len(plan.index) :, None] - np.arange(plan.levels.shape[1])[:, None] * slope


def _effect(responses: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """Responses (..., leads, shocks) applied to expected shocks (leads, shocks, draws)."""
    size = shocks.shape[0] * shocks.shape[1]
    product = responses.reshape(-1, size) @ shocks.reshape(size, -1)
    return product.reshape(*responses.shape[:-2], shocks.shape[2])
