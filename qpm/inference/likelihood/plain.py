"""The log likelihood at one set of parameters, by the plain solver and filter."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from kalman.filter import run_filter
from kalman.representation import StateSpace, scaled
from qpm.errors import DataError
from qpm.inference.likelihood.state_space import WIDE_VARIANCE, explaining_singularity, observed, state_space
from qpm.language.model import Model
from qpm.notices import notify
from qpm.solver.solution import Solution
from qpm.solver.solve import solved
from qpm.solver.tails import require_normal


def log_likelihood(model: Model | Solution, data: pd.DataFrame) -> float:
    """The exact Gaussian log likelihood of the observed columns of `data`.

    `model` is a model or its solution. The filter starts from the unconditional distribution, diffuse along
    any unit roots, and follows the options of the model's `estimation` command. Returns one number.
    """
    solution = solved(model)
    require_normal(solution.model, "a likelihood in closed form", "qpm.estimate samples its posterior.")
    return solution_likelihood(solution, likelihood_sample(solution.model, data))


def likelihood_sample(model: Model, data: pd.DataFrame) -> pd.DataFrame:
    """The observed data, if there are any to sum a likelihood over."""
    frame = observed(model, data)
    counted = frame.iloc[model.options.presample :].notna().any()
    if not counted.any():
        after = (
            f" after the presample of {model.options.presample} periods" if model.options.presample else ""
        )
        raise DataError(f"The data hold no observation of {', '.join(model.observables)}{after}.")
    if empty := [name for name in counted.index[~counted] if name not in model.no_data]:
        notify(f"The sample holds no observation of {', '.join(empty)}.")
    return frame


def solution_likelihood(solution: Solution, frame: pd.DataFrame, scales: np.ndarray | None = None) -> float:
    """The log likelihood of a frame from `observed`, given any `scales` (periods, shocks + observables)."""
    space, data = state_space(solution, frame)
    if scales is not None:
        space = scaled(space, scales)
    options = solution.model.options
    with explaining_singularity(solution.model, frame):
        filtered = run_filter(wide_first_period(space, len(data)) if options.lik_init == 2 else space, data)
    return float(filtered.log_likelihood[options.presample :].sum())


def wide_first_period(space: StateSpace, periods: int) -> StateSpace:
    """Dynare's lik_init=2: the variance of the first period's state, not of the start, is 10 I."""
    size, shocks = space.impact.shape
    stderr = np.hstack([space.dated_stderr(periods), np.zeros((periods, size))])
    stderr[0] = np.repeat([0.0, np.sqrt(WIDE_VARIANCE)], [shocks, size])
    return replace(
        space,
        impact=np.hstack([space.impact, np.eye(size)]),
        stderr=stderr,
        shock_means=np.hstack([space.dated_means(periods), np.zeros((periods, size))]),
        correlation=block_diag(space.correlation, np.eye(size)),
        start=replace(space.start, variance=np.zeros((size, size))),
    )
