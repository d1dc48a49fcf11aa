"""Parameter values and priors in a spreadsheet or a CSV file: names down one column, or along one row."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from qpm.data.options import ReadOptions
from qpm.data.readers.grid import Cell, Grid
from qpm.data.readers.numbers import is_missing, is_number, read_numbers
from qpm.data.readers.percent import Percent
from qpm.data.readers.text_files import decode, text_grid
from qpm.data.readers.workbooks import XLS, XLSX, open_workbook
from qpm.errors import ModelError, suggestion
from qpm.files import read_bytes
from qpm.language import limits
from qpm.language.keys import listed
from qpm.notices import notify

NAME = re.compile(r"[^\W\d][\w.]*|stderr +\w+|corr +\w+ *, *\w+")
NAME_HEADERS = ("name", "names", "parameter", "parameters", "param")
VALUE_HEADERS = ("value", "values", "mean")  # "mean" reads a posterior's summary
SHEETS = {"parameters": ("parameters", "params"), "priors": ("priors", "prior")}
# Other headings for the columns of a table of priors.
PRIOR_HEADERS = {
    **dict.fromkeys(NAME_HEADERS, "name"), **dict.fromkeys(("distribution", "dist", "shape", "density"), "family"),
    **dict.fromkeys(("std", "stdev", "stddev", "standarddeviation"), "sd"), "min": "lower", "lb": "lower",
    "max": "upper", "ub": "upper", "init": "start", "initial": "start",
}  # fmt: skip


def sheet_values(path: Path) -> dict[str, float]:
    grid = _grid(path, "parameters")
    if _is_wide(grid):
        grid = grid.turn()
    first, name_column, value_column = _layout(grid)
    rows = list(_rows(grid, first, name_column, value_column))
    numbers = read_numbers(grid, rows, {value_column: "value"}, ReadOptions())[:, 0]
    values: dict[str, float] = {}
    for row, number in zip(rows, map(float, numbers), strict=True):
        name = str(grid.rows[row][name_column])
        if not math.isnan(number) and values.setdefault(name, number) != number:
            raise ModelError(
                f"{grid.place(row, name_column)}: '{name}' is given twice, with different values."
            )
    unset = [str(cells[name_column]) for cells in grid.rows[first:] if _is_name(cells[name_column])]
    if unset := [name for name in unset if name not in values and name.lower() not in NAME_HEADERS]:
        notify(f"{grid.source} gives no value for {listed(unset)}.")
    return values


def prior_rows(path: Path, keys: Sequence[str]) -> list[tuple[str, dict[str, str | float], str]]:
    """Each row of a table of priors: the name, its family and numbers under `keys`, and where the row is."""
    grid = _grid(path, "priors")
    headings = [[PRIOR_HEADERS.get(_heading(cell), _heading(cell)) for cell in cells] for cells in grid.rows]
    top = next((row for row, words in enumerate(headings) if "family" in words), None)
    if top is None:
        raise ModelError(
            f"{grid.source} has no heading 'family'. Head the columns name, family, mean and sd."
        )
    words = headings[top]
    if twice := [key for key in ("name", *keys) if words.count(key) > 1]:
        raise ModelError(f"{grid.source} has two columns for '{twice[0]}'.")
    name_column, family_column = words.index("name") if "name" in words else 0, words.index("family")
    columns = {words.index(key): key for key in keys if key in words and key != "family"}
    for column, word in enumerate(words):
        if column not in (name_column, *columns) and any(map(is_number, grid.column(column)[top + 1 :])):
            notify(
                f"{grid.source}: the column '{grid.rows[top][column]}' is not read.{suggestion(word, keys)}"
            )
    rows = list(_prior_rows(grid, top, name_column, family_column, columns))
    if not rows:
        raise ModelError(f"{grid.source} holds no priors.")
    return [
        (
            str(grid.rows[row][name_column]),
            {"family": str(grid.rows[row][family_column]), **numbers},
            f"{grid.source}, {grid.row_name(row)}",
        )
        for row, numbers in zip(rows, _prior_numbers(grid, rows, columns), strict=True)
    ]


def _heading(cell: Cell) -> str:
    word = re.sub(r"[\W_]", "", str(cell).lower())
    return "family" if word == "prior" else re.sub(r"^prior|(?<=.)(bound|value)$", "", word)


def _prior_rows(
    grid: Grid, top: int, name_column: int, family_column: int, columns: Iterable[int]
) -> Iterator[int]:
    """The rows that give a prior. Headings and notes, which have neither a family nor a number, are passed over."""
    for row in range(top + 1, len(grid.rows)):
        cells = grid.rows[row]
        if str(cells[0]).startswith(("#", "%", "//")) or cells == grid.rows[top]:
            continue
        if cells[family_column] == "" and not any(is_number(cells[column]) for column in columns):
            continue
        if not _is_name(cells[name_column]):
            name = str(cells[name_column])[:40]
            raise ModelError(f"{grid.place(row, name_column)}: '{name}' is not a parameter's name.")
        if grid.lengths and any(map(is_number, cells[grid.lengths[top] :])):
            raise ModelError(
                f"{grid.source}, {grid.row_name(row)}: more cells than headings. A decimal comma?"
            )
        yield row


def _prior_numbers(grid: Grid, rows: list[int], columns: Mapping[int, str]) -> list[dict[str, float]]:
    """An infinite s.d. or bound is a number here, though it is none in data."""
    infinite = {
        (row, key): -math.inf if found[1] == "-" else math.inf
        for row in rows
        for column, key in columns.items()
        if (found := re.fullmatch(r"([-+]?)(inf|infinity|∞)", str(grid.rows[row][column]).lower()))
    }
    plain = [list(cells) for cells in grid.rows]
    for row in rows:
        for column, key in columns.items():
            cell = plain[row][column] = "" if (row, key) in infinite else plain[row][column]
            if isinstance(cell, Percent) or "%" in str(cell) or not (is_number(cell) or _is_blank(cell)):
                raise ModelError(f"{grid.place(row, column)}: '{key}' must be a plain number.")
    numbers = read_numbers(replace(grid, rows=plain), rows, columns, ReadOptions())
    return [
        {
            key: infinite.get((row, key), float(number))
            for key, number in zip(columns.values(), found, strict=True)
        }
        for row, found in zip(rows, numbers, strict=True)
    ]


def _grid(path: Path, title: str) -> Grid:
    """The file's table: in a workbook, the sheet with this title, or else the only one with numbers."""
    content = read_bytes(path, limit=limits.TABLE_BYTES, error=ModelError)
    if not content.startswith((XLSX, XLS)):
        return text_grid(decode(content, str(path)), str(path))
    sheets = [sheet for sheet in open_workbook(content, str(path)) if sheet.visible]
    named = [sheet for sheet in sheets if sheet.name.strip().lower() in SHEETS[title]]
    grids = [grid for sheet in named or sheets if any(map(is_number, _cells(grid := sheet.grid())))]
    if len(grids) != 1:
        raise ModelError(f"{path} has {len(grids)} sheets with numbers. Name the one to read '{title}'.")
    return grids[0]


