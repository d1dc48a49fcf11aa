"""One clock and one view of the data: which date is row 1, and which means are taken out.

Trends, and whatever a model dates by row, count from row 1. That is the first row of the data's file, however
the data are cut afterwards. An estimate fixes the binding, as it does the parameters, and hands it on in
`Model.binding`. Nothing else in the code counts rows or takes means.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from qpm.data.dates import parse_period, position_label
from qpm.errors import DataError
from qpm.language.model import Binding, Model


def bind(model: Model, frame: pd.DataFrame, splits: Sequence[Any] = ()) -> Binding:
    """The model's own binding, completed from a frame of its observed series.

    Under `prefilter`, a series' mean comes from the first part of the sample that observes it, so that
    no data after one of the `splits` reach back before it.
    """
    first_row = _first_row(model, frame)
    if not model.options.prefilter:
        return Binding(first_row)
    means = {entry[0]: entry for entry in (model.binding.means if model.binding else ())}
    rows = row_numbers(first_row, frame.index)
    part = np.array([sum(date >= split for split in splits) for date in frame.index], dtype=int)
    for name, series in zip(frame.columns, frame.to_numpy(dtype=float).T, strict=True):
        seen = ~np.isnan(series)
        if name not in means and seen.any():
            used = seen & (part == part[seen][0])
            means[name] = (name, float(series[used].mean()), float(rows[used].mean()))
    return Binding(first_row, tuple(means.values()))


def row_numbers(first_row: str | int, index: pd.Index) -> np.ndarray:
    """The number of each row of a gap-free `index`, on the clock that starts at `first_row`."""
    if isinstance(index, pd.PeriodIndex):
        return np.asarray(index.asi8 - pd.Period(first_row, index.freq).ordinal + 1)
    return np.asarray(index, dtype=np.int64) - int(first_row) + 1


def position_of(period: str | int, first_row: str | int, index: pd.Index) -> int | None:
    """Where in `index` a date lies, or a row that is given by its number; None if it lies outside."""
    if isinstance(period, str):
        label = position_label(index, period)
    elif isinstance(index, pd.PeriodIndex):
        label = pd.Period(first_row, index.freq) + (period - 1)
    else:
        label = period  # undated rows go by their numbers
    return int(index.get_loc(label)) if label in index else None


def counts_rows(model: Model) -> bool:
    """Whether it matters to the model which date is row 1."""
    dated = [*(entry.period for entry in model.dated_stderrs), *(entry.period for entry in model.dated_means)]
    by_row = any(not isinstance(period, str) for period in dated)
    return by_row or (bool(model.observation_trends) and not model.options.prefilter)


def own_first_row(model: Model, index: pd.Index) -> str | int:
    """Row 1 of data that come from no file: their first row is the model's `first_obs`."""
    first_row = index[0] - (model.options.first_obs - 1)
    return str(first_row) if isinstance(index, pd.PeriodIndex) else int(first_row)


def _first_row(model: Model, frame: pd.DataFrame) -> str | int:
    index, is_dated = frame.index, isinstance(frame.index, pd.PeriodIndex)
    if model.binding is not None:
        if isinstance(model.binding.first_row, str) == is_dated:
            return model.binding.first_row
        if counts_rows(model) and frame.notna().any(axis=None):
            raise DataError(
                f"{model.name} counts rows, and was estimated on data {'without' if is_dated else 'with'} "
                "dates. Give these data in the same form, so that their rows can be matched."
            )
    if is_dated and model.options.first_date:  # Dynare's data(first_obs=DATE) counts from there
        return str(parse_period(model.options.first_date, index, edge="start"))
    if (of_file := _first_row_of_file(frame)) is not None:
        return of_file
    if not len(index):
        return "2000" if is_dated else 1  # there is no row to count
    own = own_first_row(model, index)
    return own if is_dated else min(int(own), 1)


def _first_row_of_file(frame: pd.DataFrame) -> str | int | None:
    """What `read_data` noted on the frame, unless its dates have since been replaced by others."""
    index, noted = frame.index, str(frame.attrs.get("file_rows", "")).split()
    if len(noted) != 2 or not len(index):
        return None
    is_numbered = noted[0] == "1"
    if not isinstance(index, pd.PeriodIndex):
        return 1 if is_numbered else None
    if is_numbered:
        return None
    first, last = parse_period(noted[0], index, edge="start"), parse_period(noted[1], index, edge="end")
    return str(first) if first <= index[-1] and index[0] <= last else None
