"""Tables as CSV files and as one workbook. Text stays text: no cell is ever a formula."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from qpm.report.blocks import Table
from qpm.report.cells import Cell, rows_of
from qpm.report.file_names import safe_name

MOST_CELLS = 200_000
_MOST_COLUMNS = 16_000  # Excel has 16,384
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_HARMLESS = re.compile(r"[+-]?(inf|[\d.]+%?)|-")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_BOLD = Font(bold=True)


def csv_file(frame: pd.DataFrame) -> bytes:
    """UTF-8, with the byte-order mark that Excel needs if any letter is not ASCII; numbers in full."""
    text = io.StringIO(newline="")
    rows, _ = rows_of(frame)
    csv.writer(text).writerows([_defused(it) if isinstance(it, str) else it for it in row] for row in rows)
    content = text.getvalue()
    return content.encode("utf-8" if content.isascii() else "utf-8-sig", errors="replace")


def _defused(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text


def workbook(tables: Sequence[Table], about: Mapping[str, str]) -> bytes:
    """A sheet of contents, then a sheet for each table."""
    book = Workbook(write_only=True)
    taken = {"contents", "history"}  # Excel keeps the second name for itself
    names = [safe_name(table.name, taken, length=31) for table in tables]
    contents: list[list[Cell]] = [["Sheet", "Content", "Note"]]
    contents += [[name, table.title, table.note] for name, table in zip(names, tables, strict=True)]
    contents += [[]]
    contents += [[key, text] for key, text in about.items()]
    _add_sheet(book, "Contents", contents, 1)
    for name, table in zip(names, tables, strict=True):
        if table.frame.size <= MOST_CELLS and len(table.frame.T) <= _MOST_COLUMNS:
            _add_sheet(book, name, *rows_of(table.frame))
        else:
            _add_sheet(book, name, [[f"Too large for the workbook: see tables/{table.name}.csv."]], 0)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _add_sheet(book: Workbook, name: str, rows: list[list[Cell]], labels: int) -> None:
    sheet = book.create_sheet(name)
    sheet.freeze_panes = f"{get_column_letter(labels + 1)}2"
    for place in range(len(rows[0])):
        cells = (cell for row in rows[:200] for cell in row[place : place + 1])
        longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
        sheet.column_dimensions[get_column_letter(place + 1)].width = min(max(longest + 2, 11), 70)
    for number, row in enumerate(rows):
        sheet.append(
            [_text(sheet, cell, bold=number == 0) if isinstance(cell, str) else cell for cell in row]
        )


def _text(sheet: Any, text: str, *, bold: bool) -> Any:
    cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", text))
    cell.data_type = "s"
    if _FORMULA.match(text):
        cell.quotePrefix = True
    if bold:
        cell.font = _BOLD
    return cell
