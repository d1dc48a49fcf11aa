"""Draws of parameters and paths, and the bands that sum them up."""

from __future__ import annotations

import html
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from qpm.errors import InputError
from qpm.inference.posterior.differences import checked_posterior
from qpm.inference.posterior.provenance import at_posterior, kept_parameters
from qpm.language.model import Model
from qpm.solver.solution import Solution
from qpm.solver.solve import solve_draws, solved

if TYPE_CHECKING:
    from xarray import DataArray

    from qpm.inference.posterior.result import Posterior

MOST_DRAWS = 100_000
PARAMETER_DRAWS = 100  # the fewest distinct ones; each serves at most PATHS_EACH paths
PATHS_EACH = 20
_BATCH = 250


def central_solution(
    model: Model | Solution, posterior: Posterior | None, data: pd.DataFrame | None = None
) -> Solution:
    """The solution at the posterior's point estimate if there is a posterior, else as given.

    Notices name whatever differs between the model and any `data` and those of the estimation.
    """
    if posterior is None:
        return solved(model)
    if not hasattr(posterior, "sample"):
        raise InputError("posterior should be the result of qpm.estimate or qpm.load_posterior.")
    if isinstance(model, Solution):
        again = solved(model.model)
        if again.variables != model.variables or not np.allclose(again.transition, model.transition):
            raise InputError("This solution cannot be found again at other parameters. Leave out posterior.")
        model = model.model
    if not isinstance(model, Model):
        raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
    return solved(at_posterior(model, checked_posterior(posterior, model, data)))


def parameter_draws(model: Model, posterior: Posterior, count: int, seed: int) -> np.ndarray:
    """Draws (count, the posterior's names) around a model from `central_solution`, which keep what it keeps."""
    theta = np.array(posterior.sample(count, seed=seed), dtype=float)
    for name in kept_parameters(model, posterior):
        theta[:, posterior.names.index(name)] = model.params[name]
    return theta


def batches(
    solution: Solution, posterior: Posterior | None, draws: int, seed: int
) -> Iterator[tuple[Solution, int]]:
    """Solutions, each with the number of paths to draw under it; the numbers add up to `draws`.

    BLAS keeps to one thread until the last is used, which is faster on matrices this small.
    """
    if posterior is None or not draws:
        solutions = [solution] * -(-draws // _BATCH)
    else:
        count = min(draws, max(PARAMETER_DRAWS, -(-draws // PATHS_EACH)))
        theta = parameter_draws(solution.model, posterior, count, seed)
        solutions = solve_draws(solution.model, posterior.names, theta)
    with threadpool_limits(1, user_api="blas"):
        for place, drawn in enumerate(solutions):
            yield drawn, len(range(place, draws, len(solutions)))


def labelled(paths: list[np.ndarray], index: pd.Index, model: Model) -> DataArray:
    """Batches of shape (date, variable, draws) as one array (draw, date, variable)."""
    import xarray as xr

    values = np.concatenate([batch.transpose(2, 0, 1) for batch in paths])
    coordinates = {"draw": np.arange(len(values)), "date": index, "variable": list(model.variables)}
    return xr.DataArray(values, coordinates, tuple(coordinates))


def captioned(heading: str, table: pd.DataFrame) -> str:
    """A result's summary as a notebook shows it."""
    return f"<p>{html.escape(heading)}</p>{table.to_html(float_format='{:.3f}'.format, na_rep='')}"


def require_draws(draws: DataArray | None) -> DataArray:
    if draws is None:
        raise InputError("This result has no draws, so no bands or probabilities. Ask for draws=1000.")
    return draws


def band_edges(coverage: float) -> list[float]:
    """The two quantiles that hold `coverage` between them."""
    if not 0 < coverage < 1:
        raise InputError(f"coverage should lie between 0 and 1, such as 0.9, not {coverage}.")
    return [(1 - coverage) / 2, (1 + coverage) / 2]


def bands_of(
    draws: DataArray | np.ndarray, like: pd.DataFrame, coverage: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    # NumPy sorts with vector instructions, and then finds quantiles faster than in draws as they come.
    lower, upper = np.quantile(np.sort(draws, axis=0), band_edges(coverage), axis=0, overwrite_input=True)
    return pd.DataFrame(lower, like.index, like.columns), pd.DataFrame(upper, like.index, like.columns)
