"""Solving a model whose instruments a planner sets."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qpm.errors import IndeterminacyError, ModelError, NoStableSolutionError, SolutionError, notify
from qpm.language.model import Equation, Model, Planner
from qpm.solver.blanchard_kahn import solve_system
from qpm.solver.derivatives import differentiate
from qpm.solver.linear_form import LinearSystem, linearize
from qpm.solver.optimal.conditions import holding, weights_on, with_conditions, without_rows
from qpm.solver.optimal.discretion import markov_equilibrium
from qpm.solver.optimal.loss import Quadratic, evaluate, is_quadratic, quadratic
from qpm.solver.optimal.ramsey import solve_ramsey
from qpm.solver.optimal.result import OptimalPolicy
from qpm.solver.optimal.rules import own_names
from qpm.solver.optimal.structure import Reach, reach_of_policy
from qpm.solver.pencil import STABLE
from qpm.solver.solution import Solution
from qpm.solver.steady_state import with_derived_params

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
    model = with_derived_params(model)
    discount = checked_discount(evaluate(plan.discount, model.params, "The planner's discount factor"))
    if plan.regime != "discretion" and not plan.rules and not is_linear_quadratic(model, plan):
        return solve_ramsey(model, plan, discount)
    whole = with_own_rules(model)
    loss = _to_minimise(quadratic(plan.objective, whole), model)
    own, rules = linearize(whole), range(len(model.equations), len(whole.equations))
    system = holding(without_rows(own, rules), loss.terms)
    weights = weights_on(system, loss)
    weighed = np.array(system.variables)[weights[0].any(axis=0) | (weights[1] != 0)]
    reach = reach_of_policy(system, plan.instruments, weighed.tolist())
    if plan.regime == "discretion":
        full, solution = _under_discretion(model, system, reach, weights, discount, plan.max_iterations)
    else:
        full = with_conditions(system, reach, weights, discount)
        solution = _under_commitment(model, full)

    places = [system.variables.index(name) for name in plan.instruments]
    deviation = _deviation(
        full, solution, len(system.current) + np.searchsorted(reach.columns, places), places
    )
    shocks = own_names(whole, rules, model.shocks) if plan.deviations else []
    if plan.deviations:
        if not shocks or deviation is None:
            raise ModelError(
                f"deviations=True needs a shock that is in the policy rule of {model.name} alone."
            )
        pushes = np.linalg.lstsq(
            own.current[rules][:, places], -own.shock[rules] * np.isin(model.shocks, shocks)
        )[0]
        solution = replace(solution, impact=solution.impact + deviation @ pushes)
    kept = (
        (np.arange(len(full.variables)) < len(system.variables))
        | full.lead.any(axis=0)
        | full.lag.any(axis=0)
    )
    return OptimalPolicy(
        **vars(_restricted(solution, kept)),
        regime=plan.regime,
        instruments=plan.instruments,
        discount=discount,
        objective=loss,
        rule_shocks=tuple(shocks),
        deviation=None if deviation is None else deviation[kept],
        fresh=tuple(range(len(system.variables), kept.sum())) if plan.regime == "commitment" else (),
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
            f"{len(plan.instruments)} instrument(s). A planner's model leaves out one equation for each instrument."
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


def _under_commitment(model: Model, full: LinearSystem) -> Solution:
    try:
        return solve_system(model, full)
    except (SolutionError, np.linalg.LinAlgError) as failure:
        kind = type(failure) if isinstance(failure, SolutionError) else SolutionError
        raise kind(
            f"{model.name} has no unique stable plan under commitment. Check that the instruments can stabilise the "
            "model and that each matters to the loss, and use a discount factor below 1 if there are unit roots.\n"
            + str(failure).partition("\nA common cause")[0]
        ) from None


def _under_discretion(
    model: Model,
    system: LinearSystem,
    reach: Reach,
    weights: tuple[np.ndarray, np.ndarray],
    discount: float,
    max_iterations: int,
) -> tuple[LinearSystem, Solution]:
    count = len(system.variables)
    answer = markov_equilibrium(system, reach, weights[0], discount, max_iterations)
    full = with_conditions(system, reach, weights, discount, answer[:count])
    present = full.current + full.lead @ np.pad(answer, ((0, 0), (0, len(reach.rows))))
    responses = -np.linalg.solve(present, np.hstack([full.lag, full.lead, full.shock]))
    transition, forward, impact = np.split(responses, [len(present), 2 * len(present)], axis=1)
    if found := _largest_root(transition, np.arange(count), system, above=STABLE):
        raise NoStableSolutionError(
            f"{model.name} is explosive under discretion: {found}. Give it weight in the loss, if policy can move it."
        )
    if found := _largest_root(forward, np.setdiff1d(range(count), reach.columns), system, above=1 / STABLE):
        raise IndeterminacyError(
            f"{model.name} is indeterminate in a block that policy cannot move: {found}."
        )
    intercept = _intercept(model, present + full.lead, full.constant)
    sizes = (full.stderr, full.correlation, full.centre)
    return full, Solution(model, full.variables, intercept, transition, impact, forward, *sizes)


def _largest_root(matrix: np.ndarray, among: np.ndarray, system: LinearSystem, *, above: float) -> str:
    roots, vectors = np.linalg.eig(matrix[np.ix_(among, among)])
    if np.abs(roots).max(initial=0.0) <= above:
        return ""
    largest = np.abs(roots).argmax()
    name = system.variables[among[np.abs(vectors[:, largest]).argmax()]].partition("(")[0]
    return f"a root of modulus {abs(roots[largest]):.4g} moves mainly {name}"


def _intercept(model: Model, at_rest: np.ndarray, constant: np.ndarray) -> np.ndarray:
    if not constant.any():
        return np.zeros(len(constant))
    try:
        intercept = -np.linalg.solve(at_rest, constant)
    except np.linalg.LinAlgError:
        intercept = np.full(len(constant), np.inf)
    if not np.abs(intercept).max() < 1e12 * np.abs(constant).max():
        raise SolutionError(f"{model.name} has no steady state under discretion with this loss.")
    return intercept


def _deviation(
    full: LinearSystem, solution: Solution, rows: np.ndarray, places: list[int]
) -> np.ndarray | None:
    """Shocks to the instruments' own conditions, scaled so that each moves one instrument by 1."""
    moves = np.linalg.solve(
        full.current + full.lead @ solution.transition, np.eye(len(full.current))[:, rows]
    )
    if not places or np.linalg.svdvals(moves[places]).min() < 1e-12 * np.abs(moves).max():
        return None
    return moves @ np.linalg.inv(moves[places])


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
