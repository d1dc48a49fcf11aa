"""A user's DataFrame as float columns on a gap-free index."""

import datetime as dt
from dataclasses import replace
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd

from qpm.data.dates import to_periods
from qpm.data.matching import choose_columns
from qpm.data.misdated import corrected, note_fiscal
from qpm.data.options import ReadOptions
from qpm.data.readers.grid import Cell, Grid
from qpm.data.readers.timeline import on_timeline
from qpm.data.stamps import Stamp, day_stamp, tidy
from qpm.errors import DataError
from qpm.notices import notify

SOURCE = "The DataFrame"


def numeric_frame(frame: pd.DataFrame, options: ReadOptions) -> pd.DataFrame | None:
    """The result for a frame of numbers that is indexed by time, or None if its cells must be read."""
    index = frame.index
    if frame.empty:
        raise DataError(f"{SOURCE} is empty.")
    numbered = isinstance(index, pd.RangeIndex) and index.step == 1 and 1 <= index.start < 1500
    if (
        not (numbered or isinstance(index, pd.PeriodIndex | pd.DatetimeIndex))
        or options.dates is not None
        or options.missing
    ):
        return None
    names = dict(enumerate(map(_name, frame.columns)))
    names = names if options.columns is None else choose_columns(names, options.columns, SOURCE)
    chosen = frame.iloc[:, list(names)]
    if len(set(names.values())) < len(names) or any(dtype.kind not in "fiub" for dtype in chosen.dtypes):
        return None
    values = chosen.to_numpy(dtype=float, na_value=np.nan, copy=True)
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise DataError(f"{SOURCE}: '{list(names.values())[column]}' is infinite in {index[row]}.")
    if numbered:
        return pd.DataFrame(values, index, list(names.values()))
    dated = pd.DataFrame(values, _periods(index, options), list(names.values()))
    return on_timeline(dated, SOURCE, options, lambda row: f"row {row + 1}")


def _periods(index: pd.Index, options: ReadOptions) -> pd.PeriodIndex:
    if index.hasnans:
        raise DataError(f"{SOURCE}, row {index.isna().argmax() + 1}: the date is missing.")
    if isinstance(index, pd.PeriodIndex):
        if index.freqstr in ("Y-DEC", "Q-DEC", "M", "D") and options.frequency in (None, index.freqstr[0]):
            return index
        if index.freqstr[:2] in ("Y-", "Q-") and not index.freqstr.endswith("DEC"):
            note_fiscal(SOURCE, index.freqstr)
        stamps = [Stamp("day", day.year, day.month, day.day) for day in index.end_time]
    else:
        stamps = corrected([day_stamp(day) for day in index], SOURCE, options.frequency)
    return to_periods(stamps, frequency=options.frequency)


def frame_grid(frame: pd.DataFrame, source: str = SOURCE) -> Grid:
    """The frame as a sheet would show it, with its index in front unless that only counts the rows."""
    index = frame.index
    counts = index.dtype.kind in "iu" and index.name is None and index.min() < 1500
    levels = [] if counts else [index.get_level_values(level) for level in range(index.nlevels)]
    columns = [*levels, *(frame.iloc[:, at] for at in range(frame.shape[1]))]
    names = ["" if level.name is None else _name(level.name) for level in levels] + [
        _header(name) for name in frame.columns
    ]
    grid = Grid.of(
        source, [names, *zip(*([_cell(value) for value in column] for column in columns), strict=True)]
    )
    return replace(grid, row_numbers=range(len(grid.rows)))


def note_lost_rows(frame: pd.DataFrame) -> None:
    """Without dates, a row that was filtered out of a frame moves the later ones up."""
    if frame.index.dtype.kind in "iu" and (np.diff(frame.index) != 1).any():
        notify(f"{SOURCE} has no dates and its row numbers jump; its rows are taken in order.")


def _name(name: object) -> str:
    return tidy(" ".join(map(str, name)) if isinstance(name, tuple) else str(name))


def _header(name: object) -> Cell:
    return name if isinstance(name, dt.date | pd.Period) else _name(name)


def _cell(value: object) -> Cell:
    if value is None or value is pd.NA or value is pd.NaT:
        return "NA"
    if isinstance(value, Real | Decimal):
        return float(value)
    return value if isinstance(value, dt.date | pd.Period) else tidy(str(value))
