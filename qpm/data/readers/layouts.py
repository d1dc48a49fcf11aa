"""Publishers' layouts, brought to the plain one: names first, then a date and its values in each row."""

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np

from qpm.data.dates import DateError, stated_frequency, to_periods
from qpm.data.readers.axis import Axis
from qpm.data.readers.grid import Grid
from qpm.data.readers.numbers import is_missing, numeric_columns

_EUROSTAT_CORNER = re.compile(r".*\\time(_period)?", re.IGNORECASE)
_EUROSTAT_FLAGS = re.compile(r"(?<=[\d:]) (@?[a-z]{1,4})$", re.IGNORECASE)


def without_flags(grid: Grid) -> Grid:
    """Eurostat's bulk files write "101.2 p" for a provisional value and ": c" for a withheld one."""
    corner = grid.rows[0][0] if grid.rows and grid.width else ""
    if not (isinstance(corner, str) and _EUROSTAT_CORNER.fullmatch(corner)):
        return grid
    return replace(grid, rows=[[_EUROSTAT_FLAGS.sub("", str(cell)) for cell in row] for row in grid.rows])


def beside_values(axis: Axis) -> Axis:
    """Where a date spans two cells, flags come first and values second, as in OECD.Stat's exports."""
    grid = axis.grid
    columns = axis.other_columns
    after = [row + 1 for row in axis.stamps]
    if (
        after[-1] >= len(grid.rows)
        or set(after) & set(axis.stamps)
        or numeric_columns(grid, list(axis.stamps), columns)
    ):
        return axis
    rows = list(grid.rows)
    for row in after:
        rows[row] = [rows[row - 1][at] if at in axis.columns else cell for at, cell in enumerate(rows[row])]
        rows[row - 1] = [""] * grid.width
    return Axis(replace(grid, rows=rows), axis.columns, {row + 1: item for row, item in axis.stamps.items()})


def names_first(axis: Axis) -> Axis:
    """Dates across the top may have the names on their right, as in a Hebrew table."""
    grid, first = axis.grid, min(axis.stamps)
    if not grid.turned or any(row[at] != "" for row in grid.rows[:first] for at in axis.other_columns):
        return axis
    moved = len(grid.rows) - max(axis.stamps) - 1
    order = np.roll(np.arange(len(grid.rows)), moved).tolist()
    rolled = replace(
        grid, rows=[grid.rows[row] for row in order], row_numbers=[grid.row_numbers[row] for row in order]
    )
    return Axis(rolled, axis.columns, {row + moved: item for row, item in axis.stamps.items()})


def without_titles(axis: Axis) -> Axis:
    """Drop a date without numbers that is no part of the run of dates, such as the day of saving."""
    axis = _at_filled_frequency(axis)
    grid, rows = axis.grid, list(axis.stamps)
    filled = [at for at, row in enumerate(rows) if numeric_columns(grid, [row], axis.other_columns)]
    if not filled:
        return axis
    first, last = filled[0], filled[-1]
    numeric = numeric_columns(grid, rows[first : first + 50], axis.other_columns)
    top = next(at for at, row in enumerate(grid.rows) if any(row[column] != "" for column in numeric))

    def belongs(at: int, inward: int) -> bool:
        row, neighbour = rows[at], rows[at + inward]
        blank = all(is_missing(grid.rows[row][column]) for column in numeric)
        alike = (stated_frequency(axis.stamps[row]) or "D") == (
            stated_frequency(axis.stamps[neighbour]) or "D"
        )
        if blank and alike and abs(row - neighbour) == 1:
            return True
        return row > top and (alike or blank) and _runs_on(axis, rows[at::inward][:9])

    while first > 0 and belongs(first - 1, 1):
        first -= 1
    while last + 1 < len(rows) and belongs(last + 1, -1):
        last += 1
    return replace(axis, stamps={row: axis.stamps[row] for row in rows[first : last + 1]})


def _at_filled_frequency(axis: Axis) -> Axis:
    """The BIS heads one table with years and months, and leaves empty those that a series does not have."""
    rows, columns = axis.grid.rows, axis.other_columns
    filled = {
        stated_frequency(item)
        for row, item in axis.stamps.items()
        if not all(is_missing(rows[row][at]) for at in columns)
    }
    others = {stated_frequency(item) for item in axis.stamps.values()} - filled - {None}
    return axis.at_frequency(filled.pop()) if len(filled) == 1 and others else axis


def _runs_on(axis: Axis, rows: list[int]) -> bool:
    """Whether the first of these rows is as near in time to the second as the others are to each other."""
    with suppress(DateError):
        steps = np.abs(np.diff(to_periods([axis.stamps[row] for row in rows]).asi8))
        return bool(0 < steps[0] <= steps[1:].max(initial=1))
    return False
