"""A grid with a series in each column, as a frame. Whatever is left out is reported."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import pandas as pd

from qpm.data.matching import choose_columns, with_headers
from qpm.data.options import ReadOptions
from qpm.data.readers.axis import Axis, date_fault, find_axis, is_date_word
from qpm.data.readers.grid import Grid
from qpm.data.readers.headers import column_names, distinct_names, find_header, label
from qpm.data.readers.layouts import beside_values, names_first, without_flags, without_titles
from qpm.data.readers.numbers import UNCALCULATED, is_missing, is_number, numeric_columns, read_numbers
from qpm.data.readers.other_dates import check_other_dates, without_yearly_block
from qpm.data.readers.timeline import on_timeline
from qpm.data.stamps import stamp
from qpm.errors import DataError
from qpm.notices import notify

_LIKE_A_DATE = re.compile(r"(?!\d{4}-\d{4}$|00:00)(?=(.*\d){2})[\W\d]*([^\W\d][\W\d]*){0,3}")


def read_table(grid: Grid, options: ReadOptions) -> pd.DataFrame:
    """The series of a grid, on its dates or, if it has none, on row numbers from 1."""
    axis = find_axis(grid := without_flags(grid), options)
    return _undated(grid, options) if axis is None else _dated(names_first(beside_values(axis)), options)


def _dated(every: Axis, options: ReadOptions) -> pd.DataFrame:
    axis, grid = every.at_frequency(options.frequency), every.grid
    if options.header in grid.row_numbers and not grid.turned:
        below = {
            row: item for row, item in axis.stamps.items() if grid.row_numbers[row] > (options.header or 0)
        }
        axis = replace(axis, stamps=below or axis.stamps)
    dated, axis = axis.stamps, without_titles(axis)
    rows, columns = list(axis.stamps), axis.other_columns
    header, names = _series(grid, rows, columns, axis.columns[0], options)
    periods = axis.periods(options)
    _check_undated_rows(every, rows, header, list(names))
    dropped = [row for row in dated if row > header and row not in axis.stamps]
    if notes := [
        grid.row_name(row) for row in dropped if not all(is_missing(grid.rows[row][at]) for at in names)
    ]:
        notify(f"{grid.source}: {_listed(notes)} has a date but no numbers, and is left out.")
    if options.dates is None:
        check_other_dates(axis, columns, periods)
        names = without_yearly_block(axis, names, periods, options)
    frame = pd.DataFrame(read_numbers(grid, rows, names, options), periods, list(names.values()))
    frame = on_timeline(
        frame,
        grid.source,
        options,
        lambda at: f"{grid.row_name(rows[at])}",
        grid.column_name(axis.columns[0]),
    )
    return with_headers(frame, [label(cell) for cell in grid.rows[header]], options.columns)


def _series(
    grid: Grid, rows: list[int], columns: list[int], side: int | None, options: ReadOptions
) -> tuple[int, dict[int, str]]:
    """The header's row, and the name of each column to read."""
    numeric = numeric_columns(grid, rows, columns)
    if not numeric:
        for row, column in product(rows, columns):
            if not is_missing(cell := grid.rows[row][column]) and re.search(r"\d", str(cell)):
                raise DataError(f"{grid.place(row, column)}: '{str(cell)[:40]}' is not a number. Correct it.")
        raise DataError(
            f"{grid.source} has no numbers beside its dates. If its cells are formulas, open and save it in Excel."
        )
    header = find_header(grid, rows[0], numeric, side, options)
    _check_lengths(grid, header, rows)
    names = column_names(grid, header, rows[0], columns, numeric)
    if options.columns is not None:
        return header, distinct_names(
            grid, header, choose_columns(names, options.columns, grid.source), options
        )
    if nameless := [column for column in numeric if column not in names]:
        notify(
            f"{grid.source}: {_listed([grid.column_name(at) for at in nameless])} has numbers but no name, "
            "and is left out."
        )
    marks = {str(mark).lower() for mark in options.missing}
    cells = {column: [grid.rows[row][column] for row in rows] for column in names if column not in numeric}
    text = [
        at
        for at, own in cells.items()
        if not all(is_missing(cell) or str(cell).lower() in marks for cell in own)
    ]
    if unexpected := [names[column] for column in text if not is_date_word(names[column])]:
        notify(f"{grid.source}: {_listed(list(map(repr, unexpected)))} holds no numbers, and is left out.")
    notes = [column for column, own in cells.items() if grid.turned and not any(own)]
    kept = {column: name for column, name in names.items() if column not in {*text, *notes}}
    return header, distinct_names(grid, header, kept, options)


def _listed(items: list[str]) -> str:
    return (
        items[0]
        if len(items) == 1
        else "each of " + ", ".join(items[:6]) + (", ..." if len(items) > 6 else "")
    )


