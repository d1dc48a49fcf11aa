"""A model as matrices with one lead and one lag."""

from dataclasses import dataclass

import numpy as np

from qpm.errors import SolutionError
from qpm.language.model import Model
from qpm.solver.linearization.derivatives import Derivatives, differentiate
from qpm.solver.linearization.search import rates_of_growth
from qpm.solver.linearization.steady_state import linearization_point
from qpm.solver.shocks import shock_sizes


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """lead E_t x_{t+1} + current x_t + lag x_{t-1} + shock e_t + constant = 0, with x in levels.

    The model's own equations and variables come first. An auxiliary variable is named for the term that
    it equals: `pi(-1)`, `pi(+2)`, or `e(0)` for a shock.
    """

    variables: tuple[str, ...]
    lead: np.ndarray
    current: np.ndarray
    lag: np.ndarray
    shock: np.ndarray
    constant: np.ndarray
    stderr: np.ndarray
    correlation: np.ndarray
    centre: np.ndarray | None = None  # see Solution


def linearize(model: Model) -> LinearSystem:
    """The model's equations, to first order around the steady state if they are not linear."""
    derivatives = differentiate(model)
    point = linearization_point(model)
    size = len(derivatives.variables)
    matrix = np.zeros((derivatives.equation_count, 3 * size + len(model.shocks) + 1))
    matrix[derivatives.rows, derivatives.columns] = derivatives.coefficients(at_origin(derivatives, point))
    if not np.isfinite(matrix).all():
        equation = model.equations[np.flatnonzero(~np.isfinite(matrix).all(axis=1))[0]]
        raise SolutionError(
            f"A coefficient of equation {equation.label} is not a finite number at these parameters. "
            "Look for a division by zero, or the log or root of a negative number."
        )
    lead, current, lag, shock, constant = np.split(matrix, [size, 2 * size, 3 * size, -1], axis=1)
    stderr, correlation = shock_sizes(model, model.shocks)
    centre = centre_of(model, derivatives, point)
    return LinearSystem(
        derivatives.variables, lead, current, lag, shock, constant[:, 0], stderr, correlation, centre
    )


def at_origin(derivatives: Derivatives, point: np.ndarray) -> np.ndarray:
    """The point or points at which to read coefficients: a linear model's constants are those at zero."""
    if derivatives.linear:
        point = point.copy()
        point[..., derivatives.levels] = 0.0
    return point


def centre_of(model: Model, derivatives: Derivatives, point: np.ndarray) -> np.ndarray:
    """The levels in a point or points, for the auxiliary variables too."""
    levels = point[..., derivatives.levels]
    levels = np.log(levels) if model.log_responses else np.nan_to_num(levels, posinf=0.0, neginf=0.0)
    layout, place = derivatives.layout, {name: index for index, name in enumerate(model.variables)}
    origins = [place.get(found.name, -1) for found in layout.place]  # a shock's is the zero at the end
    shifts = np.array([found.shift for found in layout.place])
    end = np.zeros((*levels.shape[:-1], 1))
    rates = np.concatenate([rates_of_growth(derivatives, point), end], axis=-1)
    return np.concatenate([levels, end], axis=-1)[..., origins] + shifts * rates[..., origins]
