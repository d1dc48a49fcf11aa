"""The functions of the transformation language. Each annotation says what an argument must be."""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from qpm.data import filters, hp_filter
from qpm.data.dates import periods_per_year, position_label
from qpm.data.frequency import convert
from qpm.data.hp_filter import Conditions, dated_conditions
from qpm.errors import DataError
from qpm.notices import notify

Value: TypeAlias = pd.Series | float
MAX_PERIODS = 10_000


def refuse(bad: Any, fault: str) -> None:
    """Raise an error that names the first period in which `bad` holds."""
    if np.any(bad):
        raise DataError(f"{fault} in {bad.idxmax()}." if isinstance(bad, pd.Series) else f"{fault}.")


def log(x: Value) -> Value:
    refuse(x <= 0, "the log is taken of a value that is zero or negative")
    return np.log(x)


def exp(x: Value) -> Value:
    return np.exp(x)


def sqrt(x: Value) -> Value:
    refuse(x < 0, "the root is taken of a negative value")
    return np.sqrt(x)


def absolute(x: Value) -> Value:
    return abs(x)


def minimum(x: Value, *others: Value) -> Value:
    return reduce(np.minimum, others, x)


def maximum(x: Value, *others: Value) -> Value:
    return reduce(np.maximum, others, x)


def lag(x: pd.Series, periods: int = 1) -> pd.Series:
    return x.shift(periods)


def diff(x: pd.Series, periods: int = 1) -> pd.Series:
    return x.diff(_count(periods))


def dlog(x: pd.Series, periods: int = 1) -> pd.Series:
    return diff(log(x), periods)


def growth(x: pd.Series, periods: int = 1) -> pd.Series:
    """Log change in percent at an annual rate."""
    return 100 * _per_year(x) * dlog(x, periods) / periods


def pct(x: pd.Series, periods: int = 1) -> pd.Series:
    """Simple change in percent at an annual rate, not compounded."""
    return 100 * _per_year(x) * (x / x.shift(_count(periods)) - 1) / periods


def yoy(x: pd.Series) -> pd.Series:
    return pct(x, _per_year(x))


def movavg(x: pd.Series, periods: int) -> pd.Series:
    return x.rolling(_count(periods)).mean()


def movsum(x: pd.Series, periods: int) -> pd.Series:
    return x.rolling(_count(periods)).sum()


def cumsum(x: pd.Series) -> pd.Series:
    return filters.observed_span(x).cumsum(skipna=False)


def mean(x: pd.Series) -> float:
    refuse(x.count() == 0, "the mean is taken of a series without values")
    return x.mean()


def demean(x: pd.Series) -> pd.Series:
    return x - mean(x)


def between(x: pd.Series, start: str, end: str) -> pd.Series:
    first, last = position_label(x.index, start, edge="start"), position_label(x.index, end, edge="end")
    return x.where((x.index >= first) & (x.index <= last))


def sa(x: pd.Series, kind: str = "", method: str = "stl") -> pd.Series:
    """Seasonally adjusted; unless told, multiplicatively if every value is positive."""
    if kind in filters.SEASONAL_METHODS:
        kind, method = "", kind
    if kind not in ("", "additive", "multiplicative"):
        raise DataError(f"'{kind}' is not a kind of season. Use additive or multiplicative.")
    multiplicative = kind == "multiplicative" if kind else not (x <= 0).any()
    return filters.seasonally_adjust(x, method=method, multiplicative=multiplicative)


def hp_trend(
    x: pd.Series, smoothing: float = np.nan, level: Conditions = None, change: Conditions = None
) -> pd.Series:
    levels, changes = dated_conditions(level, x.index, "level"), dated_conditions(change, x.index, "change")
    return hp_filter.hp_trend(x, None if np.isnan(smoothing) else smoothing, levels, changes).reindex(x.index)


def hp_gap(
    x: pd.Series, smoothing: float = np.nan, level: Conditions = None, change: Conditions = None
) -> pd.Series:
    return x - hp_trend(x, smoothing, level, change)


def interpolate(x: pd.Series) -> pd.Series:
    return x.interpolate(limit_area="inside")


def hold(x: pd.Series) -> pd.Series:
    return x.ffill()


def fill(x: pd.Series, *others: Value) -> pd.Series:
    return reduce(pd.Series.fillna, others, x)


def per_head(x: pd.Series, population: pd.Series) -> pd.Series:
    """Divided by a population, which may have another frequency and grows evenly across its holes."""
    heads = exp(interpolate(log(population)))
    return x / (convert(heads, x.index) if isinstance(x.index, pd.PeriodIndex) else heads)


def splice(x: pd.Series, other: pd.Series, how: str = "ratio") -> pd.Series:
    """Extend `x` at either end with `other`, joined by ratio or by difference where the two meet."""
    if how not in ("ratio", "difference"):
        raise DataError(f"'{how}' is not a way to splice. Use ratio or difference.")
    link = (x / other if how == "ratio" else x - other).where(x.notna() & other.notna())
    refuse(link.count() == 0, "the series to splice share no period. To join them as they are, use fill")
    link = link.ffill().bfill()
    return x.fillna(other * link if how == "ratio" else other + link)


def weighted(*pairs: Value) -> Value:
    """The weighted mean of series, each followed by its weight. It is missing where any part is."""
    refuse(len(pairs) < 2 or len(pairs) % 2, "weighted takes each series followed by its weight")
    total = sum(pairs[1::2])
    if isinstance(total, float) and not any(np.isclose(total, whole) for whole in (1, 100, 1000)):
        notify(f"The weights of a weighted mean add up to {total:g}; they were scaled to add up to one.")
    return sum(part * weight for part, weight in zip(pairs[::2], pairs[1::2], strict=True)) / total


def annual(x: pd.Series, how: str = "mean") -> pd.Series:
    return convert(x, "Y", how)


def quarterly(x: pd.Series, how: str = "mean") -> pd.Series:
    return convert(x, "Q", how)


def monthly(x: pd.Series, how: str = "mean") -> pd.Series:
    return convert(x, "M", how)


def _count(periods: int) -> int:
    refuse(periods < 1, "the number of periods must be at least 1")
    return periods


def _per_year(x: pd.Series) -> int:
    refuse(not isinstance(x.index, pd.PeriodIndex), "an annual rate needs dates. Use dlog and a factor")
    return periods_per_year(x.index)


_OWN_NAMES: list[Callable[..., Value]] = [
    *(log, exp, sqrt, lag, diff, dlog, growth, pct, yoy, movavg, movsum, cumsum, mean, demean, between, sa),
    *(hp_trend, hp_gap, interpolate, hold, fill, per_head, splice, weighted, annual, quarterly, monthly),
]
FUNCTIONS = {function.__name__: function for function in _OWN_NAMES}
FUNCTIONS |= {"ln": log, "abs": absolute, "min": minimum, "max": maximum}
