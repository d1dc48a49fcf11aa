"""The future, one period at a time.

In each period the public meets that period's surprises and news. The shocks that deliver the conditions,
and the pushes that hold the floor, are then planned anew, so nothing moves before it is known.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qpm.analysis.forecasting import conditions, floor
from qpm.analysis.forecasting.plan import Plan
from qpm.analysis.forecasting.responses import Responses
from qpm.solver.solution import Solution

_TOLERANCE = 1e-8
_CANCELLED = 1e-9


class Scene(NamedTuple):
    """What differs between paths. The last axis of each array is the draw."""

    last_state: np.ndarray  # (n, draws)
    surprises: np.ndarray  # (periods, shocks, draws)
    targets: np.ndarray  # (conditions, draws)
    settings: np.ndarray  # (set shocks, draws)

    def only(self, draws: np.ndarray) -> Scene:
        return Scene(*(array[..., draws] for array in self))


@dataclass(frozen=True, eq=False)
class Paths:
    """Projected paths; `failed` marks those on which the floor could not be held."""

    states: np.ndarray  # (periods, n, draws)
    expected: np.ndarray  # the shocks that the first path's public expects: (periods, leads, shocks)
    pushes: np.ndarray  # and the pushes: (periods, spell, floored)
    failed: np.ndarray  # (draws,)


class Delivery(NamedTuple):
    """The conditions in force in one period: their places in the plan and in the expected path."""

    rows: list[int]
    cells: tuple[list[int], list[int]]
    gain: np.ndarray


class Projector:
    """A plan under one solution. `stderr` (periods, shocks) are the shocks' sizes in the plan's periods."""

    def __init__(self, solution: Solution, plan: Plan, stderr: np.ndarray) -> None:
        self.solution, self.plan = solution, plan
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

    def _delivery(self, now: int) -> Delivery | None:
        plan, watched = self.plan, self.plan.watched
        rows = [row for row, item in enumerate(plan.conditions) if item.known <= now < item.until]
        if not rows:
            return None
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

    def project(self, scene: Scene, *, anticipated: bool, exhaustive: bool = False) -> Paths:
        """Run every path of the scene, with a floor that is `anticipated` or held by surprises."""
        plan, state = self.plan, scene.last_state
        periods, count, draws = scene.surprises.shape
        shocks, errors = np.zeros((periods + plan.leads, count, draws)), np.zeros_like(scene.targets)
        pushes, failed = np.zeros((plan.spell, len(plan.floored), draws)), np.zeros(draws, dtype=bool)
        states, expected, pushed = [], [], []
        for now, delivery in enumerate(self._deliveries):
            self._learn(now, scene, shocks)
            window = shocks[now : now + plan.leads]
            path = self._responses.expected(state) + _effect(self.shock_news.ahead, window)
            gap = np.zeros((0, draws))
            if delivery is not None:
                gap = scene.targets[delivery.rows] - errors[delivery.rows] - path[delivery.cells]
            state = self.solution.intercept[:, None] + self.solution.transition @ state
            if plan.floored:
                pushes = np.concatenate([pushes[1:], np.zeros_like(pushes[:1])])
                self._hold_floor(now, path, gap, pushes, failed, anticipated, exhaustive)
                state += _effect(self.push_news.now, pushes)
                if delivery is not None:
                    gap -= _effect(self.push_news.ahead[delivery.cells], pushes)
            if delivery is not None:
                self._deliver(delivery, gap, window, errors, scene.targets)
            state += _effect(self.shock_news.now, window)
            states.append(state)
            expected.append(window[..., 0].copy())
            pushed.append(pushes[..., 0])
        return Paths(np.array(states), np.array(expected), np.array(pushed), failed)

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

    def _hold_floor(
        self,
        now: int,
        path: np.ndarray,
        gap: np.ndarray,
        pushes: np.ndarray,
        failed: np.ndarray,
        anticipated: bool,
        exhaustive: bool,
    ) -> None:
        """Plan the pushes anew, in place, allowing for how the conditions' shocks react to them."""
        plan, delivery, live = self.plan, self._deliveries[now], np.flatnonzero(~failed)
        count = len(plan.floored)
        rows, leads = (2 * plan.spell, plan.spell) if anticipated else (1, 1)
        levels = plan.levels[now, :rows].reshape(-1, 1)
        free = path[:rows, :count].reshape(len(levels), -1)[:, live] - levels
        response = self.push_news.ahead[:rows, :count, :leads].reshape(len(levels), -1)
        bound, planned = np.isfinite(levels[:, 0]), pushes[:leads].reshape(leads * count, -1)[:, live]
        kept = np.zeros_like(planned)

        def solve(response: np.ndarray, free: np.ndarray, bound: np.ndarray) -> np.ndarray:
            found, columns = np.zeros_like(planned), bound[: len(planned)]
            response = response[bound][:, columns]
            if anticipated:
                found[columns] = floor.anticipated_pushes(
                    response, free[bound], planned[columns], exhaustive=exhaustive
                )
            else:
                found[columns] = floor.surprise_pushes(response, free[bound])
            return found

        if delivery is not None:
            fixed = self._fixed(now, delivery, rows).reshape(-1)
            at_floor = (np.abs(fixed - levels[:, 0]) < _TOLERANCE)[: len(planned)]
            if at_floor.any():  # the floor does what it would do anyway, and the condition's shocks the rest
                kept[at_floor] = np.nan_to_num(solve(response, free, bound))[at_floor]
            reaction = (
                self.shock_news.ahead[:rows, :count].reshape(len(levels), -1) @ delivery.gain[: -len(gap)]
            )
            offset = reaction @ self.push_news.ahead[delivery.cells][:, :leads].reshape(len(gap), -1)
            response = np.where(
                np.abs(response - offset) < _CANCELLED * np.abs(response), 0.0, response - offset
            )
            free, bound = free + reaction @ gap[:, live] + response @ kept, bound & np.isnan(fixed)
        found = kept + solve(response, free, bound)
        failed[live] = np.isnan(found).any(axis=0)
        pushes[:] = 0.0
        pushes[:leads, :, live] = np.where(failed[live], 0.0, found).reshape(leads, count, len(live))

    def _fixed(self, now: int, delivery: Delivery, rows: int) -> np.ndarray:
        """The exact conditions (rows, floored) on the floored variables; NaN where there is none."""
        fixed = np.full((rows, len(self.plan.floored)), np.nan)
        for row, ahead, column in zip(delivery.rows, *delivery.cells, strict=True):
            entry = self.plan.conditions[row].entry
            if not entry.stderr and ahead < rows and column < fixed.shape[1]:
                fixed[ahead, column] = entry.value
        return fixed


def _effect(responses: np.ndarray, shocks: np.ndarray) -> np.ndarray:
    """Responses (..., leads, shocks) applied to expected shocks (leads, shocks, draws)."""
    size = shocks.shape[0] * shocks.shape[1]
    product = responses.reshape(-1, size) @ shocks.reshape(size, -1)
    return product.reshape(*responses.shape[:-2], shocks.shape[2])
