"""Where things stand in a sheet of judgment: names along one edge, and settings and dates along the other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from qpm.data.matching import find_name, plain
from qpm.data.readers.frames import frame_grid
from qpm.data.readers.grid import Cell, Grid, column_letters
from qpm.data.readers.numbers import is_number
from qpm.data.readers.text_files import decode, text_grid
from qpm.data.readers.workbooks import XLS, XLSX, open_workbook
from qpm.data.stamps import stamp
from qpm.errors import InputError, suggestion
from qpm.files import read_bytes

SIZE_LIMIT = 20_000_000
SETTINGS = (
    *("kind", "shocks", "known", "credibility", "stderr", "add_to", "year"),
    *("as_data", "revises", "equation", "note"),
)
_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods", ".csv", ".tsv")
_DATE_HEADINGS = ("date", "dates", "period", "quarter", "month")
_BLANKS = ("", "na", "n/a", "nan", "<na>", "-", "–", "—", ".", "..", "...")


@dataclass(frozen=True)
class Layout:
    """A grid with names in the row `header`, and with settings and dates in the column `labels`."""

    grid: Grid
    header: int
    labels: int
    sheet: str | None = None
    is_frame: bool = False

    @property
    def rows(self) -> list[int]:
        """Those below the names that are not comments."""
        below = range(self.header + 1, len(self.grid.rows))
        return [row for row in below if not is_comment(self.grid.rows[row][self.labels])]

    @property
    def columns(self) -> list[int]:
        """Those beside the dates that are not remarks."""
        names = self.grid.rows[self.header]
        return [
            column
            for column in range(self.grid.width)
            if column != self.labels
            and not is_comment(names[column])
            and plain(names[column]) not in ("notes", "comment", "comments")
        ]

    def setting(self, row: int) -> str | None:
        """The setting that a row holds, if it does."""
        label = plain(self.grid.rows[row][self.labels])
        return label if label in SETTINGS else None

    def position(self, row: int, column: int) -> tuple[int, int]:
        """A cell's row and column as the file counts them, from 1."""
        numbers = self.grid.row_numbers[row], self.grid.column_numbers[column]
        return (numbers[1], numbers[0]) if self.grid.turned else numbers

    def place(self, row: int, column: int) -> str:
        """A cell as messages name it."""
        if self.is_frame:
            name = text_of(self.grid.rows[self.header][column])
            label = text_of(self.grid.rows[row][self.labels])
            parts = [f"'{name}'"] * (column != self.labels) + [f"at {label}"] * (row != self.header)
            return f"{self.grid.source}, {' '.join(parts)}"
        line, letter = self.position(row, column)
        return f"{self.grid.source}, cell {column_letters(letter)}{line}"


def text_of(cell: Cell) -> str:
    """A cell as it would be typed."""
    if isinstance(cell, float):
        return f"{cell:.15g}"
    return str(cell).removesuffix(" 00:00:00")


def is_blank(cell: Cell) -> bool:
    return text_of(cell).lower() in _BLANKS


def is_comment(cell: Cell) -> bool:
    """Text that starts with #, unless it is one of a spreadsheet's error values, such as #REF!."""
    return isinstance(cell, str) and cell.startswith("#") and not (cell.isupper() and cell[-1] in "!?A")


def is_sheet(path: Path) -> bool:
    """Whether a judgment file is a table of cells, not TOML."""
    return path.suffix.lower() in _SUFFIXES


def read_layouts(path: Path, sheet: str | None = None) -> list[Layout]:
    """The sheet that is named; or else those whose names begin with "judg"; or else the only one."""
    grids = read_grids(path)
    names = [name for name in grids if name is not None]
    if sheet is not None:
        chosen = find_name(sheet, names)
        if chosen is None:
            raise InputError(f"{path} has no sheet '{sheet}'.{suggestion(sheet, names)}")
        grids = {chosen: grids[chosen]}
    elif own := [name for name in names if plain(name).startswith("judg")]:
        grids = {name: grids[name] for name in own}
    elif len(filled := [name for name in names if _has_numbers(grids[name])]) > 1:
        raise InputError(
            f"{path} has several sheets: {', '.join(filled)}. Call the one with the judgment 'Judgment', or name "
            "it with `judgment_sheet` in the study, or with {'file': ..., 'sheet': ...} in Python."
        )
    elif filled:
        grids = {filled[0]: grids[filled[0]]}
    return [find_layout(grid, name) for name, grid in grids.items()]


