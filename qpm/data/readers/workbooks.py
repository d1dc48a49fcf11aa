"""The sheets of a workbook as grids. Formulas give their stored values, and macros never run."""

import io
import re
import zipfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from qpm.data.readers.damage import explaining_damage
from qpm.data.readers.formats.open_document import ods_sheets
from qpm.data.readers.grid import Cell, Grid, check_size
from qpm.data.readers.numbers import UNCALCULATED
from qpm.data.readers.percent import Percent
from qpm.data.stamps import tidy
from qpm.errors import DataError

XLSX, XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
MAX_UNPACKED = 300_000_000
_FORMULA_WITHOUT_VALUE = re.compile(rb"(</(\w+:)?f>|<(\w+:)?f\b[^<>]*/>)(?!\s*<(\w+:)?v>(?!0?<))")


@dataclass(frozen=True)
class Sheet:
    name: str
    visible: bool
    grid: Callable[[], Grid]


def open_workbook(content: bytes, source: str) -> list[Sheet]:
    """The sheets in order, each read when asked for."""
    with _intact(source):
        return _new_sheets(content, source) if content.startswith(XLSX) else _old_sheets(content, source)


def _intact(source: str) -> AbstractContextManager[None]:
    remedy = (
        "It may be damaged, protected by a password or of another kind: save it as an Excel Workbook (.xlsx)."
    )
    return explaining_damage(f"{source} cannot be opened as a workbook", remedy)


def _new_sheets(content: bytes, source: str) -> list[Sheet]:
    from openpyxl import load_workbook

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
            raise DataError(f"{source} unpacks to more than the limit of {MAX_UNPACKED / 1e6:g} MB.")
        if "content.xml" in archive.namelist():
            return [Sheet(*parts) for parts in ods_sheets(archive.read("content.xml"), source)]
        sheets = [name for name in archive.namelist() if "worksheets/" in name]
        check_size(source, sum(archive.read(name).count(b"</c>") for name in sheets))
        doubtful = any(_FORMULA_WITHOUT_VALUE.search(archive.read(name)) for name in sheets)
        books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
        stale = any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)) for name in books)
    load = partial(load_workbook, read_only=True, keep_links=False)
    book = load(io.BytesIO(content), data_only=True)
    formulas = {sheet.title: sheet for sheet in load(io.BytesIO(content)).worksheets} if doubtful else {}
    return [
        Sheet(
            sheet.title,
            sheet.sheet_state == "visible",
            partial(_new_grid, sheet, f"{source}, sheet '{sheet.title}'", formulas.get(sheet.title), stale),
        )
        for sheet in book.worksheets
    ]


def _new_grid(sheet: Any, source: str, formulas: Any, stale: bool) -> Grid:
    rows: list[list[Cell]] = []
    with _intact(source):
        sheet.reset_dimensions()  # some programs state them wrongly
        count = 0
        for row in sheet.iter_rows():
            check_size(source, count := count + len(row) + 1)
            rows.append(["" if cell.value is None else _cell(cell.value, cell.number_format) for cell in row])
        for row, column in _uncalculated(sheet, formulas, stale) if formulas is not None else ():
            rows[row][column] = UNCALCULATED
    for cells in rows:
        while cells and cells[-1] == "":
            cells.pop()
    while rows and not rows[-1]:
        rows.pop()
    return Grid.of(source, rows)


def _uncalculated(values: Any, formulas: Any, stale: bool) -> list[tuple[int, int]]:
    """The places of formulas without a value. Some programs store 0 for all, and mark the workbook `stale`."""
    formulas.reset_dimensions()
    stored = {
        (row, column): value
        for row, cells in enumerate(zip(values.iter_rows(), formulas.iter_rows(), strict=True))
        for column, (value, formula) in enumerate(zip(*cells, strict=True))
        if formula.data_type == "f"
    }
    if stale and all(cell.value == 0 for cell in stored.values()):
        return list(stored)
    return [place for place, cell in stored.items() if cell.value is None and cell.data_type == "n"]


def _old_sheets(content: bytes, source: str) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    return [
        Sheet(
            sheet.name,
            not sheet.visibility,
            partial(_old_grid, book, sheet, f"{source}, sheet '{sheet.name}'"),
        )
        for sheet in book.sheets()
    ]


def _old_grid(book: Any, sheet: Any, source: str) -> Grid:
    import xlrd

    def read(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode) if 1 <= cell.value < 2e6 else "00:00"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return _cell(bool(cell.value), "")
        form = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _cell(cell.value, form.format_str if form else "")

    with _intact(source):
        return Grid.of(source, ([read(cell) for cell in row] for row in sheet.get_rows()))


def _cell(value: object, form: str | None) -> Cell:
    if isinstance(value, str | bool):
        return tidy(str(value))
    if isinstance(value, int | float):
        return Percent(f"{100 * value:.15g}") if _shows_percent(form or "") else float(value)
    return value


@cache
def _shows_percent(form: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", form)
