"""Saving a model for Dynare, with the steady state that Dynare needs to start from."""

from dataclasses import replace

import numpy as np

from qpm.errors import ModelError, notify
from qpm.files import PathLike, writing
from qpm.language.arithmetic import lifted
from qpm.language.export import dynare_text
from qpm.language.model import Model
from qpm.solver.derivatives import differentiate
from qpm.solver.steady_state import static_system, steady_point


def save_model(model: Model, path: PathLike) -> None:
    """Write a model, at its present parameter values, as a .mod file that Dynare runs."""
    drifting = False
    try:
        if model.planner is None and not model.nocheck:
            model, drifting = _with_steady_state(model)
    except ModelError as failure:
        notify(f"{path} is written, but Dynare will not solve it as it stands. {failure}")
    text = dynare_text(model, linear=differentiate(model).linear, drifting=drifting)
    with writing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def _with_steady_state(model: Model) -> tuple[Model, bool]:
    """The model with its steady state written in, and whether its levels drift away from that point."""
    derivatives = differentiate(model)
    point, _ = steady_point(model)
    residuals, jacobian = static_system(derivatives, point)
    if not (np.isfinite(residuals).all() and np.isfinite(jacobian).all()):
        raise ModelError("Its equations cannot be evaluated at these parameters.")
    step, _, rank, _ = np.linalg.lstsq(jacobian, residuals, rcond=1e-11)
    solved_already = np.abs(residuals).max() < 1e-9
    if derivatives.linear and not solved_already:
        point[derivatives.levels] -= step
    levels = dict(zip(model.variables, map(float, point[derivatives.levels]), strict=True))
    given = {name for name, _ in model.steady_state_model} & levels.keys()
    rest = [level for name, level in levels.items() if name not in given]
    if solved_already and (not rest or (derivatives.linear and not any(rest))):
        return model, False
    if rank == len(levels) and not given:
        guesses = {} if derivatives.linear and not model.steady_state_model else levels
        return replace(model, initial_values={**model.initial_values, **guesses}), False
    # With unit roots Dynare cannot search for the levels, so they are pinned.
    notify("The steady state is written as numbers. Update them if you change the parameters in Dynare.")
    pinned = (*model.steady_state_model, *((name, lifted(level)) for name, level in levels.items()))
    drifting = bool(np.abs(static_system(derivatives, point)[0]).max() > 1e-8)
    return replace(model, steady_state_model=pinned), drifting
