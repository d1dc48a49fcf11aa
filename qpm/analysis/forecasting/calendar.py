"""Paths by period or by calendar year."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np
import pandas as pd

from qpm.data.dates import periods_per_year
from qpm.errors import InputError

By = Literal["period", "calendar", "year", "year_end"]
Kind = Literal["average", "end", "sum", "growth", "period_growth", "level", "log_level"]
KINDS: tuple[str, ...] = get_args(Kind)
GROWTH_KINDS = ("growth", "period_growth", "level", "log_level")


def summary_rows(index: pd.Index, origin: int, by: By) -> pd.Index:
    """The periods of `index` from row `origin` on, or those of their years that it covers.

    The first year is completed from history.
    """
    if by == "period":
        return index[origin:]
    if by not in get_args(By):
        raise InputError(f"by should be 'period', 'calendar', 'year' or 'year_end', not {by!r}.")
    if not isinstance(index, pd.PeriodIndex):
        raise InputError("The data have no dates, so there are no calendar years.")
    every = index.year
    ended = [year for year in np.unique(every[origin:]) if year < (index[-1] + 1).year]
    whole = [year for year in ended if by == "year_end" or (index[0] - 1).year < year]
    return pd.Index(whole, dtype=int, name="year")


def of_year(values: np.ndarray, years: np.ndarray, year: int, kind: str) -> np.ndarray:
    """One year's figure from `values` (periods, ...), whose periods lie in `years`.

    Growth is that of the year's average level over the year before, in percent, as statistical offices give it.
    It is NaN where the values do not reach back so far.
    """
    inside = np.flatnonzero(years == year)
    if kind == "end":
        return np.asarray(values[inside[-1]])
    if kind in ("average", "sum"):
        return np.asarray(values[inside].sum(axis=0) / (len(inside) if kind == "average" else 1))
    count, is_rate = len(inside), kind in ("growth", "period_growth")
    first = inside[0] - count  # where the year before begins
    if first + is_rate < 0:
        return np.full(values.shape[1:], np.nan)
    two_years = values[first + is_rate : inside[-1] + 1]
    with np.errstate(all="ignore"):
        if is_rate:
            steps = two_years / (100 * count if kind == "growth" else 100)
            levels = np.exp(np.cumsum(np.insert(steps, 0, 0.0, axis=0), axis=0))
        else:
            levels = two_years if kind == "level" else np.exp((two_years - two_years[0]) / 100)
        return np.asarray(100 * (levels[count:].sum(axis=0) / levels[:count].sum(axis=0) - 1))


def summarise(values: np.ndarray, index: pd.Index, rows: pd.Index, kind: str | None) -> np.ndarray:
    """`values` (periods of `index`, ...) on the `rows` of a table: years of this `kind`, or else periods."""
    if kind is None:
        return values[len(index) - len(rows) :]
    years = np.asarray(pd.PeriodIndex(index).year)
    figures = [of_year(values, years, year, kind) for year in rows]
    return np.array(figures).reshape(len(rows), *values.shape[1:])


def summary_weights(index: pd.Index, origin: int, by: Literal["period", "year", "year_end"]) -> pd.DataFrame:
    """Weights (rows, periods) that turn a path over `index` into its periods or years from row `origin` on."""
    rows, kind = summary_rows(index, origin, by), {"year": "average", "year_end": "end"}.get(by)
    return pd.DataFrame(summarise(np.eye(len(index)), index, rows, kind), rows)


def per_year(index: pd.Index) -> int:
    """How many periods make a year. Data without dates are taken for quarters."""
    return periods_per_year(index) if isinstance(index, pd.PeriodIndex) else 4
