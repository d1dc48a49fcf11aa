"""Finding the column, or pair of columns, that holds a table's dates."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from qpm.data.dates import DateError, stated_frequency, to_periods
from qpm.data.matching import plain
from qpm.data.misdated import FISCAL, corrected, note_fiscal
from qpm.data.options import ReadOptions
from qpm.data.readers.grid import Cell, Grid, column_letters
from qpm.data.readers.numbers import UNCALCULATED, is_missing, is_number
from qpm.data.stamps import Stamp, compact_stamp, part_of_year, serial_stamp, stamp
from qpm.errors import DataError
from qpm.notices import notify

_DATE_WORD = re.compile(
    r"\w*(?<!up)dates?|date_\w+|datum|fecha|(time_?)?period[eo]?|time|year(_?\w+)?|yr|quarter|qtr|month|obs"
    r"|fy|(fiscal|financial)_(year|quarter)|variables_?->|תאריך|תקופה|שנה|רבעון|חודש"
)
_SPLIT_YEAR = re.compile(r"(19|20)\d\d[-/](19|20)?\d\d\W*q[1-4]|q[1-4]\W*(19|20)\d\d[-/]\d\d", re.IGNORECASE)
_MONTH_WORDS = ("month", "m", "mm", "mon", "חודש")
_PART_WORDS = ("quarter", "q", "qtr", "רבעון", *_MONTH_WORDS)


@dataclass(frozen=True)
class Axis:
    """The dates of a grid, by row."""

    grid: Grid
    columns: tuple[int, ...]
    stamps: dict[int, Stamp]

    @property
    def size(self) -> int:
        return len(set(self.stamps.values()))

    @cached_property
    def other_columns(self) -> list[int]:
        return [column for column in range(self.grid.width) if column not in self.columns]

    def periods(self, options: ReadOptions) -> pd.PeriodIndex:
        self._note_fiscal()
        stamps = corrected(list(self.stamps.values()), self.grid.source, options.frequency)
        try:
            return to_periods(stamps, frequency=options.frequency, dayfirst=options.dayfirst)
        except DateError as failure:
            row = list(self.stamps)[failure.position]
            written = self.grid.rows[row][self.columns[0]]
            raise DataError(f"{self.grid.place(row, self.columns[0])} ('{written}'): {failure}.") from None

    def _note_fiscal(self) -> None:
        grid, (first, item) = self.grid, next(iter(self.stamps.items()))
        written = grid.rows[first][self.columns[0]]
        if isinstance(written, pd.Period) and written.freqstr[1:2] == "-" and written.freqstr[2:] != "DEC":
            note_fiscal(grid.source, written.freqstr)
        titles = [str(row[at]) for row in grid.rows[max(first - 30, 0) : first] for at in self.columns]
        title = next(filter(FISCAL.search, titles), None)
        if title and item.kind in ("quarter", "part", "decimal"):
            notify(
                f"{grid.source} speaks of fiscal periods ('{title[:40]}'), but its quarters are read as the "
                "calendar's, with Q1 from January to March. If they are not, date each by its last day."
            )

    def at_frequency(self, code: str | None) -> "Axis":
        """Without the dates of other frequencies, if some are written in this one."""
        own = {row: item for row, item in self.stamps.items() if code and stated_frequency(item) == code}
        return replace(self, stamps=own) if own else self


def is_date_word(cell: Cell) -> bool:
    """Whether a header says that its column holds dates."""
    return (
        isinstance(cell, str)
        and len(cell) < 60
        and bool(_DATE_WORD.fullmatch(plain(re.split("[:(/]", cell.lstrip("# "))[0])))
    )


def date_fault(written: str) -> str:
    if written == UNCALCULATED:
        return "the date is a formula with no stored value (open the workbook in Excel and save it)"
    if FISCAL.search(written) or _SPLIT_YEAR.search(written):
        return f"'{written[:40]}' is not a date of the calendar but a fiscal period"
    return f"'{written[:40]}' is not a date" if written else "the date is missing"


def find_axis(grid: Grid, options: ReadOptions) -> Axis | None:
    """The dates down a column or, in the turned grid, across a row. None if the table has none."""
    if options.dates is False:
        return None
    if isinstance(options.dates, str):
        return _named_axis(grid, options.dates)
    down, across = (max(_candidates(side), key=_merit, default=None) for side in (grid, grid.turn()))
    if down is None or across is None:
        return down or across
    return down if down.size >= across.size or _steady(down, daily=False) else across


def _merit(axis: Axis) -> tuple[bool, bool, int]:
    """Of columns that run evenly, dates in writing come before numbers, then the most dates, then the first."""
    titled = _titled(axis.grid, axis.columns[0], min(axis.stamps))
    return _steady(axis), _in_writing(axis), axis.size + 2 * titled


def _in_writing(axis: Axis) -> bool:
    return 2 * sum(is_number(axis.grid.rows[row][axis.columns[0]]) for row in axis.stamps) < len(axis.stamps)


def _named_axis(grid: Grid, name: str) -> Axis:
    for side in (grid, grid.turn()):
        titled = [
            at
            for row in side.rows[:100]
            for at, cell in enumerate(row)
            if isinstance(cell, str) and plain(cell) == plain(name)
        ]
        lettered = [
            at
            for at, number in enumerate(side.column_numbers)
            if column_letters(number) == name and not side.turned
        ]
        for column in titled or lettered:
            if axis := _column_axis(side, column, trusted=True):
                return axis
    raise DataError(f"{grid.source} has no dates in a column '{name}', which `dates` names.")


def _candidates(grid: Grid) -> Iterator[Axis]:
    """One date makes an axis only if no numbers stand in other rows, as they do under a dated title."""
    filled = [column for column in range(grid.width) if any(row[column] != "" for row in grid.rows)]
    numeric = {at for at, row in enumerate(grid.rows) if any(map(is_number, row))}
    for column in filled:
        axis = _column_axis(grid, column, trusted=False, leading=column == filled[0])
        if axis and (axis.size > 1 or (numeric and numeric <= axis.stamps.keys())):
            yield axis


def _titled(grid: Grid, column: int, first: int) -> bool:
    return any(is_date_word(row[column]) for row in grid.rows[max(first - 30, 0) : first])


def _column_axis(grid: Grid, column: int, *, trusted: bool, leading: bool = False) -> Axis | None:
    """A number such as 1995.1 or 34700 is a date only under a date's header, or where it runs like one."""
    cells = grid.column(column)
    stamps = _with_carried_years(grid, cells, _stamps(cells, stamp))
    written = sum(not is_number(cells[row]) for row in stamps)
    if written and 2 * written >= len(stamps):
        return Axis(grid, (column,), stamps)
    numeric = (
        [row for row, cell in enumerate(cells) if is_number(cell)]
        if stamps or leading or _titled(grid, column, 30) or trusted
        else []
    )
    if not numeric:
        return None
    trusted = trusted or _titled(grid, column, numeric[0])
    for reader in (stamp, compact_stamp, serial_stamp) if leading or trusted else (stamp,):
        axis = Axis(grid, (column,), stamps if reader is stamp else _stamps(cells, reader))
        if len(axis.stamps) < 0.8 * len(numeric):
            continue
        if paired := _with_parts(axis):
            return paired
        if trusted and reader is not serial_stamp:
            return axis
        # Away from the edge and with no header to vouch for them, every date must follow the one before.
        if _steady(axis, daily=trusted, share=0.7 if leading or trusted else 1):
            return axis
    return None


