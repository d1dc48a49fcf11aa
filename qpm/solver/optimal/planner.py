"""Solving a model whose instruments a planner sets."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qpm.errors import ModelError
from qpm.language.completeness import require_values
from qpm.language.model import Equation, Model, Planner
from qpm.notices import notify
from qpm.solver.linearization.derivatives import differentiate
from qpm.solver.linearization.linear_form import LinearSystem, linearize
from qpm.solver.linearization.steady_state import with_derived_params
from qpm.solver.optimal.conditions import Problem, holding, linear_problem, without_rows
from qpm.solver.optimal.loss import Quadratic, evaluate, is_quadratic, quadratic
from qpm.solver.optimal.ramsey import solve_ramsey
from qpm.solver.optimal.regimes import under_commitment, under_discretion
from qpm.solver.optimal.result import OptimalPolicy
from qpm.solver.optimal.rules import own_names
from qpm.solver.solution import Solution

MAX_ITERATIONS = 10_000


@dataclass(frozen=True)
class Mandate(Planner):
    """A planner put in the place of a model's own `rules`, which still fix where the model is linearised."""

    rules: tuple[Equation, ...] = ()
    deviations: bool = False
    max_iterations: int = MAX_ITERATIONS


def with_own_rules(model: Model) -> Model:
    """The model without its planner, and with any rules that were dropped for it, now last."""
    rules = model.planner.rules if isinstance(model.planner, Mandate) else ()
    return replace(model, equations=(*model.equations, *rules), planner=None)


def solve_planner(model: Model) -> OptimalPolicy:
    """The solution under `model.planner`."""
    assert model.planner is not None
    plan = Mandate(**vars(model.planner))
    _check_counts(model, plan)
    require_values(model)
    model = with_derived_params(model)
    discount = checked_discount(evaluate(plan.discount, model.params, "The planner's discount factor"))
    if plan.regime != "discretion" and not plan.rules and not is_linear_quadratic(model, plan):
        return solve_ramsey(model, plan, discount)
    return _solve_linear(model, plan, discount)


def _solve_linear(model: Model, plan: Mandate, discount: float) -> OptimalPolicy:
    whole = with_own_rules(model)
    rules = range(len(model.equations), len(whole.equations))
    loss = _to_minimise(quadratic(plan.objective, whole), model)
    own = holding(linearize(whole), loss.terms)
    problem = linear_problem(without_rows(own, rules), loss, plan.instruments, discount)
    if plan.regime == "discretion":
        full, solution = under_discretion(model, problem, _resting_point(own), plan.max_iterations)
    else:
        full, solution = under_commitment(model, problem)
    deviation = _deviation(problem, full, solution)
    shocks = own_names(whole, rules, model.shocks) if plan.deviations else []
    if plan.deviations:
        if not shocks or deviation is None:
            raise ModelError(f"deviations=True needs a shock that is in {model.name}'s policy rule alone.")
        pushes = -own.shock[rules] * np.isin(model.shocks, shocks)
        departures = np.linalg.lstsq(own.current[rules][:, problem.instruments], pushes)[0]
        solution = replace(solution, impact=solution.impact + deviation @ departures)
    kept = np.asarray(full.lead.any(axis=0) | full.lag.any(axis=0))
    kept[: len(own.variables)] = True
    return OptimalPolicy(
        **vars(_restricted(solution, kept)),
        regime=plan.regime,
        instruments=plan.instruments,
        discount=discount,
        objective=loss,
        dropped=tuple(rule.title for rule in plan.rules),
        rule_shocks=tuple(shocks),
        deviation=None if deviation is None else deviation[kept],
        fresh=tuple(range(len(own.variables), kept.sum())) if plan.regime == "commitment" else (),
    )


def checked_discount(discount: float) -> float:
    if not isinstance(discount, int | float | np.number) or not 0 < discount <= 1:
        raise ModelError(f"The discount factor must be above 0 and at most 1, not {discount!r}.")
    return float(discount)


def _check_counts(model: Model, plan: Planner) -> None:
    free = len(model.variables) - len(model.equations)
    if free < 1 or (plan.instruments and len(plan.instruments) != free):
        raise ModelError(
            f"{model.name} has {len(model.equations)} equations for {len(model.variables)} variables, and "
            f"{len(plan.instruments)} instrument(s). A planner's model leaves out one equation for each."
        )


def is_linear_quadratic(model: Model, plan: Planner) -> bool:
    return differentiate(model).linear and is_quadratic(plan.objective, model)


def _to_minimise(loss: Quadratic, model: Model) -> Quadratic:
    """A file may give welfare in place of a loss: the conditions are the same."""
    rises, falls = loss.curvature
    if not rises and not falls:
        raise ModelError(f"The loss of {model.name} gives no weight to the square of any variable.")
    if rises and falls:
        notify(
            f"{model.name}: the planner's objective is not convex, so its conditions may not give an optimum."
        )
    return loss.minimised


def _resting_point(system: LinearSystem) -> np.ndarray:
    """The steady state nearest to the file's; with drifting levels, the point nearest to being one."""
    at_rest = system.lead + system.current + system.lag
    centre = np.zeros(len(system.variables)) if system.centre is None else system.centre
    return centre - np.linalg.lstsq(at_rest, at_rest @ centre + system.constant, rcond=1e-10)[0]


def _deviation(problem: Problem, full: LinearSystem, solution: Solution) -> np.ndarray | None:
    """Shocks to the instruments' own conditions, scaled so that each moves one instrument by 1."""
    rows = len(problem.system.current) + np.searchsorted(problem.reach.columns, problem.instruments)
    present = full.current + full.lead @ solution.transition
    moves = np.linalg.solve(present, np.eye(len(present))[:, rows])
    own = moves[problem.instruments]
    if not own.size or np.linalg.svdvals(own).min() < 1e-12 * np.abs(moves).max():
        return None
    return moves @ np.linalg.inv(own)


def _restricted(solution: Solution, kept: np.ndarray) -> Solution:
    """The solution without the multipliers that carry nothing from one period to another."""
    return replace(
        solution,
        variables=tuple(np.array(solution.variables)[kept].tolist()),
        intercept=solution.intercept[kept],
        transition=solution.transition[np.ix_(kept, kept)],
        impact=solution.impact[kept],
        forward=solution.forward[np.ix_(kept, kept)],
        centre=None if solution.centre is None else solution.centre[kept],
    )
