"""From a model to its solution."""

from collections.abc import Sequence

import numpy as np

from qpm.errors import InputError
from qpm.language.model import Model
from qpm.solver.equilibrium import as_observed, equilibria, equilibrium
from qpm.solver.solution import Solution


def solve(model: Model) -> Solution:
    """Return the unique stable `Solution` of `model`, to first order; under optimal policy if its file asks for that.

    Raises `NoStableSolutionError` or `IndeterminacyError`, naming the roots, equations and variables.
    """
    if not isinstance(model, Model):
        raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
    if model.planner is not None:
        from qpm.solver.optimal.planner import solve_planner

        return solve_planner(model)
    return equilibrium(model)


def solved(model: Model | Solution) -> Solution:
    """The solution to take to the data: a model's, or the one given."""
    if not isinstance(model, Solution):
        return solve(as_observed(model) if isinstance(model, Model) else model)
    return model if as_observed(model.model) is model.model else solved(model.model)


def solve_draws(model: Model, names: Sequence[str], theta: np.ndarray) -> list[Solution]:
    """One solution for each row of `theta`, which holds values of the parameters `names`."""
    return equilibria(model, names, theta, solve)
