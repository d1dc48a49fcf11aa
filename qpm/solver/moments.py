"""Theoretical moments, autocorrelations and forecast-error variance decompositions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
import xarray as xr

from kalman.start import lower_factor
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.solver.long_run import LongRun, long_run
from qpm.solver.solution import Solution

LONGEST = 10_000  # lags, or periods ahead
_ROUNDING = 1e-24  # a variance this small beside the largest is zero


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

    def __repr__(self) -> str:
        return f"Moments of {self.model.name}\n{self.to_frame().round(4)}"


def moments(solution: Solution, *, lags: int = 5) -> Moments:
    """Means, covariances, and autocorrelations up to `lags`."""
    if not isinstance(lags, Integral) or not 0 <= lags <= LONGEST:
        raise InputError(f"lags must be a whole number from 0 to {LONGEST}, not {lags!r}.")
    names = pd.Index(solution.model.variables, name="variable")
    count = len(names)
    process = _process(solution)
    found = process.autocovariances(lags)[:, :count, :count]
    wanders = _wandering(process)[:count]
    varies = _varies(np.diag(found[0]))
    covariance = (found[0] + found[0].T) / 2 * np.outer(varies, varies)
    covariance[wanders] = covariance[:, wanders] = np.nan
    covariance[wanders, wanders] = np.inf
    variance = np.where(varies & ~wanders, np.diag(covariance), np.nan)
    persistence = np.diagonal(found[1:], axis1=1, axis2=2) / variance
    return Moments(
        model=solution.model,
        mean=solution.steady_state.reindex(names),
        covariance=pd.DataFrame(covariance, names, names),
        autocorrelation=pd.DataFrame(persistence.T, names, pd.RangeIndex(1, lags + 1, name="lag")),
    )


def variance_decomposition(
    solution: Solution, *, horizon: float | Sequence[float] = (1, 4, 8, 20, math.inf)
) -> xr.DataArray:
    """Each shock's share in the variance of forecast errors: (shock, horizon, variable), summing to one.

    Horizons count periods ahead, so 1 is the impact alone, and `inf` is the unconditional variance. Correlated
    shocks are orthogonalised in their order of declaration. A variance of zero or infinity has NaN shares.
    """
    horizons = _horizons(horizon)
    count = len(solution.model.variables)
    parts = _error_variances(solution, {int(ahead) for ahead in horizons if ahead < math.inf})
    if math.inf in horizons:
        process = _process(solution)
        parts[math.inf] = np.where(_wandering(process)[:, None], 0.0, process.variance_by_shock())
    shares = np.array([_shares(parts[ahead][:count]) for ahead in horizons])
    coords = {"shock": [*solution.model.shocks], "horizon": horizons, "variable": [*solution.model.variables]}
    return xr.DataArray(shares.transpose(2, 0, 1), coords=coords, dims=tuple(coords), name="share")


def orthogonal_impact(solution: Solution) -> np.ndarray:
    """The impact of independent shocks of unit variance, by Cholesky's method: (n, shocks)."""
    return solution.impact @ lower_factor(solution.covariance)


def _process(solution: Solution) -> LongRun:
    return long_run(solution.intercept, solution.transition, orthogonal_impact(solution))


def _wandering(process: LongRun) -> np.ndarray:
    return process.wanders(np.eye(len(process.mean)))


def _varies(variance: np.ndarray) -> np.ndarray:
    return variance > _ROUNDING * variance.max(initial=0.0)


def _shares(parts: np.ndarray) -> np.ndarray:
    total = parts.sum(axis=1)
    return parts / np.where(_varies(total), total, np.nan)[:, None]


def _error_variances(solution: Solution, horizons: set[int]) -> dict[float, np.ndarray]:
    response = orthogonal_impact(solution)
    total = np.zeros(response.shape)
    found: dict[float, np.ndarray] = {}
    for ahead in range(1, max(horizons, default=0) + 1):
        total = total + response**2
        response = solution.transition @ response
        if ahead in horizons:
            found[ahead] = total
    return found


def _horizons(horizon: float | Sequence[float]) -> list[float]:
    given = np.atleast_1d(np.asarray(horizon, dtype=object)).tolist()
    if not given or not all(ahead == math.inf or ahead in range(1, LONGEST + 1) for ahead in given):
        raise InputError(f"horizon must hold whole numbers from 1 to {LONGEST}, or inf, not {horizon!r}.")
    return list(dict.fromkeys(given))
