"""A forecast's future on the model's own equations.

In each period the linear method plans first. Its shocks and pushes are the guess from which Newton's method
sets out, and its mix of shocks is the one that delivers the conditions. So the two methods take the same
judgment, and on a linear model the guess is the answer.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qpm.analysis.forecasting.floor.bound import push_impact
from qpm.analysis.forecasting.plan import Plan
from qpm.analysis.forecasting.projection import Holding, Projector
from qpm.analysis.history.information import InformationSet
from qpm.errors import InputError, SolutionError
from qpm.solver.linearization.branches import margins
from qpm.solver.linearization.linear_form import linearize
from qpm.solver.nonlinear.foresight import Foresight, Outlook, is_exact
from qpm.solver.nonlinear.newton import Path
from qpm.solver.nonlinear.stack import Conditions, Limit

_BELOW = 1e-8


class NonlinearProjector(Projector):
    """A plan on the equations of the model that `evidence` solves.

    The mean path, which is the exhaustive one, raises an error where no path is found. A draw is marked as failed.
    """

    def __init__(self, evidence: InformationSet, plan: Plan) -> None:
        super().__init__(evidence, plan)
        solution = self.solution
        # A planner's conditions for linear equations are linear, and are in the solution already.
        self._foresight = None if solution.model.planner and is_exact(solution.model) else Foresight(solution)
        self._earlier: Path | None = None
        self._floors: list[Limit] = []
        if plan.floored and self._foresight:
            if solution.model.planner:
                raise InputError("A floor under optimal policy in nonlinear equations needs method 'linear'.")
            self._push_impact = push_impact(solution, plan.floors, plan.floored)
            system = linearize(self._foresight.solution.model)
            # A push leaves a residual in one equation alone.
            residuals = (system.lead @ solution.transition + system.current) @ self._push_impact
            for name, residual in zip(plan.floored, residuals.T, strict=True):
                row = int(np.abs(residual).argmax())
                self._floors.append(Limit(row, solution.index(name), -np.inf, scale=residual[row]))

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
        if self._foresight is None:
            return super().advance(now, state, window, errors, targets, held)
        rows = self.deliveries[now].rows
        if held.exhaustive and now and self._earlier:
            planned = np.concatenate([held.pushes[1:, :, 0], 0 * held.pushes[:1, :, 0]])
            wanted = targets[rows, 0] - errors[rows, 0]
            outlook = self._outlook(now, state[:, 0], window[..., 0], wanted, planned, held.surprised[0])
            if path := self._foresight.carried_on(outlook, self._earlier):
                self._earlier, held.pushes = path, planned[..., None]
                return path.states[1, :, None]

        following = super().advance(now, state, window, errors, targets, held)
        for draw in np.flatnonzero(~held.failed).tolist():
            known = state[:, draw], window[..., draw], targets[rows, draw] - errors[rows, draw]
            try:
                path = self._with_floor_held(now, known, held, draw)
            except SolutionError:
                if held.exhaustive:
                    raise
                path = None
            if path is None:
                held.failed[draw] = True
                continue
            revision = self.deliveries[now].gain @ path.amounts
            window[..., draw] += revision[: window[..., draw].size].reshape(window.shape[:2])
            errors[rows, draw] += revision[window[..., draw].size :]
            held.pushes[..., draw] = (
                path.lifts[: self.plan.spell, : len(self._floors)] if self._floors else 0.0
            )
            following[:, draw], self._earlier = path.states[1], path
        return following

    def _with_floor_held(
        self, now: int, known: tuple[np.ndarray, np.ndarray, np.ndarray], held: Holding, draw: int
    ) -> Path | None:
        """One draw's path, or None if no foreseen floor is left in time. Under "auto" surprises then take over."""
        pushes = held.pushes[..., draw]
        if self._floors and not held.surprised[draw]:
            try:
                path = self._solve(self._outlook(now, *known, pushes, False), now, held.exhaustive)
                if self._clears_floor(path, now):
                    return path
            except SolutionError:
                if held.treatment != "auto":
                    raise
            if held.treatment != "auto":
                return None
            held.surprised[draw], pushes = True, 0 * pushes
        return self._solve(self._outlook(now, *known, pushes, True), now, held.exhaustive)

    def _solve(self, outlook: Outlook, now: int, exhaustive: bool) -> Path:
        assert self._foresight is not None
        if exhaustive:
            return self._foresight.path(outlook, len(self.plan.index) - now)
        reach = max(len(outlook.shocks), self.plan.spell * bool(self._floors))
        return self._foresight.over(outlook, reach + self._foresight.short_tail, explain=False)

    def _clears_floor(self, path: Path, now: int) -> bool:
        """Whether the path stays above the floor, unaided, after the longest spell."""
        later = path.states[1:, [floor.column for floor in self._floors]][
            self.plan.spell : len(self.levels[now])
        ]
        return bool((later >= self.levels[now, self.plan.spell :][: len(later)] - _BELOW).all())

    def _outlook(
        self,
        now: int,
        state: np.ndarray,
        shocks: np.ndarray,
        wanted: np.ndarray,
        pushes: np.ndarray,
        surprised: bool,
    ) -> Outlook:
        outlook = Outlook(
            state, shocks, self.plan.index[now], conditions=self._conditions(now, shocks, wanted)
        )
        if not self._floors:
            return outlook
        floors = tuple(
            self._floor(now, place, pushes[:, place], surprised) for place in range(len(self._floors))
        )
        return replace(outlook, floors=floors, pushes=pushes @ self._push_impact.T)

    def _conditions(self, now: int, shocks: np.ndarray, wanted: np.ndarray) -> Conditions | None:
        delivery = self.deliveries[now]
        if not delivery.rows:
            return None
        entries = [self.plan.conditions[row].entry for row in delivery.rows]
        return Conditions(
            periods=np.array(delivery.cells[0]),
            columns=np.array([self.solution.index(entry.name) for entry in entries]),
            targets=wanted,
            shock_moves=delivery.gain[: shocks.size].reshape(*shocks.shape, -1),
            error_moves=delivery.gain[shocks.size :],
            labels=tuple(f"the condition {entry}" for entry in entries),
        )

    def _floor(self, now: int, place: int, pushes: np.ndarray, surprised: bool) -> Limit:
        """The floor in the periods in which pushes may hold it. Where a condition dictates the value, they stay."""
        assert self._foresight is not None
        floor, periods = self._floors[place], 1 if surprised else self.plan.spell
        lower, given = self.levels[now, :periods, place].copy(), np.zeros(periods)
        equations = self._foresight.solution.model.equations
        holds_itself = floor.row < len(equations) and bool(margins(equations[floor.row].residual))
        for row in self.deliveries[now].rows:
            entry, ahead = self.plan.conditions[row].entry, self.plan.conditions[row].date - now
            if entry.name == self.plan.floored[place] and not entry.stderr and ahead < periods:
                lower[ahead], given[ahead] = -np.inf, 0.0 if holds_itself else pushes[ahead]
        return floor._replace(lower=lower, given=given)
