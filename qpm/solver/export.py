"""Saving a model for Dynare, with the steady state that Dynare needs to start from."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from qpm.errors import ModelError, SolutionError
from qpm.files import PathLike, writing
from qpm.language.completeness import listed
from qpm.language.model import Model, SteadyPlan
from qpm.language.syntax.arithmetic import lifted
from qpm.language.writing.export import dynare_text
from qpm.notices import notify
from qpm.solver.equilibrium import equilibrium
from qpm.solver.linearization.derivatives import differentiate
from qpm.solver.linearization.steady_state import SteadyPath, given_point, static_system, steady_path
from qpm.solver.nonlinear.kinks import kinks_of
from qpm.solver.tails import as_normal, features, is_normal


def save_model(model: Model, path: PathLike) -> None:
    """Write `model`, at its present parameter values, to `path` as a .mod file that Dynare runs."""
    if not is_normal(model):
        notify(f"Dynare has no {features(model)}, so the shocks in {path} are normal.")
        model = as_normal(model)
    drifting = False
    try:
        if model.planner is None and not model.nocheck:
            model, drifting = _with_steady_state(_as_solved(model))
    except ModelError as failure:
        notify(f"{path} is written, but Dynare will not solve it as it stands. {failure}")
    text = dynare_text(model, linear=differentiate(model).linear, drifting=drifting)
    with writing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _as_solved(model: Model) -> Model:
    """The model with its freed parameters worked out, and with the steady state at which it solves as its guesses."""
    plan = model.steady
    if plan.freed or kinks_of(model):
        with suppress(SolutionError):
            solved = equilibrium(model).model
            freed = {name: solved.params[name] for name in plan.freed}
            model = replace(solved, params={**model.params, **freed})
    if plan.freed:
        notify(
            f"The freed {listed(plan.freed)} is written as a number, which Dynare will not work out again."
        )
    return replace(
        model,
        steady=SteadyPlan(),
        initial_values={**model.initial_values, **plan.levels},
        initial_growth={**model.initial_growth, **plan.growth},
    )


def _with_steady_state(model: Model) -> tuple[Model, bool]:
    """The model with its steady state written in, and whether its levels drift away from that point."""
    derivatives, found = differentiate(model), steady_path(model)
    levels = {name: found.values[name] for name in model.variables}
    growing = [name for name, rate in found.growth.items() if abs(rate) > 1e-9]
    start = derivatives.assigned(given_point(model))[derivatives.levels]
    given = {name for name, _ in model.steady_state_model} & levels.keys()
    rest = [level for name, level in levels.items() if name not in given]
    as_given = not growing and np.allclose(start, list(levels.values()), rtol=0, atol=1e-9)
    if (as_given and (not rest or (derivatives.linear and not any(rest)))) or (
        not rest and not derivatives.linear
    ):
        return model, bool(growing)
    if not given and not _has_free_levels(model, found):
        guesses = {} if derivatives.linear and not model.steady_state_model else levels
        return replace(model, initial_values={**model.initial_values, **guesses}), False
    # With unit roots Dynare cannot search for the levels, so they are pinned.
    notify("The steady state is written as numbers. Update them if you change the parameters in Dynare.")
    curved = set(np.array(derivatives.inputs)[derivatives.unknowns[derivatives.curved]])
    if bent := [name for name in growing if name in curved]:
        notify(
            f"Dynare linearises around a fixed point, so its solution will differ: {listed(bent)} grow inside "
            "nonlinear equations. qpm reads the file as before."
        )
    pinned = (*model.steady_state_model, *((name, lifted(level)) for name, level in levels.items()))
    return replace(model, steady_state_model=pinned), bool(growing)


def _has_free_levels(model: Model, found: SteadyPath) -> bool:
    derivatives = differentiate(model)
    jacobian = static_system(
        derivatives, np.array([found.values.get(name, 0.0) for name in derivatives.inputs])
    )[1]
    if not np.isfinite(jacobian).all():
        raise ModelError("Its equations cannot be evaluated at these parameters.")
    return bool(derivatives.growing) or np.linalg.matrix_rank(jacobian, 1e-11 * np.abs(jacobian).max()) < len(
        model.variables
    )
