"""The solution of a model whose own equations say what policy does."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from qpm.errors import SolutionError
from qpm.language.completeness import listed
from qpm.language.model import Model
from qpm.language.structure import require_square
from qpm.notices import notify
from qpm.solver.blanchard_kahn import solve_system
from qpm.solver.linearization.derivatives import ACCEPTED, differentiate
from qpm.solver.linearization.linear_form import linearize
from qpm.solver.linearization.other_branches import differences, steady_states
from qpm.solver.linearization.steady_state import steady_path, with_derived_params
from qpm.solver.solution import Solution

_FEWEST_FOR_A_BATCH = 8  # below this, setting the batched solver up costs more than it saves


def equilibrium(model: Model) -> Solution:
    """The unique stable solution, to first order, of a model without a planner."""
    require_square(model)
    try:
        solution = _first_order(model)
    except SolutionError:
        if (elsewhere := _on_another_branch(model)) is None:
            raise
        return elsewhere
    if model.steady.levels and differentiate(model).linear:
        _notice_unmet_levels(solution)
    return solution


def _first_order(model: Model) -> Solution:
    return solve_system(with_derived_params(model), linearize(model))


def _on_another_branch(model: Model) -> Solution | None:
    """The solution at another steady state that a kink allows. Its model holds that state as its guesses."""
    for candidate, found in steady_states(model):
        try:
            solution = _first_order(candidate)
        except SolutionError:
            continue
        try:
            first = steady_path(model)
        except SolutionError:  # the search had found none, so there was nothing to choose
            return solution
        if names := differences(model, found, first)[:3]:
            here, there = (
                ", ".join(f"{n} = {round(s.values[n], 6) + 0:g}" for n in names) for s in (found, first)
            )
            notify(
                f"{model.name} has more than one steady state, because of a kink. The one with {here} is used: "
                f"at the one with {there} it has no unique stable solution."
            )
        return solution
    return None


def _notice_unmet_levels(solution: Solution) -> None:
    """A linear model is solved without its steady state, so a level can be fixed only where it is free."""
    model, levels = solution.model, solution.steady_state
    if unmet := [name for name, level in model.steady.levels.items() if abs(levels[name] - level) > ACCEPTED]:
        notify(
            f"{model.name}: the steady state of {listed(unmet)} follows from the parameters, so the fixed level "
            "is not used. Free a parameter for each."
        )


def as_observed(model: Model) -> Model:
    """The model in logs, if its estimation command says `loglinear`."""
    if model.options.loglinear and not model.log_responses:
        return replace(model, log_responses=True)
    return model


def equilibria(
    model: Model, names: Sequence[str], theta: np.ndarray, solver: Callable[[Model], Solution] = equilibrium
) -> list[Solution]:
    """One solution for each row of `theta`, which holds values of the parameters `names`.

    `solver` takes the draws that cannot be solved in a batch.
    """

    def alone(draw: np.ndarray) -> Solution:
        return solver(as_observed(model.with_params(dict(zip(names, draw, strict=True)))))

    if model.planner is not None or len(theta) < _FEWEST_FOR_A_BATCH:
        return [alone(draw) for draw in theta]
    from qpm.solver.batched.availability import batch_solutions

    found = batch_solutions(alone(theta[0]), names, np.asarray(theta, dtype=float))
    return [solution or alone(draw) for solution, draw in zip(found, theta, strict=True)]