def _check_lengths(grid: Grid, header: int, rows: list[int]) -> None:
    """A line with more or fewer fields than the header may have its values under the wrong names."""
    if not grid.lengths:
        return
    width = max(column for column, cell in enumerate(grid.rows[header]) if cell != "") + 1
    usual = pd.Series([grid.lengths[row] for row in rows]).mode().iloc[0]
    for row in rows:
        extra = [
            column for column in range(grid.lengths[header], grid.width) if is_number(grid.rows[row][column])
        ]
        if extra or (
            grid.lengths[row] > usual >= grid.lengths[header] and any(map(is_number, grid.rows[row][width:]))
        ):
            raise DataError(
                f"{grid.place(row, extra[0] if extra else width)}: there are more values than names. "
                f"Put numbers that contain '{grid.delimiter}' in quotes, add the missing name, or choose with `cells`."
            )
    if short := [row for row in rows if 1 < grid.lengths[row] < width]:
        fault = f"{grid.source}: {_listed([grid.row_name(row) for row in short])} has fewer values than there are names"
        if grid.delimiter == " ":
            raise DataError(f"{fault}. Write NA where a value is missing.")
        notify(f"{fault}; the last series are taken as missing there.")


def _check_undated_rows(axis: Axis, rows: list[int], header: int, columns: list[int]) -> None:
    grid, side = axis.grid, axis.columns[0]
    left_out = []
    for at in range(header + 1, len(grid.rows)):
        row, inside = grid.rows[at], rows[0] < at < rows[-1]
        written = " ".join(label(row[column]) for column in axis.columns).strip()
        if at in axis.stamps or (str(row[0]).startswith("#") and not is_missing(row[0])):
            continue
        if any(is_number(row[column]) for column in columns):
            if inside or written == UNCALCULATED or _LIKE_A_DATE.fullmatch(written[:40]):
                raise DataError(
                    f"{grid.place(at, side)}: {date_fault(written)}. Correct it, or choose what to read with `cells`."
                )
            left_out.append(grid.row_name(at))
        elif inside and _is_other_header(grid, at, header, columns):
            raise DataError(
                f"{grid.place(at, columns[0])}: another table seems to start here. Choose one with `cells`."
            )
    if left_out:
        notify(f"{grid.source}: {_listed(left_out)} has numbers but no date, and is left out.")


def _is_other_header(grid: Grid, row: int, header: int, columns: list[int]) -> bool:
    cells = [grid.rows[row][column] for column in columns]
    repeated = any(
        cells == [above[column] for column in columns]
        for above in grid.rows[max(header - 5, 0) : header + 5]
        if above is not grid.rows[row]
    )
    return (
        not repeated
        and not any(map(is_missing, cells))
        and not (grid.turned and len(set(cells)) < len(cells))
    )


def _undated(grid: Grid, options: ReadOptions) -> pd.DataFrame:
    def is_data(row: Sequence[object]) -> bool:
        cells = [cell for cell in row if cell != ""]
        return bool(cells) and 2 * sum(is_number(cell) or is_missing(cell) for cell in cells) >= len(cells)

    filled = [
        at
        for at, row in enumerate(grid.rows)
        if is_data(row) and grid.row_numbers[at] > (options.header or 0)
    ]
    if not any(is_number(cell) for at in filled for cell in grid.rows[at]):
        raise DataError(f"{grid.source} holds no table of numbers.")
    rows, columns = list(range(filled[0], filled[-1] + 1)), list(range(grid.width))
    while rows[0] > 1 and grid.lengths and grid.lengths[rows[0] - 1] and not any(grid.rows[rows[0] - 1]):
        rows.insert(0, rows[0] - 1)  # delimiters alone: a period with every value missing
    header, names = _series(grid, rows, columns, None, options)
    if options.dates is not False:
        for column in columns:
            _refuse_unread_dates(grid, header, rows, column, leading=column == 0)
    names = {at: name for at, name in names.items() if not name.endswith("->")}  # IRIS's row numbers
    if empty := [grid.row_name(row) for row in rows if not any(cell != "" for cell in grid.rows[row])]:
        notify(
            f"{grid.source} has no dates, so {_listed(empty)}, which is empty, counts as a period with no values."
        )
    values = read_numbers(grid, rows, names, options)
    frame = pd.DataFrame(values, pd.RangeIndex(1, len(rows) + 1), list(names.values()))
    if blank := sum(all(cell == "" for cell in row) for row in grid.rows[header + 1 : rows[0]]):
        frame.attrs["blank_rows"] = blank
    return with_headers(frame, [label(cell) for cell in grid.rows[header]], options.columns)


def _refuse_unread_dates(grid: Grid, header: int, rows: list[int], column: int, *, leading: bool) -> None:
    """Dates that were not understood must not leave the rows to be taken in the order they stand in."""
    cells = [grid.rows[row][column] for row in rows]
    written = [label(cell).removesuffix("Y") for cell in cells]  # Dynare numbers undated rows 1Y, 2Y
    counts = written in ([str(n + start) for n in range(len(rows))] for start in (0, 1))
    coded = leading and all(not is_number(cell) and re.search(r"\d", str(cell)) for cell in cells)
    if not counts and (coded or is_date_word(grid.rows[header][column])):
        row = next((row for row, cell in zip(rows, cells, strict=True) if not stamp(cell)), rows[0])
        raise DataError(
            f"{grid.place(row, column)}: {date_fault(label(grid.rows[row][column]))}. Write dates like "
            "1995Q1, or set `dates` to false to take the rows in order."
        )
