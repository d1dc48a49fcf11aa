"""Paths that the public foresees without end: the model's own equations, then its first-order solution."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from kalman.propagation import simulate
from kalman.start import unconditional
from qpm.errors import ModelError, SolutionError
from qpm.language.model import Model
from qpm.language.syntax.arithmetic import evaluated
from qpm.notices import without_notices
from qpm.solver.equilibrium import equilibrium
from qpm.solver.linearization.derivatives import differentiate
from qpm.solver.linearization.steady_state import linearization_point, with_derived_params
from qpm.solver.nonlinear.equations import PathEquations
from qpm.solver.nonlinear.kinks import kinks_of
from qpm.solver.nonlinear.newton import Path, solve_path, solves
from qpm.solver.nonlinear.stack import Conditions, Limit, Problem, date_text
from qpm.solver.optimal.planner import Mandate, is_linear_quadratic
from qpm.solver.optimal.ramsey import with_planner_conditions
from qpm.solver.solution import Solution

_FIRST_TAIL = 80  # periods solved beyond those that are wanted
_LONGEST_TAIL = 5120
_SETTLED = 1e-9  # the most that doubling the tail may change
_TOLERATED = 1e-6  # and the same at the longest tail


@dataclass(frozen=True, eq=False)
class Outlook:
    """What the public knows in one period. Shocks are departures from their steady values, and zero later.

    A floor's `lower` covers the first periods only. `pushes` (periods, n) are first-order effects of holding it.
    """

    state: np.ndarray  # of the period before
    shocks: np.ndarray  # (leads, shocks)
    first: Any = 0
    floors: tuple[Limit, ...] = ()
    conditions: Conditions | None = None
    pushes: np.ndarray | None = None


class Foresight:
    """Solves a model's own equations over a horizon, at whose end `solution` takes over."""

    def __init__(self, solution: Solution, equations: PathEquations | None = None) -> None:
        """`equations` may stand in for those of the solution's model."""
        model = closed(solution.model)
        with without_notices():
            self.solution = solution if model is solution.model else equilibrium(model)
            values = dict(zip(differentiate(model).inputs, linearization_point(model), strict=True))
        self.equations = equations or PathEquations(model, values)
        self._steady_shocks = np.array([values[name] for name in model.shocks])
        self._limits = file_limits(model, values)

    @cached_property
    def short_tail(self) -> int:
        """How far ahead expectations matter to one part in 10,000: enough for the draws of a fan."""
        moduli = np.abs(self.solution.roots)
        slowest = moduli[moduli > 1 + 1e-6].min(initial=np.inf)
        return int(np.clip(np.log(1e4) / np.log(slowest), 24, 2 * _FIRST_TAIL))

    def path(self, outlook: Outlook, wanted: int) -> Path:
        """The path, over a horizon so long that doubling its tail leaves the first `wanted` periods as they are."""
        reach = max(wanted, len(outlook.shocks), *(np.size(floor.lower) for floor in outlook.floors))
        tail = _FIRST_TAIL
        path = self.over(outlook, reach + tail)
        while True:
            longer = self.over(outlook, reach + 2 * tail, path)
            before, after = path.states[1 : wanted + 1], longer.states[1 : wanted + 1]
            change = np.abs(after - before) / np.maximum(1.0, 1e-3 * np.abs(after))
            path, tail = longer, 2 * tail
            if change.max() <= (_SETTLED if tail < _LONGEST_TAIL else _TOLERATED):
                return path
            if tail >= _LONGEST_TAIL:
                period, column = np.unravel_index(change.argmax(), change.shape)
                raise SolutionError(
                    f"{self.solution.model.name}: the nonlinear path does not settle. After {tail:,} periods a "
                    f"longer horizon still moves {self.solution.variables[column]} in "
                    f"{date_text(outlook.first + int(period))} by {change.max():.3g}."
                )

    def over(
        self, outlook: Outlook, periods: int, shorter: Path | None = None, *, explain: bool = True
    ) -> Path:
        """The path over so many periods, sought from the first-order one or from a `shorter` one continued."""
        problem = self._problem(outlook, periods)
        if shorter is None:
            guess = self.first_order(outlook, periods)
            return solve_path(problem, [guess, _at_rest(guess)], explain=explain)
        more = periods + 2 - len(shorter.states)
        guess = np.vstack([shorter.states, self._continued(shorter.states[-1], more)])
        binding = np.pad(shorter.binding, ((0, more), (0, 0)))
        return solve_path(problem, [guess, _at_rest(guess)], amounts=shorter.amounts, binding=binding)

    def carried_on(self, outlook: Outlook, earlier: Path) -> Path | None:
        """The path of the period before without its first period, if nothing has been learnt that changes it."""
        states, binding = earlier.states[1:], earlier.binding[1:]
        if len(binding) < len(outlook.shocks) or not solves(
            self._problem(outlook, len(binding)), states, binding
        ):
            return None
        count = len(outlook.conditions.targets) if outlook.conditions else 0
        return Path(states, np.zeros(count), earlier.lifts[1:], binding)

    def first_order(self, outlook: Outlook, periods: int) -> np.ndarray:
        """The states (periods + 2, n) that the first-order solution gives."""
        solution = self.solution
        pushes = np.zeros((periods + 1, len(outlook.state)))
        pushes[: len(outlook.shocks)] = outlook.shocks @ solution.impact.T
        if outlook.pushes is not None:
            pushes[: len(outlook.pushes)] += outlook.pushes[: len(pushes)]
        for period in reversed(range(np.flatnonzero(pushes.any(axis=1)).max(initial=0))):
            pushes[period] += solution.forward @ pushes[period + 1]
        return np.vstack(
            [outlook.state, simulate(solution.transition, pushes + solution.intercept, outlook.state)]
        )

    def _continued(self, state: np.ndarray, periods: int) -> np.ndarray:
        return simulate(self.solution.transition, np.tile(self.solution.intercept, (periods, 1)), state)

    def _problem(self, outlook: Outlook, periods: int) -> Problem:
        shocks = np.tile(self._steady_shocks, (periods, 1))
        shocks[: len(outlook.shocks)] += outlook.shocks
        floors = [
            floor._replace(
                lower=_lengthened(floor.lower, periods, -np.inf), given=_lengthened(floor.given, periods, 0.0)
            )
            for floor in outlook.floors
        ]
        solution, limits = self.solution, (*floors, *self._limits)
        return Problem(
            self.equations, outlook.state, shocks, solution.intercept, solution.transition, limits,
            outlook.conditions, outlook.first,
        )  # fmt: skip

    def unfold(self, outlook: Outlook, periods: int, *, announced: bool) -> tuple[np.ndarray, np.ndarray]:
        """The states and regimes of `periods` periods. Shocks that are not `announced` each come as a surprise."""
        if announced:
            path = self.path(outlook, periods)
            return path.states[1 : periods + 1], path.binding[:periods]
        states = np.vstack([outlook.state, np.zeros((periods, len(outlook.state)))])
        binding = np.zeros((periods, len(self.solution.model.constraints)), dtype=bool)
        news = sorted({0, *np.flatnonzero(outlook.shocks[:periods].any(axis=1)).tolist()})
        for now, until in zip(news, [*news[1:], periods], strict=True):
            struck = outlook.shocks[now : now + 1]
            path = self.path(
                replace(outlook, state=states[now], shocks=struck, first=outlook.first + now), until - now
            )
            states[now + 1 : until + 1] = path.states[1 : until - now + 1]
            binding[now:until] = path.binding[: until - now]
        return states[1:], binding


