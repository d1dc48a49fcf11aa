"""Measures of forecast accuracy. An error is the forecast less the outcome."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike


def score_table(errors: pd.DataFrame, *, benchmark: str, horizon: int) -> pd.DataFrame:
    """Score each column of `errors` (consecutive origins, methods) where all methods have an error.

    The columns are n, bias, mae, rmse, rmse_ratio (to the benchmark's) and p_value, which is that of
    `diebold_mariano` on squared errors against the benchmark.
    """
    common = errors.where(errors.notna().all(axis=1), axis=0)
    squares = common**2
    rmse = squares.mean() ** 0.5
    tests = [diebold_mariano(squares[method], squares[benchmark], horizon=horizon)[1] for method in errors]
    table = {"n": common.count(), "bias": common.mean(), "mae": common.abs().mean(), "rmse": rmse}
    return pd.DataFrame(table).assign(rmse_ratio=rmse / rmse[benchmark], p_value=tests).rename_axis("method")


def diebold_mariano(loss: ArrayLike, rival: ArrayLike, *, horizon: int) -> tuple[float, float]:
    """The statistic and two-sided p-value for equal expected loss; negative favours `loss`.

    The variance of the mean difference uses `horizon` - 1 autocovariances, with Bartlett's weights if it
    would be negative without. The small-sample factor and Student's t are those of Harvey, Leybourne and
    Newbold (1997). Missing values keep their place in time. Both are NaN without 2 * `horizon` + 1 pairs.
    """
    from scipy.special import stdtr

    difference = np.asarray(loss, dtype=float) - np.asarray(rival, dtype=float)
    count, horizon = int(np.isfinite(difference).sum()), max(horizon, 1)
    if count <= 2 * horizon:
        return np.nan, np.nan
    mean, lags = np.nanmean(difference), np.arange(horizon)
    centred = np.nan_to_num(difference - mean)
    terms = (
        np.array([centred[lag:] @ centred[: len(centred) - lag] * (2 if lag else 1) for lag in lags]) / count
    )
    variance = terms.sum() if terms.sum() > 0 else terms @ (1 - lags / horizon)
    if not variance > 0:
        return np.nan, np.nan
    statistic = mean * np.sqrt((count + 1 - 2 * horizon + horizon * (horizon - 1) / count) / variance)
    return float(statistic), float(2 * stdtr(count - 1, -abs(statistic)))


def crps(draws: ArrayLike, outcome: ArrayLike) -> np.ndarray:
    """The continuous ranked probability score E|X - y| - E|X - X'| / 2, from draws along the first axis.

    The second term averages over distinct pairs, so the score does not depend on the number of draws.
    """
    ordered = np.sort(np.asarray(draws, dtype=float), axis=0)
    count = len(ordered)
    weights = (2 * np.arange(1, count + 1) - count - 1) / max(count * (count - 1), 1)
    return np.abs(ordered - np.asarray(outcome)).mean(axis=0) - np.einsum("d,d...->...", weights, ordered)


def normal_crps(mean: ArrayLike, sd: ArrayLike, outcome: ArrayLike) -> np.ndarray:
    """The same score for a normal forecast, in closed form (Gneiting and Raftery 2007)."""
    from scipy.special import erf

    error, spread = np.asarray(outcome) - np.asarray(mean), np.maximum(sd, 1e-150)
    scaled = np.clip(error / spread, -40, 40)
    return error * erf(scaled / np.sqrt(2)) + spread * (np.sqrt(2) * np.exp(-(scaled**2) / 2) - 1) / np.sqrt(
        np.pi
    )
