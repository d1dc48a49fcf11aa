"""Draws of parameters and paths, and the bands that sum them up."""

from __future__ import annotations

from collections.abc import Iterator
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from qpm.errors import InputError
from qpm.language.model import Model
from qpm.solver.solution import Solution
from qpm.solver.solve import solve_draws, solved

if TYPE_CHECKING:
    from xarray import DataArray

    from qpm.inference.posterior import Posterior

MOST_DRAWS = 100_000
PARAMETER_DRAWS = 100  # the fewest distinct ones; each serves at most PATHS_EACH paths
PATHS_EACH = 20
_BATCH = 250


def whole_number(name: str, value: object, lowest: int, highest: int) -> int:
    """An option that counts something."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not lowest <= int(value) <= highest:
        raise InputError(f"{name} should be a whole number from {lowest} to {highest:,}, not {value!r}.")
    return int(value)


def central_solution(model: Model | Solution, posterior: Posterior | None) -> Solution:
    """The solution at the posterior mean if there is a posterior, else as given."""
    if posterior is None:
        return solved(model)
    if not hasattr(posterior, "sample"):
        raise InputError("posterior should be the result of qpm.estimate or qpm.load_posterior.")
    if isinstance(model, Solution):
        again = solved(model.model)
        if again.variables != model.variables or not np.allclose(again.transition, model.transition):
            raise InputError("This solution cannot be found again at other parameters. Leave out posterior.")
        model = model.model
    return solved(model.with_params(posterior.mean))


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
        solutions = solve_draws(solution.model, posterior.names, posterior.sample(count, seed=seed))
    with threadpool_limits(1, user_api="blas"):
        for place, drawn in enumerate(solutions):
            yield drawn, len(range(place, draws, len(solutions)))


def labelled(paths: list[np.ndarray], index: pd.Index, model: Model) -> DataArray:
    """Batches of shape (date, variable, draws) as one array (draw, date, variable)."""
    import xarray as xr

    values = np.concatenate([batch.transpose(2, 0, 1) for batch in paths])
    coordinates = {"draw": np.arange(len(values)), "date": index, "variable": list(model.variables)}
    return xr.DataArray(values, coordinates, tuple(coordinates))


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
    lower, upper = np.quantile(np.asarray(draws), band_edges(coverage), axis=0)
    return pd.DataFrame(lower, like.index, like.columns), pd.DataFrame(upper, like.index, like.columns)
