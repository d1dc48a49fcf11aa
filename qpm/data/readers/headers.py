"""Choosing the row of names among the title, unit and note rows above a table."""

import datetime as dt
import re
from collections import Counter
from collections.abc import Sequence

from qpm.data.matching import plain
from qpm.data.options import ReadOptions
from qpm.data.readers.axis import is_date_word
from qpm.data.readers.grid import Cell, Grid
from qpm.data.readers.numbers import is_number
from qpm.data.stamps import stamp
from qpm.errors import DataError
from qpm.notices import notify

_NOT_NAMES = re.compile(
    r"(units?|comments?|class|notes?|sources?|description|frequency|יחידות|מקור|הערות|\.desc|\.t[1n])(?![^\W_]).*"
)
_NAME_LABELS = re.compile(r"(series_?)?(id|code|name)s?|mnemonics?|variables?|series|cdid")
_UNITS = re.compile(r"%|percent|per cent|index|million|billion|thousand|annual|אחוז|מיליו", re.IGNORECASE)
_UNIT_ONLY = re.compile(r"[(\[]?(%|percent|per cent|pct|אחוז)", re.IGNORECASE)


def label(cell: Cell) -> str:
    """A header cell as a name."""
    if isinstance(cell, dt.datetime):
        return str(cell.date())
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).removeprefix("#").strip()


def find_header(
    grid: Grid, first: int, columns: Sequence[int], side: int | None, options: ReadOptions
) -> int:
    """The row above `first` that names `columns`. The column `side` holds the dates."""
    if options.header is not None:
        if grid.turned and options.header in [grid.column_numbers[side or 0]]:
            pass  # the row of dates was named; the names are in one of the first columns
        elif not grid.turned and options.header in grid.row_numbers[:first]:
            row = list(grid.row_numbers).index(options.header)
            if all(grid.rows[row][column] == "" for column in columns):
                raise DataError(f"{grid.source}: `header` names row {options.header}, which has no names.")
            return row
        else:
            raise DataError(
                f"{grid.source}: `header` names row {options.header}, which is not above the numbers."
            )
    merits = {
        row: _merit(grid.rows[row], columns, side, options) for row in _header_rows(grid, first, columns)
    }
    if not merits:
        raise DataError(
            f"{grid.source}: the numbers start in {grid.row_name(first)} with no names before them. "
            "Add the series' names."
        )
    return max(merits, key=merits.__getitem__)


def _header_rows(grid: Grid, first: int, columns: Sequence[int]) -> list[int]:
    return [row for row in range(first) if any(grid.rows[row][column] != "" for column in columns)][:200]


def _merit(
    row: Sequence[Cell], columns: Sequence[int], side: int | None, options: ReadOptions
) -> tuple[float, ...]:
    names = [label(row[column]) for column in columns if row[column] != ""]
    corner = "" if side is None else row[side]
    return (
        len({plain(name) for name in options.columns or ()} & set(map(plain, names))),
        not _NOT_NAMES.fullmatch(plain(corner)),
        2 * len(names) > len(columns),
        not all(_UNIT_ONLY.match(name) or stamp(name) for name in names),
        is_date_word(corner),
        bool(_NAME_LABELS.fullmatch(plain(corner))),
        not all(is_number(row[column]) or row[column] == "" for column in columns),
        len(set(names)) == len(names),
        len(names),
        -sum(bool(_UNITS.search(name)) for name in names),
        sum(bool(re.fullmatch(r"[^\W\d][\w.]*", name)) for name in names),
        sum(name.isascii() for name in names),
    )


def column_names(
    grid: Grid, header: int, first: int, columns: Sequence[int], numeric: Sequence[int]
) -> dict[int, str]:
    """The name of each column that has one.

    Other rows above the numbers supply a name that the header lacks, or tell equal names apart.
    """
    names = {column: label(grid.rows[header][column]) for column in columns}
    others = [
        grid.rows[row]
        for row in _header_rows(grid, first, numeric)
        if row != header
        and not _NOT_NAMES.fullmatch(plain(grid.rows[row][0]))
        and len({cell for at in numeric if (cell := grid.rows[row][at]) != "" and not is_number(cell)}) > 1
    ]
    for row in others:
        names |= {column: label(row[column]) for column in numeric if not names[column]}
    for row in others:
        joined, group = {}, ""
        for column in numeric:
            group = label(row[column]) or group
            joined[column] = f"{group} {names[column]}".strip()
        if len({names[column] for column in numeric}) <= len(set(joined.values())) / 2:
            names |= joined
    return {column: name for column, name in names.items() if name}


def distinct_names(grid: Grid, header: int, names: dict[int, str], options: ReadOptions) -> dict[int, str]:
    """Refuse a name that two series share or, if the header row was named, add where each stands."""
    counts = Counter(names.values())
    shared = [column for column, name in names.items() if counts[name] > 1]
    if not shared:
        return names
    name = names[shared[0]]
    second = next(column for column in shared[1:] if names[column] == name)
    fault = f"{grid.place(header, second)}: the name '{name}' is also in {grid.column_name(shared[0])}."
    if options.header is None or options.columns is not None:
        raise DataError(f"{fault} Rename one, or choose with `header`, `columns` or `cells`.")
    notify(f"{fault} Each has its place added to its name.")
    return names | {column: f"{names[column]} ({grid.column_name(column)})" for column in shared}