def resting_state(solution: Solution) -> np.ndarray:
    """A state on the steady path."""
    none = np.zeros_like(solution.transition)
    return unconditional(solution.transition, solution.intercept, none, solution.centre).mean


def is_exact(model: Model) -> bool:
    """Whether the first-order solution leaves nothing out."""
    straight = differentiate(model).linear and not kinks_of(model)
    return straight and (model.planner is None or is_linear_quadratic(model, model.planner))


def closed(model: Model) -> Model:
    """The model with an equation for each variable: with its planner's conditions, if it has one."""
    if model.planner is None:
        return model
    if model.planner.regime == "discretion" or isinstance(model.planner, Mandate) or kinks_of(model):
        raise ModelError(
            f"{model.name}: under optimal policy, nonlinear paths need ramsey_model and equations without kinks or "
            "bounds. Use method 'linear', or write the planner's conditions into the model."
        )
    return with_planner_conditions(with_derived_params(model), model.planner)


def file_limits(model: Model, values: dict[str, float]) -> tuple[Limit, ...]:
    """The complementarity conditions that a model's file states, at these values of its parameters."""
    limits = []
    for row, equation in enumerate(model.equations):
        if bound := equation.bound:
            lower = -np.inf if bound.lower is None else evaluated(bound.lower, values)
            upper = np.inf if bound.upper is None else evaluated(bound.upper, values)
            if not lower <= upper:
                raise ModelError(
                    f"The bounds of {bound.variable} in {equation.label} are {lower:g} and {upper:g}."
                )
            if model.log_responses:
                lower, upper = (np.log(end) if end > 0 else -np.inf for end in (lower, upper))
            limits.append(Limit(row, model.variables.index(bound.variable), lower, upper))
    return tuple(limits)


def _at_rest(path: np.ndarray) -> np.ndarray:
    """The steady path that this one ends on, traced back to its first period."""
    return path[-1] - np.outer(np.arange(len(path))[::-1], path[-1] - path[-2])


def _lengthened(first: np.ndarray | float, periods: int, later: float) -> np.ndarray:
    return np.concatenate([np.atleast_1d(first), np.full(periods, later)])[:periods]
