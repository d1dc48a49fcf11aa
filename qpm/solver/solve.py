"""From a model to its solution."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qpm.errors import InputError
from qpm.language.completeness import require_square
from qpm.language.model import Model
from qpm.solver.blanchard_kahn import solve_system
from qpm.solver.linear_form import linearize
from qpm.solver.solution import Solution
from qpm.solver.steady_state import with_derived_params


def solve(model: Model) -> Solution:
    """The model's unique stable solution, to first order; under optimal policy if its file asks for that.

    Raises `NoStableSolutionError` or `IndeterminacyError`, naming the roots, equations and variables.
    """
    if not isinstance(model, Model):
        raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
    if model.planner is not None:
        from qpm.solver.policy import solve_planner

        return solve_planner(model)
    require_square(model)
    return solve_system(with_derived_params(model), linearize(model))


def solved(model: Model | Solution) -> Solution:
    """The solution to take to the data: a model's, or the one given."""
    if not isinstance(model, Solution):
        return solve(as_observed(model) if isinstance(model, Model) else model)
    return model if as_observed(model.model) is model.model else solved(model.model)


def as_observed(model: Model) -> Model:
    """The model in logs, if its estimation command says `loglinear`."""
    return (
        replace(model, log_responses=True) if model.options.loglinear and not model.log_responses else model
    )


def solve_draws(model: Model, names: Sequence[str], theta: np.ndarray) -> list[Solution]:
    """One solution for each row of `theta`, which holds values of the parameters `names`."""

    def alone(draw: np.ndarray) -> Solution:
        return solved(model.with_params(dict(zip(names, draw, strict=True))))

    if model.planner is not None or len(theta) < 8:
        return [alone(draw) for draw in theta]
    from qpm.solver.batch import BatchSolver

    found = BatchSolver(alone(theta[0]), names).solutions(np.asarray(theta, dtype=float))
    return [solution or alone(draw) for solution, draw in zip(found, theta, strict=True)]
