"""Impulse responses, with bands from the posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from kalman.start import lower_factor
from qpm.analysis.uncertainty import MOST_DRAWS, band_edges, captioned, central_solution, parameter_draws
from qpm.checks import whole_number
from qpm.errors import InputError, suggestion
from qpm.language.model import Model
from qpm.solver.nonlinear.kinks import notice_kinks_in_responses
from qpm.solver.solution import Solution
from qpm.solver.solve import solve_draws

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior

LONGEST = 10_000
_MOST_NUMBERS = 50_000_000
_BATCH = 64


@dataclass(frozen=True, eq=False, repr=False)
class Responses:
    """Deviations from the steady state after each shock; horizon 0 is the impact."""

    model: Model
    values: xr.DataArray  # (shock, horizon, variable), at the posterior mean if there is a posterior
    draws: xr.DataArray | None  # (draw, shock, horizon, variable)
    size: str
    simulated: bool = False
    wording: ClassVar[tuple[str, str]] = ("of the posterior", "At the posterior mean")  # of bands and line

    def bands(self, coverage: float = 0.9) -> tuple[xr.DataArray, xr.DataArray]:
        """The lower and upper edges that hold `coverage` of the posterior, each shaped like `values`."""
        if self.draws is None:
            raise InputError("These responses have no bands. They need a posterior, and draws above 0.")
        lower, upper = np.quantile(self.draws.values, band_edges(coverage), axis=0)
        return self.values.copy(data=lower), self.values.copy(data=upper)

    def to_frame(self) -> pd.DataFrame:
        """A row for each shock and horizon, and a column for each variable."""
        return self.values.stack(row=("shock", "horizon")).T.to_pandas()

    def __repr__(self) -> str:
        shocks, horizon, variables = self.values.shape
        bands = "" if self.draws is None else f", with {len(self.draws)} posterior draws"
        return f"<Responses of {variables} variables to {shocks} shocks over {horizon} periods{bands}>"

    def _repr_html_(self) -> str:
        on_impact = self.values.isel(horizon=0).T.to_pandas()
        return captioned(f"{repr(self)[1:-1]}. On impact:", on_impact)


def irf(
    model: Model | Solution,
    *,
    horizon: int = 20,
    size: str = "unit",
    shocks: Sequence[str] | None = None,
    variables: Sequence[str] | None = None,
    posterior: Posterior | None = None,
    draws: int = 400,
    seed: int = 0,
) -> Responses:
    """Responses to shocks of 1.0 (`size="unit"`) or of one standard deviation (`size="stderr"`).

    `model` is a model or its solution. The result, a `Responses`, covers `horizon` periods, and the `shocks`
    and `variables` named (default: all). With a `posterior`, the responses are at its mean, and `draws` of
    its parameters, fixed by `seed`, give the bands; `draws=0` leaves them out.
    """
    solution = central_solution(model, posterior)
    model = solution.model
    places = (
        _places(shocks, model.shocks, "shock", model),
        range(whole_number("horizon", horizon, 1, LONGEST)),
        _places(variables, model.variables, "variable", model),
    )
    every = solution.irf(horizon, size=size)
    impulses = np.eye(len(model.shocks)) if size == "unit" else lower_factor(solution.covariance).T
    notice_kinks_in_responses(model, every.values[places[0]], impulses[places[0]])
    values = every[tuple(map(list, places))]
    draws = whole_number("draws", draws, 0, MOST_DRAWS)
    if posterior is None or not draws:
        return Responses(model, values, None, size, posterior is not None and posterior.simulated)
    if draws * values.size > _MOST_NUMBERS:
        raise InputError("Bands for so many responses would fill the memory. Name fewer shocks or variables.")
    theta = parameter_draws(model, posterior, draws, seed)
    paths = [
        drawn.responses(horizon, size=size)[np.ix_(*places)]
        for start in range(0, len(theta), _BATCH)
        for drawn in solve_draws(model, posterior.names, theta[start : start + _BATCH])
    ]
    labelled = xr.DataArray(np.stack(paths), coords=values.coords, dims=("draw", *values.dims))
    return Responses(model, values, labelled, size, posterior.simulated)


def _places(names: Sequence[str] | None, known: Sequence[str], kind: str, model: Model) -> list[int]:
    chosen = known if names is None else [names] if isinstance(names, str) else names
    for name in chosen:
        if name not in known:
            raise InputError(f"{model.name} has no {kind} '{name}'.{suggestion(name, known)}")
    return [known.index(name) for name in dict.fromkeys(chosen)]
