"""Tables that stand side by side, each with its own dates."""

import numpy as np
import pandas as pd

from qpm.data.dates import DateError, periods_per_year, to_periods
from qpm.data.options import ReadOptions
from qpm.data.readers.axis import Axis
from qpm.data.readers.numbers import is_number
from qpm.data.stamps import stamp
from qpm.errors import DataError
from qpm.notices import notify


def check_other_dates(axis: Axis, columns: list[int], periods: pd.PeriodIndex) -> None:
    """Series that each have their own column of dates must not be read on the first one's."""
    grid, rows = axis.grid, list(axis.stamps)
    for column in columns:
        cells = {at: cell for at, row in enumerate(rows) if (cell := grid.rows[row][column]) != ""}
        if len(cells) < 2 or any(map(is_number, list(cells.values())[:3])):
            continue
        stamps = {at: found for at, cell in cells.items() if (found := stamp(cell))}
        if len(set(stamps.values())) < max(len(cells) / 2, 2):
            continue
        try:
            differs = to_periods(list(stamps.values())).asfreq(periods.freq) != periods[list(stamps)]
        except DateError:
            continue
        if differs.any():
            raise DataError(
                f"{grid.place(rows[list(stamps)[differs.argmax()]], column)}: this date is not the one in "
                f"{grid.column_name(axis.columns[0])}. Name the right ones with `dates`, "
                "or read each table by its `cells`."
            )


def without_yearly_block(
    axis: Axis, names: dict[int, str], periods: pd.PeriodIndex, options: ReadOptions
) -> dict[int, str]:
    """The series, less those that stand beside a column of years: row by row they would pass for quarters."""
    grid, rows = axis.grid, list(axis.stamps)
    for column in axis.other_columns if periods_per_year(periods) > 1 else ():
        own = [row for row in rows if is_number(grid.rows[row][column])]
        if not _are_years([grid.rows[row][column] for row in own]) or own[-1] - own[0] >= len(own):
            continue
        end = min((at for at in axis.columns if at > column), default=grid.width)
        beyond = sorted(set(rows) - set(own))
        block = [
            at
            for at in names
            if column <= at < end and not any(is_number(grid.rows[row][at]) for row in beyond)
        ]
        if not set(block) - {column}:
            continue
        fault = (
            f"{grid.place(own[0], column)}: an annual table starts here, beside the one dated by "
            f"{grid.column_name(axis.columns[0])}. Read it by its own `cells`"
        )
        if options.columns is not None or len(block) == len(names):
            raise DataError(f"{fault}.")
        notify(f"{fault}; {', '.join(repr(names[at]) for at in block[:8])} are left out.")
        names = {at: name for at, name in names.items() if at not in block}
    return names


def _are_years(cells: list[object]) -> bool:
    years = []
    for cell in cells:
        found = stamp(cell)
        if found is None or found.kind != "year" or not 1900 <= found.year <= 2100:
            return False
        years.append(found.year)
    return len(years) > 2 and set(np.diff(years)) in ({1}, {-1})
