"""The point at which a model's derivatives are taken."""

from functools import partial

import numpy as np

from qpm.errors import SolutionError, notify
from qpm.language.completeness import listed, require_values
from qpm.language.model import Model
from qpm.solver.blocks import triangular_blocks
from qpm.solver.derivatives import Derivatives, differentiate
from qpm.solver.root_finding import SOLVED, find_root, largest_residual

ACCEPTED = 1e-5  # the largest residual of a steady state that a file gives, as in Dynare


def given_point(model: Model) -> np.ndarray:
    """Parameters, then the file's guesses for variables and shocks, before any steady_state_model block."""
    guesses = [model.initial_values.get(name, 0.0) for name in (*model.variables, *model.shocks)]
    return np.array([*model.params.values(), *guesses], dtype=float)


def with_derived_params(model: Model) -> Model:
    """The model with the parameter values that its steady_state_model block assigns."""
    derived = {name for name, _ in model.steady_state_model} & set(model.params)
    if not derived:
        return model
    values = dict(zip(model.params, differentiate(model).assigned(given_point(model)), strict=False))
    return model.with_params({name: values[name] for name in derived})


def steady_point(model: Model) -> tuple[np.ndarray, np.ndarray]:
    """The point, and what is left of each equation there because levels drift.

    A linear model needs no steady state, and gets whatever its file gives. Otherwise the file's block
    is checked, or a steady state is searched for from the file's guesses.
    """
    require_values(model)
    derivatives = differentiate(model)
    point = derivatives.assigned(given_point(model))
    if derivatives.linear:
        return point, np.zeros(len(model.equations))
    search = _Search(derivatives, point)
    levels = point[derivatives.levels]
    complete = {name for name, _ in model.steady_state_model} >= set(model.variables)
    if not complete and not (model.steady_state_model and search.error(levels) <= ACCEPTED):
        guess, levels = levels, search.solve(levels)
        if search.error(levels) <= ACCEPTED < search.error(guess):
            _notice_free_levels(model, search, levels)
    error = search.error(levels)
    unchecked = model.nocheck and ACCEPTED < error < np.inf
    if not (error <= ACCEPTED or unchecked):
        raise SolutionError(_failure(model, search.evaluate(levels)[0], complete))
    if model.log_responses and (levels <= 0).any():
        names = ", ".join(np.array(model.variables)[levels <= 0])
        raise SolutionError(f"loglinear needs a positive steady state, and that of {names} is not.")
    point[derivatives.levels] = levels
    if unchecked:
        return point, np.zeros(len(model.equations))
    return point, search.drift @ (search.drift.T @ static_system(derivatives, point)[0])


