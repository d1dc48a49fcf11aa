"""Theoretical moments, autocorrelations and forecast-error variance decompositions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Protocol

import numpy as np
import pandas as pd
import xarray as xr

from kalman.propagation import decay
from kalman.start import lower_factor
from qpm.checks import whole_number
from qpm.errors import InputError
from qpm.language.model import Model, MomentFilter
from qpm.solver.filtered import filtered_autocovariances, filtered_variance_by_shock
from qpm.solver.long_run import LongRun, long_run
from qpm.solver.tails import require_normal

LONGEST = 10_000  # lags, or periods ahead
_ROUNDING = 1e-24  # a variance this small beside the largest is zero


class LinearProcess(Protocol):
    """What moments need of a `Solution`."""

    @property
    def model(self) -> Model: ...
    @property
    def intercept(self) -> np.ndarray: ...
    @property
    def transition(self) -> np.ndarray: ...
    @property
    def impact(self) -> np.ndarray: ...
    @property
    def covariance(self) -> np.ndarray: ...
    @property
    def steady_state(self) -> pd.Series: ...


@dataclass(frozen=True, eq=False, repr=False)
class Moments:
    """The unconditional moments of a model's variables, without measurement error.

    A variable that shocks move for good has an infinite variance, and NaN for its correlations.
    One with no unique steady state has NaN for its mean.
    """

    model: Model
    mean: pd.Series
    covariance: pd.DataFrame
    autocorrelation: pd.DataFrame  # variables by lags, from 1
    filter: MomentFilter | None = None  # what all but the means have passed through

    @property
    def variance(self) -> pd.Series:
        return pd.Series(np.diag(self.covariance), index=self.covariance.index, name="variance")

    @property
    def sd(self) -> pd.Series:
        return (self.variance**0.5).rename("sd")

    @property
    def correlation(self) -> pd.DataFrame:
        scale = self.sd.where((self.sd > 0) & np.isfinite(self.sd))
        return self.covariance / np.outer(scale, scale)

    def to_frame(self) -> pd.DataFrame:
        """One row a variable: mean, sd, variance and the autocorrelations."""
        lags = self.autocorrelation.rename(columns=lambda lag: f"autocorrelation {lag}")
        return pd.concat([self.mean.rename("mean"), self.sd, self.variance, lags], axis=1)

    @property
    def _title(self) -> str:
        return f"Moments of {self.model.name}" + (f", after {self.filter}" if self.filter else "")

    def __repr__(self) -> str:
        return f"{self._title}\n{self.to_frame().round(4)}"

    def _repr_html_(self) -> str:
        return f"<p><b>{escape(self._title)}</b></p>{self.to_frame().round(4).to_html()}"


def moments(solution: LinearProcess, *, lags: int = 5, filtered: bool = False) -> Moments:
    """Means, covariances, and autocorrelations up to `lags`; if `filtered`, after the model file's filter."""
    lags = whole_number("lags", lags, 0, LONGEST)
    require_normal(
        solution.model,
        "its unconditional moments",
        "They depend on the date or may be infinite; use the model without them.",
    )
    names = pd.Index(solution.model.variables, name="variable")
    count = len(names)
    wanted = solution.model.moment_filter if filtered else None
    if wanted:
        at_once, lagged = filtered_autocovariances(
            solution.transition, orthogonal_impact(solution), wanted, lags
        )
        wanders = np.zeros(count, dtype=bool)
    else:
        process = _process(solution)
        found = process.autocovariances(lags)
        at_once, lagged = found[0], np.diagonal(found[1:], axis1=1, axis2=2)
        wanders = _wandering(process)[:count]
    at_once = at_once[:count, :count]
    varies = _varies(np.diag(at_once))
    covariance = (at_once + at_once.T) / 2 * np.outer(varies, varies)
    covariance[wanders] = covariance[:, wanders] = np.nan
    covariance[wanders, wanders] = np.inf
    variance = np.where(varies & ~wanders, np.diag(covariance), np.nan)
    persistence = lagged[:, :count] / variance
    return Moments(
        model=solution.model,
        mean=solution.steady_state.reindex(names),
        covariance=pd.DataFrame(covariance, names, names),
        autocorrelation=pd.DataFrame(persistence.T, names, pd.RangeIndex(1, lags + 1, name="lag")),
        filter=wanted,
    )


def autocovariances(solution: LinearProcess, lags: int) -> np.ndarray:
    """The covariances of x_t, by row, with x_{t-k}, by column: (lags + 1, n, n). For stationary variables."""
    return _process(solution).autocovariances(lags)


def variance_decomposition(
    solution: LinearProcess,
    *,
    horizon: float | Sequence[float] = (1, 4, 8, 20, math.inf),
    filtered: bool = False,
) -> xr.DataArray:
    """Each shock's share in the variance of forecast errors: (shock, horizon, variable), summing to one.

    Horizons count periods ahead, so 1 is the impact alone, and `inf` is the unconditional variance. Correlated
    shocks are orthogonalised in their order of declaration. A variance of zero or infinity has NaN shares.
    If `filtered`, the unconditional variance is that after the model file's filter.
    """
    horizons = _horizons(horizon)
    count = len(solution.model.variables)
    parts = _error_variances(solution, {int(ahead) for ahead in horizons if ahead < math.inf})
    if math.inf in horizons and filtered and (wanted := solution.model.moment_filter):
        parts[math.inf] = filtered_variance_by_shock(solution.transition, orthogonal_impact(solution), wanted)
    elif math.inf in horizons:
        process = _process(solution)
        parts[math.inf] = np.where(_wandering(process)[:, None], 0.0, process.variance_by_shock())
    shares = np.array([_shares(parts[ahead][:count]) for ahead in horizons])
    coords = {"shock": [*solution.model.shocks], "horizon": horizons, "variable": [*solution.model.variables]}
    return xr.DataArray(shares.transpose(2, 0, 1), coords=coords, dims=tuple(coords), name="share")


def orthogonal_impact(solution: LinearProcess) -> np.ndarray:
    """The impact of independent shocks of unit variance, by Cholesky's method: (n, shocks)."""
    return solution.impact @ lower_factor(solution.covariance)


def _process(solution: LinearProcess) -> LongRun:
    return long_run(solution.intercept, solution.transition, orthogonal_impact(solution))


def _wandering(process: LongRun) -> np.ndarray:
    return process.wanders(np.eye(len(process.mean)))


def _varies(variance: np.ndarray) -> np.ndarray:
    return variance > _ROUNDING * variance.max(initial=0.0)


def _shares(parts: np.ndarray) -> np.ndarray:
    total = parts.sum(axis=1)
    return parts / np.where(_varies(total), total, np.nan)[:, None]


def _error_variances(solution: LinearProcess, horizons: set[int]) -> dict[float, np.ndarray]:
    responses = decay(solution.transition, orthogonal_impact(solution), max(horizons, default=0))
    total = np.zeros(solution.impact.shape)
    found: dict[float, np.ndarray] = {}
    for ahead, response in enumerate(responses, start=1):
        total = total + response**2
        if ahead in horizons:
            found[ahead] = total
    return found


def _horizons(horizon: float | Sequence[float]) -> list[float]:
    given = np.atleast_1d(np.asarray(horizon, dtype=object)).tolist()
    if not given or not all(ahead == math.inf or ahead in range(1, LONGEST + 1) for ahead in given):
        raise InputError(f"horizon must hold whole numbers from 1 to {LONGEST}, or inf, not {horizon!r}.")
    return list(dict.fromkeys(given))
