"""Commitment in a nonlinear model, or for an objective that is not quadratic.

Linearising first would lose the curvature of the constraints. So the planner's conditions are derived
symbolically, and the model with them is solved to first order around its own steady state.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import numpy as np
import symengine

from qpm.errors import ModelError
from qpm.language.model import Equation, Model, Planner
from qpm.language.symbols import Expression, symbol, terms
from qpm.language.syntax.expressions import shifted
from qpm.solver.equilibrium import equilibrium
from qpm.solver.linearization.derivatives import differentiate
from qpm.solver.linearization.steady_state import given_point, static_system
from qpm.solver.optimal.conditions import multiplier_name
from qpm.solver.optimal.result import OptimalPolicy


def solve_ramsey(model: Model, plan: Planner, discount: float) -> OptimalPolicy:
    """The first-order solution of the model with its planner's conditions."""
    extended = with_planner_conditions(model, plan)
    solution, multipliers = equilibrium(extended), extended.variables[len(model.variables) :]
    promises = [
        place for place, name in enumerate(solution.variables) if name.partition("(")[0] in multipliers
    ]
    return OptimalPolicy(
        **vars(replace(solution, model=model)),
        regime=plan.regime,
        instruments=plan.instruments,
        discount=discount,
        objective=None,
        fresh=tuple(promises) if plan.regime == "commitment" else (),
    )


def with_planner_conditions(model: Model, plan: Planner) -> Model:
    """The model with a multiplier for each equation, and a condition for each variable in place of the planner.

    The file's steady state, at its guesses for the instruments, is where the search for the planner's starts.
    """
    if model.log_responses:
        raise ModelError(
            f"{model.name}: loglinear cannot be used with a planner, whose multipliers have no logs."
        )
    multipliers = tuple(multiplier_name(row) for row in range(len(model.equations)))
    residuals = tuple(equation.residual for equation in model.equations)
    conditions = _conditions(plan.objective, plan.discount, residuals, model.variables, model.shocks)
    derivatives = differentiate(model)
    levels = derivatives.assigned(given_point(model))[derivatives.levels]
    extended = replace(
        model,
        variables=(*model.variables, *multipliers),
        equations=(*model.equations, *conditions),
        initial_values={**model.initial_values, **dict(zip(model.variables, levels, strict=True))},
        steady_state_model=(),
        planner=None,
    )
    return _with_fitted_multipliers(extended, multipliers)


@lru_cache(maxsize=8)
def _conditions(
    objective: Expression,
    discount: Expression,
    residuals: tuple[Expression, ...],
    variables: tuple[str, ...],
    shocks: tuple[str, ...],
) -> tuple[Equation, ...]:
    """For each x, the sum over s of discount^-s dL/dx(+s), dated s periods back, is zero."""
    multipliers = [multiplier_name(row) for row in range(len(residuals))]
    lagrangian = objective + sum(
        symbol(name) * part for name, part in zip(multipliers, residuals, strict=True)
    )
    dated = {*variables, *shocks, *multipliers}
    slopes = dict.fromkeys(variables, symengine.Integer(0))
    for name, shift in terms(lagrangian):
        if name in slopes and shift is not None:
            slopes[name] += discount**-shift * shifted(lagrangian.diff(symbol(name, shift)), -shift, dated)
    zero = symengine.Integer(0)
    return tuple(
        Equation(slopes[name], zero, {"name": f"the planner's condition for {name}"}) for name in variables
    )


def _with_fitted_multipliers(model: Model, multipliers: tuple[str, ...]) -> Model:
    """The conditions are linear in the multipliers, so least squares gives their best first guess."""
    residuals, jacobian = static_system(differentiate(model), given_point(model))
    if not (np.isfinite(residuals).all() and np.isfinite(jacobian).all()):
        return model
    fitted = np.linalg.lstsq(jacobian[:, -len(multipliers) :], -residuals)[0]
    return replace(
        model, initial_values={**model.initial_values, **dict(zip(multipliers, fitted, strict=True))}
    )
