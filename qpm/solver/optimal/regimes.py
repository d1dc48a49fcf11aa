"""The solution of a linear-quadratic problem under each regime, with the system that it solves."""

from __future__ import annotations

import numpy as np

from qpm.errors import IndeterminacyError, NoStableSolutionError, SolutionError
from qpm.language.model import Model
from qpm.notices import notify
from qpm.solver.blanchard_kahn import solve_system
from qpm.solver.linearization.linear_form import LinearSystem
from qpm.solver.optimal.conditions import Problem, with_conditions
from qpm.solver.optimal.discretion import markov_equilibrium
from qpm.solver.pencil import LARGEST_STABLE_ROOT
from qpm.solver.solution import Solution


def under_commitment(model: Model, problem: Problem) -> tuple[LinearSystem, Solution]:
    full = with_conditions(problem)
    try:
        return full, solve_system(model, full)
    except (SolutionError, np.linalg.LinAlgError) as failure:
        kind = type(failure) if isinstance(failure, SolutionError) else SolutionError
        raise kind(
            f"{model.name} has no unique stable plan under commitment. Check that the instruments can "
            "stabilise the model and that each matters to the loss. With unit roots, the discount factor "
            "must be below 1.\n" + str(failure).partition("\nA common cause")[0]
        ) from None


def under_discretion(
    model: Model, problem: Problem, rest: np.ndarray, max_iterations: int
) -> tuple[LinearSystem, Solution]:
    """`rest` is the steady state to keep, should the loss leave a level open."""
    system, reach = problem.system, problem.reach
    count = len(system.variables)
    answer = markov_equilibrium(problem, max_iterations)
    full = with_conditions(problem, answer[:count])
    present = full.current + full.lead @ np.pad(answer, ((0, 0), (0, len(reach.rows))))
    responses = -np.linalg.solve(present, np.column_stack([full.lag, full.lead, full.shock, full.constant]))
    transition, forward, impact, push = np.split(responses, [len(present), 2 * len(present), -1], axis=1)
    if found := _largest_root(transition, np.arange(count), system, above=LARGEST_STABLE_ROOT):
        advice = "Give it weight in the loss, if policy can move it."
        raise NoStableSolutionError(f"{model.name} is explosive under discretion: {found}. {advice}")
    if found := _largest_root(
        forward, np.setdiff1d(range(count), reach.columns), system, above=1 / LARGEST_STABLE_ROOT
    ):
        raise IndeterminacyError(
            f"{model.name} is indeterminate in a block that policy cannot move: {found}."
        )
    rest = np.pad(rest, (0, len(reach.rows)))
    intercept = _intercept(model, transition, forward, push[:, 0], rest)
    sizes = (full.stderr, full.correlation, full.centre)
    return full, Solution(model, full.variables, intercept, transition, impact, forward, *sizes)


def _largest_root(matrix: np.ndarray, among: np.ndarray, system: LinearSystem, *, above: float) -> str:
    roots, vectors = np.linalg.eig(matrix[np.ix_(among, among)])
    if np.abs(roots).max(initial=0.0) <= above:
        return ""
    largest = np.abs(roots).argmax()
    name = system.variables[among[np.abs(vectors[:, largest]).argmax()]].partition("(")[0]
    return f"a root of modulus {abs(roots[largest]):.4g} moves mainly {name}"


def _intercept(
    model: Model, transition: np.ndarray, forward: np.ndarray, push: np.ndarray, rest: np.ndarray
) -> np.ndarray:
    """Solve c = push + forward c. If `forward` has a unit root many do: take the nearest to keeping `rest`."""
    usual = rest - transition @ rest
    if not push.any() and not usual.any():
        return usual
    summed = np.eye(len(forward)) - forward
    missing = push - summed @ usual
    open_levels = int((np.abs(np.linalg.eigvals(summed)) < LARGEST_STABLE_ROOT - 1).sum())
    if not open_levels:
        return usual + np.linalg.solve(summed, missing)
    left, sizes, right = np.linalg.svd(summed)
    rank = len(sizes) - min(open_levels, int((sizes < 1e-6).sum()))
    if np.abs(missing @ left[:, rank:]).max(initial=0.0) > 1e-7 * max(
        np.abs(push).max(), np.abs(usual).max()
    ):
        raise SolutionError(
            f"{model.name} has no steady state under discretion: no level of the variables meets this loss's "
            "targets. Check that the targets agree with the model's own steady state."
        )
    levels = np.linalg.lstsq(np.eye(len(transition)) - transition, right[rank:].T, rcond=1e-9)[0]
    moved = np.abs(levels[: len(model.variables)]).max(axis=1, initial=0.0)
    if names := [
        name for name, size in zip(model.variables, moved, strict=True) if size > 1e-3 * moved.max()
    ]:
        notify(
            f"Under discretion this loss leaves open the steady state of {', '.join(names)}. "
            "The one nearest to the model's own is used; responses do not depend on it."
        )
    return usual + (missing @ left[:, :rank] / sizes[:rank]) @ right[:rank]
