"""A series at another frequency."""

import numpy as np
import pandas as pd

from qpm.data.dates import frequency_code, periods_per_year
from qpm.data.filters import observed_span
from qpm.errors import DataError

CONVERSIONS = ("mean", "sum", "first", "last", "repeat")


def convert(series: pd.Series, frequency: str, how: str = "mean") -> pd.Series:
    """Aggregate or interpolate, so that the coarse series is the `how` of the fine one in each period.

    A period that the data cover only in part is missing. "repeat" copies a coarse value to every fine period.
    """
    if not isinstance(series.index, pd.PeriodIndex):
        raise DataError("changing the frequency needs dates, and these data have none.")
    if how not in CONVERSIONS:
        raise DataError(f"'{how}' is not a conversion. Use {', '.join(CONVERSIONS)}.")
    code, span = frequency_code(frequency), observed_span(series)
    if code == frequency_code(series.index):
        return series
    if span.empty:
        return pd.Series([], pd.PeriodIndex([], freq=code), dtype=float, name=series.name)
    if periods_per_year(code) > periods_per_year(series.index):
        return _interpolate(span, code, how)
    if how == "repeat":
        raise DataError("'repeat' leads to a finer frequency only. Use mean, sum, first or last.")
    return _aggregate(span, code, how)


def _aggregate(span: pd.Series, code: str, how: str) -> pd.Series:
    ends = span.index[[0, -1]].asfreq(code)
    fine = pd.period_range(ends[0].asfreq(span.index.freq, "start"), ends[1].asfreq(span.index.freq, "end"))
    whole, periods = span.reindex(fine), fine.asfreq(code)
    result, present = whole.groupby(periods).agg(how), whole.notna()
    if frequency_code(fine) == "D":  # weekends and holidays are no gaps: any value within a week will do
        present = present.rolling(15, center=True, min_periods=1).max().astype(bool)
        present &= (fine >= span.index[0] - 6) & (fine <= span.index[-1] + 4)
    return result.where(present.groupby(periods).agg(how if how in ("first", "last") else "all"))


def _interpolate(span: pd.Series, code: str, how: str) -> pd.Series:
    """The path with the least squared changes that gives back the coarse values (Denton 1971)."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    fine = pd.period_range(span.index[0].asfreq(code, "start"), span.index[-1].asfreq(code, "end"))
    parts = len(fine) // len(span)
    repeated = pd.Series(np.repeat(span.to_numpy(), parts), fine, name=span.name)
    if how == "repeat":
        return repeated
    if how in ("first", "last"):
        own = np.arange(len(fine)) % parts == (0 if how == "first" else parts - 1)
        return repeated.where(own).interpolate(limit_area="inside").where(repeated.notna())
    weights = np.full((1, parts), 1 / parts if how == "mean" else 1.0)
    totals = sparse.kron(sparse.eye(len(span)), weights, format="csr")[span.notna().to_numpy()]
    changes = sparse.diags([-1.0, 1.0], [0, 1], shape=(len(fine) - 1, len(fine)))
    system = sparse.bmat([[changes.T @ changes, totals.T], [totals, None]], format="csc")
    path = spsolve(system, np.concatenate([np.zeros(len(fine)), span.dropna().to_numpy()]))
    return pd.Series(path[: len(fine)], fine, name=span.name).where(repeated.notna())
