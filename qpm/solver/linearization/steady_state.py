"""The point at which a model's derivatives are taken: a steady state, or one date of a balanced path."""

from dataclasses import dataclass, replace

import numpy as np

from qpm.errors import SolutionError
from qpm.language.completeness import listed, mentioned, require_values
from qpm.language.model import Model
from qpm.notices import notify
from qpm.solver.linearization.derivatives import ACCEPTED, Derivatives, differentiate, guesses
from qpm.solver.linearization.search import Search, rates_of_growth, searched_or_followed, static_system


@dataclass(frozen=True, eq=False)
class SteadyPath:
    """Each variable's level at date 0 and change per period, with every parameter and shock at that point."""

    values: dict[str, float]
    growth: dict[str, float]


def given_point(model: Model) -> np.ndarray:
    """Parameters, then the file's guesses for all else, before any steady_state_model block."""
    return guesses(model, differentiate(model).inputs)


def with_derived_params(model: Model) -> Model:
    """The model with the parameter values that its steady_state_model block assigns, or that are freed."""
    derived = {name for name, _ in model.steady_state_model} & set(model.params) | set(model.steady.freed)
    if not derived:
        return model
    derivatives = differentiate(model)
    point = _found(model, derivatives) if model.steady.freed else derivatives.assigned(given_point(model))
    values = {name: float(value) for name, value in zip(model.params, point, strict=False) if name in derived}
    return replace(model, params={**model.params, **values})


def linearization_point(model: Model) -> np.ndarray:
    """The point at which the coefficients are read.

    A linear model needs no steady state, and gets whatever its file gives. Otherwise the file's block
    is checked, or a steady state is searched for from the file's guesses.
    """
    return _found(model, differentiate(model))


def steady_path(model: Model) -> SteadyPath:
    """The steady state or balanced path of any model, a linear one too."""
    derivatives = differentiate(model)
    if derivatives.linear:
        # A linear model's block is never checked, so it only gives guesses.
        assigned = dict(zip(derivatives.inputs, derivatives.assigned(given_point(model)), strict=True))
        known = {name: assigned[name] for name, _ in model.steady_state_model if name in model.variables}
        start = {name: level for name, level in known.items() if np.isfinite(level)}
        model = with_derived_params(model)
        model = replace(model, steady_state_model=(), initial_values={**model.initial_values, **start})
        derivatives = differentiate(model, at_rest=True)
    point = _found(model, derivatives)
    return SteadyPath(
        dict(zip(derivatives.inputs, point.tolist(), strict=True)),
        dict(zip(model.variables, rates_of_growth(derivatives, point).tolist(), strict=True)),
    )


def _found(model: Model, derivatives: Derivatives) -> np.ndarray:
    start = guesses(model, derivatives.inputs)
    require_values(
        replace(model, params=dict(zip(model.params, start, strict=False))) if model.steady.freed else model
    )
    point = derivatives.assigned(start)
    if derivatives.linear:
        return point
    _check_plan(model, derivatives)
    search = Search(derivatives, point)
    found = guess = point[derivatives.unknowns]
    if not derivatives.searches:
        found = search.with_best_growth(guess)
    elif not (model.steady_state_model and not model.steady.freed and search.error(guess) <= ACCEPTED):
        found = searched_or_followed(model, search, point)
    error = search.error(found)
    if model.nocheck and ACCEPTED < error < np.inf:
        found = found if derivatives.searches else guess
    elif not error <= ACCEPTED:
        raise SolutionError(_failure(model, search.misses(found), given=not derivatives.searches))
    point[derivatives.unknowns] = found
    if derivatives.searches and (model.steady.freed or search.error(guess) > ACCEPTED):
        _report_free(model, derivatives, point)
    if model.log_responses and (point[derivatives.levels] <= 0).any():
        names = ", ".join(np.array(model.variables)[point[derivatives.levels] <= 0])
        raise SolutionError(f"loglinear needs a positive steady state, and that of {names} is not.")
    return point


def _check_plan(model: Model, derivatives: Derivatives) -> None:
    if still := [
        name for name, rate in model.steady.growth.items() if rate and name not in derivatives.growing
    ]:
        raise SolutionError(
            f"{model.name}: the growth of {listed(still)} is fixed, but its equations allow none."
        )
    formulas = [formula for name, formula in model.steady_state_model if name in model.params]
    if tied := sorted(
        (mentioned(formulas) | dict(model.steady_state_model).keys()) & set(model.steady.freed)
    ):
        raise SolutionError(
            f"{model.name}: {listed(tied)} cannot be freed, because steady_state_model works out parameters with it."
        )


def free_levels(derivatives: Derivatives, point: np.ndarray) -> np.ndarray:
    """Which unknowns the equations leave free at this steady state, although they bear on the dynamics."""
    return derivatives.curved & _undetermined(derivatives, point)


def _undetermined(derivatives: Derivatives, point: np.ndarray) -> np.ndarray:
    from scipy.linalg import null_space

    scale = np.maximum(np.abs(point[derivatives.unknowns]), 1.0)
    jacobian = np.nan_to_num(static_system(derivatives, point)[1] * scale)
    jacobian /= np.maximum(np.abs(jacobian).max(axis=1, keepdims=True), 1e-8)
    return np.abs(null_space(jacobian, rcond=1e-12)).max(axis=1, initial=0.0) > 1e-6


def _report_free(model: Model, derivatives: Derivatives, point: np.ndarray) -> None:
    names, loose = np.array(derivatives.inputs)[derivatives.unknowns], _undetermined(derivatives, point)
    if params := [name for name in names[loose].tolist() if name in model.steady.freed]:
        fixed = listed([*model.steady.levels, *model.steady.growth]) or "nothing"
        raise SolutionError(
            f"{model.name}: fixing {fixed} does not determine {listed(params)}. For each parameter that is "
            "freed, fix a variable whose steady state it moves."
        )
    if levels := names[loose & derivatives.curved].tolist():
        how = "fix it" if model.language == "iris" else "give it in steady_state_model"
        notify(
            f"{model.name} has many steady states, which differ in {listed(levels)}. One near the file's guesses "
            f"is used, and responses may depend on the choice. To choose, {how}."
        )


def _failure(model: Model, residuals: np.ndarray, *, given: bool) -> str:
    own = residuals[: len(model.equations)]
    sizes = np.nan_to_num(np.abs(own), nan=np.inf)
    worst = [row for row in np.argsort(-sizes, kind="stable")[:5] if sizes[row] > ACCEPTED]
    lines = [
        f"  {model.equations[row].label} "
        + (f"is off by {own[row]:.3g}" if np.isfinite(own[row]) else "cannot be evaluated")
        for row in worst
    ]
    if fixed := [*model.steady.levels, *model.steady.growth]:
        freed = f"{listed(model.steady.freed)} freed" if model.steady.freed else "no parameter freed"
        lines.append(f"That is with {listed(fixed)} fixed and {freed}.")
    if given:
        return "\n".join([f"{model.name}: the steady_state_model block does not solve the model:", *lines])
    advice = (
        "Give better guesses, as values of the variables among the parameters. Levels that grow by a "
        "percentage must be !log-variables."
        if model.language == "iris"
        else "Give better guesses in an initval block, or the answer in a steady_state_model block. Levels that "
        "grow by a percentage must be in logs, or be deflated by a trend_var."
    )
    return "\n".join([f"{model.name}: no steady state was found. At the nearest point:", *lines, advice])