def _has_numbers(grid: Grid) -> bool:
    return any(is_number(cell) for row in grid.rows for cell in row)


def read_grids(path: Path) -> dict[str | None, Grid]:
    """A workbook's visible sheets by name, or a text file's cells under None."""
    content = read_bytes(path, limit=SIZE_LIMIT)
    if content.startswith((XLSX, XLS)):
        return {sheet.name: sheet.grid() for sheet in open_workbook(content, str(path)) if sheet.visible}
    return {None: text_grid(decode(content, str(path)), str(path))}


def frame_layout(frame: pd.DataFrame) -> Layout:
    """A DataFrame whose index, or first column, holds the dates and any settings."""
    # An index that only counts rows gives way to a column of dates.
    in_column = [name for name in frame.columns if plain(name) in _DATE_HEADINGS][:1]
    frame = frame.set_index(in_column) if in_column else frame
    if frame.index.nlevels > 1:
        raise InputError("The judgment's DataFrame should have one index, of dates.")
    grid = frame_grid(frame.rename_axis("date"), "The judgment's DataFrame")
    return Layout(grid.turn() if _runs_across(grid.rows[0][1:]) else grid, 0, 0, is_frame=True)


def find_layout(grid: Grid, sheet: str | None = None) -> Layout:
    """The table may stand under titles and comments, and its dates may run down or across."""
    used = [row for row, cells in enumerate(grid.rows) if not is_comment(_first(cells))]
    filled = [column for column in range(grid.width) if any(grid.rows[row][column] != "" for row in used)]
    labels = filled[0] if filled else 0
    beside = [row for row in used if any(cell != "" for cell in grid.rows[row][labels + 1 :])]
    if not beside:
        if values := [row for row in used if grid.width and is_number(grid.rows[row][labels])]:
            raise InputError(
                f"{grid.place(values[0], labels)}: judgment needs a column of dates and a row of names."
            )
        return Layout(Grid.of(grid.source, [[""]]), 0, 0, sheet)
    # A title may stand in any column, but then it stands alone and the names follow it.
    header = next((row for row in beside if not _is_title(grid, row, beside, labels)), beside[0])
    if _runs_across(grid.rows[header][labels + 1 :]):
        below = [row for row in range(header, len(grid.rows)) if row in used]
        rows, numbers = [grid.rows[row] for row in below], [grid.row_numbers[row] for row in below]
        return Layout(Grid.of(grid.source, rows, numbers, grid.delimiter).turn(), labels, 0, sheet)
    headed = [column for column in filled if plain(grid.rows[header][column]) in _DATE_HEADINGS]
    return Layout(grid, header, headed[0] if headed else labels, sheet)


def _first(cells: Sequence[Cell]) -> Cell:
    return next((cell for cell in cells if cell != ""), "")


def _is_title(grid: Grid, row: int, beside: list[int], labels: int) -> bool:
    following = [other for other in beside if other > row]
    if not following or sum(cell != "" for cell in grid.rows[row]) > 1:
        return False
    label = grid.rows[following[0]][labels]
    return not (plain(label) in SETTINGS or stamp(label) or is_number(label))


def _runs_across(cells: Sequence[Cell]) -> bool:
    """Whether a row of headings holds dates, not names."""
    headings = [cell for cell in cells if cell != "" and plain(cell) not in SETTINGS]
    return 2 * sum(bool(stamp(cell)) or is_number(cell) for cell in headings) > len(headings)