def static_system(derivatives: Derivatives, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The residuals and their Jacobian with every variable at rest, for one point or a batch."""
    values = derivatives.static(point)
    count = values.shape[-1] - len(derivatives.static_rows)
    return values[..., :count], _added_up(derivatives, count, values[..., count:])


def _added_up(derivatives: Derivatives, count: int, entries: np.ndarray) -> np.ndarray:
    matrix = np.zeros((*entries.shape[:-1], count, len(derivatives.curved)))
    with np.errstate(invalid="ignore"):  # infinite slopes at a bad guess
        np.add.at(matrix, (..., derivatives.static_rows, derivatives.static_columns), entries)  # type: ignore
    return matrix


class _Search:
    """Finds levels at which the equations hold, but for what steady growth in linear variables explains."""

    def __init__(self, derivatives: Derivatives, point: np.ndarray) -> None:
        self.derivatives, self.point = derivatives, point.copy()
        self.drift = self._drift_directions()

    def _drift_directions(self) -> np.ndarray:
        from scipy.linalg import null_space, svd

        derivatives, straight = self.derivatives, ~self.derivatives.curved
        values = derivatives.static(self.point)
        count = len(values) - len(derivatives.static_rows)
        at_rest = _added_up(derivatives, count, values[count:])[:, straight]
        if not straight.any() or not np.isfinite(at_rest).all():
            return np.zeros((count, 0))
        growing = _added_up(derivatives, count, np.nan_to_num(values[count:]) * derivatives.static_shifts)
        effects = growing[:, straight] @ null_space(at_rest, rcond=1e-12)
        if not effects.size:
            return effects
        directions, sizes, _ = svd(effects, full_matrices=False)
        return directions[:, sizes > 1e-9]

    def evaluate(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self.point[self.derivatives.levels] = levels
        residuals, jacobian = static_system(self.derivatives, self.point)
        if not self.drift.size or not np.isfinite(residuals).all():
            return residuals, jacobian
        return residuals - self.drift @ (self.drift.T @ residuals), jacobian - self.drift @ (
            self.drift.T @ jacobian
        )

    def error(self, levels: np.ndarray) -> float:
        return largest_residual(self.evaluate, levels)

    def solve(self, guess: np.ndarray) -> np.ndarray:
        """Block by block, then all at once; then both again with other numbers for zeros, and further out."""
        found = [guess]
        filled = [] if guess.all() else [np.where(guess == 0, fill, guess) for fill in (1.0, 0.5, -1.0)]
        with np.errstate(all="ignore"):
            for start in (guess, *filled, 1.5 * np.where(guess == 0, 1.0, guess)):
                for method in (self._by_blocks, partial(find_root, self.evaluate)):
                    if self.error(found[-1]) <= (SOLVED if len(found) == 1 else 1e3 * SOLVED):
                        return found[-1]
                    found.append(method(start))
        return min(found, key=self.error)

    def _by_blocks(self, guess: np.ndarray) -> np.ndarray:
        """As in Dynare. A level that its own equation leaves free, such as a random walk's, stays at its guess."""
        pattern = _added_up(self.derivatives, len(self.drift), np.ones(len(self.derivatives.static_rows)))
        try:
            blocks = triangular_blocks(np.minimum(pattern, 1.0))
        except ValueError:  # the equations cannot be matched with the variables
            return guess
        levels = guess.copy()
        for rows, columns in reversed(blocks):
            block = partial(self._block, levels, rows, columns)
            levels[columns] = find_root(block, levels[columns])
            if not largest_residual(block, levels[columns]) <= 1e3 * SOLVED:
                return guess
        return levels

    def _block(
        self, levels: np.ndarray, rows: np.ndarray, columns: np.ndarray, trial: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        self.point[self.derivatives.levels] = levels
        self.point[self.derivatives.levels.start + columns] = trial
        residuals, jacobian = static_system(self.derivatives, self.point)
        return residuals[rows], jacobian[np.ix_(rows, columns)]


def free_levels(derivatives: Derivatives, point: np.ndarray) -> np.ndarray:
    """Which variables the equations leave free at this steady state, although their level bears on the dynamics."""
    from scipy.linalg import null_space

    scale = np.maximum(np.abs(point[derivatives.levels]), 1.0)
    jacobian = np.nan_to_num(static_system(derivatives, point)[1] * scale)
    jacobian /= np.maximum(np.abs(jacobian).max(axis=1, keepdims=True), 1e-8)
    return derivatives.curved & (np.abs(null_space(jacobian, rcond=1e-12)).max(axis=1, initial=0.0) > 1e-6)


def _notice_free_levels(model: Model, search: _Search, levels: np.ndarray) -> None:
    search.evaluate(levels)
    if names := np.array(model.variables)[free_levels(search.derivatives, search.point)].tolist():
        notify(
            f"{model.name} has many steady states, which differ in {listed(names)}. One near the file's guesses is "
            "used, and responses may depend on the choice. To choose, give it in steady_state_model."
        )


def _failure(model: Model, residuals: np.ndarray, given: bool) -> str:
    sizes = np.nan_to_num(np.abs(residuals), nan=np.inf)
    worst = [row for row in np.argsort(-sizes, kind="stable")[:5] if sizes[row] > ACCEPTED]
    lines = [
        f"  {model.equations[row].label} "
        + (f"is off by {residuals[row]:.3g}" if np.isfinite(residuals[row]) else "cannot be evaluated")
        for row in worst
    ]
    if given:
        return "\n".join([f"{model.name}: the steady_state_model block does not solve the model:", *lines])
    advice = (
        "Give better guesses in an initval block, or the answer in a steady_state_model block. If levels grow "
        "inside nonlinear equations, write those equations in stationary terms, or declare a trend_var."
    )
    return "\n".join([f"{model.name}: no steady state was found. At the nearest point:", *lines, advice])
