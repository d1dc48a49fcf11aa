"""The Hodrick-Prescott filter, with judgment on the trend's level and change."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from qpm.data.dates import frequency_code, periods_per_year, position_label
from qpm.data.filters import observed_span
from qpm.data.reading import read_data
from qpm.errors import DataError

Conditions: TypeAlias = pd.Series | Mapping[Any, float] | None
MAX_SMOOTHING = 1e12
MAX_PERIODS = 100_000


def hp_filter(
    series: pd.Series,
    smoothing: float | None = None,
    *,
    level: Conditions = None,
    change: Conditions = None,
    log: bool = False,
) -> pd.DataFrame:
    """Part a series x into a trend t and a gap, where t minimises sum (x - t)^2 + smoothing * sum (d^2 t)^2.

    - `series`: the values, on dates or row numbers. The trend crosses holes.
    - `smoothing`: by default 1600 for quarters and undated rows, 129600 for months and 6.25 for years.
    - `level`: values that the trend must take, by date, as in `{"2019Q4": 460.0}` or a Series.
    - `change`: values that its change from the period before must take, not at an annual rate.
    - `log`: filter the log of the series. The trend and `level` are then in the series' own unit, while `change`
      and the gap are ratios, such as 1.005.

    Returns the columns "trend" and "gap". Conditions hold exactly. They may lie outside the data, and the trend
    then runs on to them.
    """
    if not isinstance(series, pd.Series):
        raise DataError(f"The HP filter takes one series, not a {type(series).__name__}.")
    values = read_data(series.rename("x")).iloc[:, 0].rename(series.name)
    levels, changes = (
        dated_conditions(level, values.index, "level"),
        dated_conditions(change, values.index, "change"),
    )
    if log:
        if any((part <= 0).any() for part in (values, levels, changes)):
            raise DataError("With `log`, the series, `level` and `change` must be positive.")
        return np.exp(hp_filter(np.log(values), smoothing, level=np.log(levels), change=np.log(changes)))
    trend = hp_trend(values, smoothing, levels, changes)
    return pd.DataFrame({"trend": trend, "gap": values.reindex(trend.index) - trend})


def dated_conditions(conditions: Conditions, index: pd.Index, name: str) -> pd.Series:
    if not isinstance(conditions, pd.Series | Mapping | None):
        raise DataError(f"`{name}` gives values by date, as in {{'2019Q4': 0.5}}, not {conditions!r}.")
    items = [] if conditions is None else list(conditions.items())
    if not all(isinstance(value, Real) and not np.isinf(float(value)) for _, value in items):
        raise DataError(f"`{name}` holds finite numbers only.")
    dates = pd.Index([position_label(index, date) for date, _ in items], dtype=index.dtype)
    if dates.has_duplicates:
        raise DataError(f"`{name}` has two values for {dates[dates.duplicated()][0]}.")
    return pd.Series([value for _, value in items], dates, dtype=float).dropna()


def hp_trend(
    series: pd.Series,
    smoothing: float | None = None,
    level: pd.Series | None = None,
    change: pd.Series | None = None,
) -> pd.Series:
    """The trend, from the first value or condition to the last, and missing elsewhere in the series' index."""
    from priors import hp

    if smoothing is None:
        dated = isinstance(series.index, pd.PeriodIndex)
        smoothing = hp.usual_smoothing(periods_per_year(series.index) if dated else 4)
    if not isinstance(smoothing, Real) or smoothing > MAX_SMOOTHING:
        raise DataError(f"The HP filter's smoothing must be a number of at most 1e12, not {smoothing}.")
    try:
        free = pd.Series(hp.hp_trend(series.to_numpy(), smoothing), series.index, name=series.name)
    except ValueError as failure:
        named = "the series" if series.name is None else f"'{series.name}'"
        raise DataError(f"No trend for {named}: {failure}.") from None
    levels, changes = (series.iloc[:0] if part is None else part.dropna() for part in (level, change))
    if levels.empty and changes.empty:
        return free
    span = _between([observed_span(series).index, levels.index, changes.index, changes.index - 1])
    values, fixed, steps = (part.reindex(span).to_numpy() for part in (series, levels, changes))
    trend = _conditional_trend(values, smoothing, fixed, _independent(fixed, steps, span))
    return pd.Series(trend, span, name=series.name).reindex(_between([span, series.index]))


def _between(indexes: list[pd.Index]) -> pd.Index:
    """Every period from the earliest in `indexes` to the latest."""
    first = min(index.min() for index in indexes if len(index))
    last = max(index.max() for index in indexes if len(index))
    dated = isinstance(first, pd.Period)
    if (last.ordinal - first.ordinal if dated else last - first) > MAX_PERIODS:
        raise DataError(f"The trend would be longer than the limit of {MAX_PERIODS:,} periods.")
    if dated:
        return pd.period_range(first, last, freq=frequency_code(first), name="date")
    return pd.RangeIndex(first, last + 1)


def _independent(levels: np.ndarray, changes: np.ndarray, span: pd.Index) -> np.ndarray:
    """The changes, less each that follows from the conditions before it. One that contradicts them is an error."""
    changes, implied = changes.copy(), levels[0]
    for at in range(1, len(levels)):
        implied += changes[at]
        if np.isfinite(implied) and np.isfinite(levels[at]):
            if not np.isclose(implied, levels[at], rtol=1e-9, atol=1e-9):
                raise DataError(
                    f"The conditions on the trend contradict each other: its level in {span[at]} is set to "
                    f"{levels[at]:g}, but an earlier level and the changes since then give {implied:g}."
                )
            changes[at] = np.nan
        if np.isfinite(levels[at]):
            implied = levels[at]
    return changes


def _conditional_trend(
    values: np.ndarray, smoothing: float, levels: np.ndarray, changes: np.ndarray
) -> np.ndarray:
    """Solve the first-order conditions, with a multiplier for each level and change that is not missing."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    identity = sparse.eye(len(values), format="csr")
    first = identity[1:] - identity[:-1]
    second = first[1:] - first[:-1]
    observed, has_level, has_change = np.isfinite(values), np.isfinite(levels), np.isfinite(changes[1:])
    mean = values[observed].mean()  # taken out for accuracy
    conditions = sparse.vstack([identity[has_level], first[has_change]])
    loss = sparse.diags(observed * 1.0) + smoothing * second.T @ second
    system = sparse.bmat([[loss, conditions.T], [conditions, None]], format="csc")
    known = [np.where(observed, values - mean, 0), levels[has_level] - mean, changes[1:][has_change]]
    return mean + spsolve(system, np.concatenate(known))[: len(values)]
