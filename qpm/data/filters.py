"""Seasonal adjustment, for series with missing values."""

import numpy as np
import pandas as pd

from qpm.data.dates import periods_per_year
from qpm.errors import DataError, InputError

SEASONAL_METHODS = ("stl", "moving_average")


def observed_span(series: pd.Series) -> pd.Series:
    """The series from its first value to its last."""
    present = np.flatnonzero(series.notna().to_numpy())
    return series.iloc[present[0] : present[-1] + 1] if len(present) else series.iloc[:0]


def seasonal_factors(series: pd.Series) -> pd.Series:
    """Additive factors by quarter or month (index from 1), which sum to zero.

    Each is the mean deviation of its season from a centred moving average over one year.
    """
    span, per_year = _seasonal_span(series)
    average = span.rolling(per_year).mean().rolling(2).mean().shift(-per_year // 2)
    factors = (span - average).groupby(season(span.index)).mean()
    if factors.count() < per_year:
        raise DataError(f"Too many values of {_named(series)} are missing to measure every season.")
    return factors - factors.mean()


def season(index: pd.PeriodIndex) -> np.ndarray:
    """The quarter or month of each period, from 1."""
    return np.asarray(index.quarter if periods_per_year(index) == 4 else index.month)


def seasonally_adjust(series: pd.Series, *, method: str = "stl", multiplicative: bool = False) -> pd.Series:
    """The series without its season.

    "stl" lets the season change slowly (Cleveland and others 1990); "moving_average" takes out
    `seasonal_factors`. With `multiplicative` either works on logs, as suits a level.
    """
    if method not in SEASONAL_METHODS:
        raise InputError(f"'{method}' is not a method of seasonal adjustment. Use stl or moving_average.")
    if multiplicative:
        if (series <= 0).any():
            raise DataError(f"Multiplicative adjustment needs positive values; {_named(series)} has others.")
        return np.exp(seasonally_adjust(np.log(series), method=method))
    if method == "moving_average":
        return series - seasonal_factors(series).reindex(season(series.index)).to_numpy()
    from statsmodels.tsa.seasonal import STL

    span, per_year = _seasonal_span(series)
    if span.hasnans:  # bridge holes with values that keep the season
        plain = seasonally_adjust(span, method="moving_average").interpolate()
        span = plain + seasonal_factors(span).reindex(season(span.index)).to_numpy()
    fit = STL(span.to_numpy(), period=per_year, seasonal=13, robust=True).fit()
    return series - pd.Series(fit.seasonal, span.index, name=series.name).reindex(series.index)


def _seasonal_span(series: pd.Series) -> tuple[pd.Series, int]:
    per_year = periods_per_year(series.index) if isinstance(series.index, pd.PeriodIndex) else 0
    if per_year not in (4, 12):
        raise DataError(f"Seasonal adjustment needs quarterly or monthly dates; {_named(series)} has none.")
    span = observed_span(series)
    if span.count() < 3 * per_year:
        raise DataError(
            f"Seasonal adjustment needs three years of data; {_named(series)} has {span.count()} values."
        )
    return span, per_year


def _named(series: pd.Series) -> str:
    return "the series" if series.name is None else f"'{series.name}'"
