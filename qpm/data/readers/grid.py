"""A sheet or text file as a rectangle of cells that remember where they were."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from qpm.errors import DataError

MAX_BYTES = 100_000_000
MAX_CELLS = 5_000_000
MAX_COLUMNS = 100_000
Cell = object  # tidy text ("" if empty), a float, a date, or whatever else a sheet holds


def column_letters(number: int) -> str:
    """A for 1, AA for 27."""
    return column_letters((number - 1) // 26) + chr(65 + (number - 1) % 26) if number else ""


def column_number(letters: str) -> int:
    """1 for A, 27 for AA."""
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def check_size(source: str, cells: int) -> None:
    if cells > MAX_CELLS:
        raise DataError(f"{source} has more than the limit of {MAX_CELLS:,} cells.")


@dataclass(frozen=True)
class Grid:
    """Cells by row. If `turned`, the rows here are the file's columns."""

    source: str  # the file, with the sheet
    rows: Sequence[Sequence[Cell]] = field(repr=False)
    row_numbers: Sequence[int] = field(repr=False)
    column_numbers: Sequence[int] = field(repr=False)
    delimiter: str = ""
    lengths: Sequence[int] = field(default=(), repr=False)  # the number of fields on each line of a text file
    turned: bool = False

    @classmethod
    def of(
        cls, source: str, rows: Iterable[Sequence[Cell]], numbers: Sequence[int] = (), delimiter: str = ""
    ) -> Grid:
        listed = list(rows)
        width = max(map(len, listed), default=0)
        if width > MAX_COLUMNS:
            raise DataError(f"{source} has more than the limit of {MAX_COLUMNS:,} columns.")
        check_size(source, width * len(listed))
        padded = [[*row, *[""] * (width - len(row))] for row in listed]
        lengths = [len(row) for row in listed] if delimiter else []
        return cls(
            source, padded, numbers or range(1, len(listed) + 1), range(1, width + 1), delimiter, lengths
        )

    @property
    def width(self) -> int:
        return len(self.column_numbers)

    def column(self, column: int) -> list[Cell]:
        return [row[column] for row in self.rows]

    def turn(self) -> Grid:
        rows = list(zip(*self.rows, strict=True))
        return Grid(
            self.source, rows, self.column_numbers, self.row_numbers, self.delimiter, (), not self.turned
        )

    def row_name(self, row: int) -> str:
        number = self.row_numbers[row]
        return f"column {column_letters(number)}" if self.turned else f"row {number}"

    def column_name(self, column: int) -> str:
        number = self.column_numbers[column]
        return f"row {number}" if self.turned else f"column {column_letters(number)}"

    def place(self, row: int, column: int) -> str:
        """The file, sheet, row and column of a cell, as a spreadsheet counts them."""
        return ", ".join([self.source, *sorted([self.row_name(row), self.column_name(column)], reverse=True)])

    def crop(self, cells: str) -> Grid:
        """The part named like "B2:H90", "B:H", "2:90" or "B2:H"."""
        corner = r"\$?([A-Za-z]{0,3})\$?([0-9]{0,7})"
        match = re.fullmatch(f"{corner}:{corner}", cells.replace(" ", ""))
        if not match:
            raise DataError(f"'{cells}' is not a range of cells. Write it like B2:H90.")
        top, bottom = int(match[2] or 1), int(match[4] or 10**8)
        keep = [row for row, number in enumerate(self.row_numbers) if top <= number <= bottom]
        columns = slice(max(column_number(match[1]), 1) - 1, column_number(match[3]) or None)
        return replace(
            self,
            rows=[self.rows[row][columns] for row in keep],
            row_numbers=[self.row_numbers[row] for row in keep],
            column_numbers=self.column_numbers[columns],
            lengths=(),
        )