def _with_carried_years(grid: Grid, cells: list[Cell], stamps: dict[int, Stamp]) -> dict[int, Stamp]:
    """Complete a column that states each year once: 1995 Q1, Q2, Q3, or 1995 in a row of its own, Q1, Q2."""
    found: dict[int, Stamp] = {}
    for row, cell in enumerate(cells if stamps else ()):
        if row in stamps:
            found[row] = stamps[row]
        elif (before := found.get(row - 1)) and isinstance(cell, str) and not is_number(cell):
            part = part_of_year(cell, before.year)
            if part and (before.kind == "year" or part == before._replace(first=before.first + 1)):
                found[row] = part
                if before.kind == "year" and sum(map(is_number, grid.rows[row - 1])) < 2:
                    del found[row - 1]
    return found


def _stamps(cells: list[Cell], reader: Callable[[Cell], Stamp | None]) -> dict[int, Stamp]:
    return {row: found for row, cell in enumerate(cells) if cell != "" and (found := reader(cell))}


def _steady(axis: Axis, *, daily: bool = True, share: float = 0.7) -> bool:
    """Whether this `share` of the dates follow the one before them."""
    with suppress(DateError):
        periods = to_periods(list(axis.stamps.values()))
        steps = np.abs(np.diff(periods.asi8))
        if periods.freqstr == "D":
            return daily and len(steps) > 1 and np.mean((steps > 0) & (steps <= 7)) >= share
        return len(steps) > 1 and np.mean(steps == 1) >= share
    return axis.size > 2 and _in_writing(axis)


def _with_parts(years: Axis) -> Axis | None:
    """Years with a column of quarters or months. A year may be written only where it starts."""
    if any(item.kind != "year" for item in years.stamps.values()):
        return None
    grid, own, first = years.grid, years.columns[0], min(years.stamps)
    titles = {
        at: plain(cell)
        for row in grid.rows[max(first - 30, 0) : first]
        for at, cell in enumerate(row)
        if plain(cell) in _PART_WORDS
    }
    repeats = years.size < 0.6 * (max(years.stamps) - first + 1)
    titled = [at for at, title in titles.items() if repeats or len(title) > 2]
    for column in [*titled, own + 1, own - 1]:
        if 0 <= column < grid.width and column != own:
            stamps = _join(years, column, monthly=titles.get(column) in _MONTH_WORDS)
            axis = Axis(grid, (own, column), stamps)
            if len(set(stamps) & set(years.stamps)) >= 0.8 * len(years.stamps) and (
                column in titled or _steady(axis)
            ):
                return axis
    return None


def _join(years: Axis, column: int, *, monthly: bool) -> dict[int, Stamp]:
    stamps: dict[int, Stamp] = {}
    parts: list[int] = []
    year = None
    for at, row in enumerate(years.grid.rows):
        if at in years.stamps:
            year, parts = years.stamps[at].year, []
        elif not is_missing(row[years.columns[0]]):
            year = None
        if year and (part := part_of_year(row[column], year)):
            parts.append(part.first)
            if len(parts) > 2 and (parts[-1] - parts[-2]) * (parts[1] - parts[0]) < 0:
                year = None  # the count starts again with no new year written
            else:
                stamps[at] = part._replace(kind="month") if monthly and part.kind == "part" else part
    return stamps