def _cells(grid: Grid) -> Iterator[Cell]:
    return (cell for row in grid.rows for cell in row)


def _is_name(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(NAME.fullmatch(cell))


def _is_blank(cell: Cell) -> bool:
    """Whether a cell says that it has no value. A spreadsheet's error does not."""
    return is_missing(cell) and not str(cell).startswith("#")


def _is_wide(grid: Grid) -> bool:
    """Whether just one row holds numbers, and it holds no name."""
    numeric = [row for row in grid.rows if any(map(is_number, row))]
    return len(numeric) == 1 and not any(_is_name(cell) and not is_missing(cell) for cell in numeric[0])


def _layout(grid: Grid) -> tuple[int, int, int]:
    """The first row of values, the column of names and the column of values."""
    columns = range(grid.width)
    for row, cells in enumerate(grid.rows):
        words = [str(cell).lower() for cell in cells]
        values = [words.index(header) for header in VALUE_HEADERS if header in words]
        if any(map(is_number, cells)) and any(map(_is_name, cells)):
            break
        if values:
            names = [words.index(header) for header in NAME_HEADERS if header in words]
            return row + 1, names[0] if names else _name_column(grid, row + 1), values[0]
    else:
        raise ModelError(f"{grid.source} holds no names with numbers. Give a name and a value on each row.")
    numeric = [column for column in columns if any(map(is_number, grid.column(column)[row:]))]
    if len(numeric) > 1:
        raise ModelError(f"{grid.source} has several columns of numbers. Head the one to read 'value'.")
    return row, _name_column(grid, row), numeric[0]


def _name_column(grid: Grid, first: int) -> int:
    return max(range(grid.width), key=lambda column: sum(map(_is_name, grid.column(column)[first:])))


def _rows(grid: Grid, first: int, name_column: int, value_column: int) -> Iterator[int]:
    """The rows that give a value. Headings and notes, which give none, are passed over."""
    header = [cell for cell in grid.rows[first - 1] if cell != ""] if first else []
    for row in range(first, len(grid.rows)):
        name, value = grid.rows[row][name_column], grid.rows[row][value_column]
        if value == "" or str(grid.rows[row][0]).startswith(("#", "%", "//")):
            continue
        if [cell for cell in grid.rows[row] if cell != ""] == header:
            continue
        if not _is_name(name):
            raise ModelError(f"{grid.place(row, name_column)}: '{str(name)[:40]}' is not a parameter's name.")
        if isinstance(value, Percent) or "%" in str(value) or not (is_number(value) or _is_blank(value)):
            raise ModelError(
                f"{grid.place(row, value_column)}: the value of '{name}' must be a plain number."
            )
        if (
            len(header) > 1
            and grid.lengths
            and any(map(is_number, grid.rows[row][grid.lengths[first - 1] :]))
        ):
            raise ModelError(
                f"{grid.source}, {grid.row_name(row)}: more cells than headings. A decimal comma?"
            )
        yield row
