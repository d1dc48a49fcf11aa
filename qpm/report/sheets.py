"""Tables as CSV files and as one workbook. Text stays text: no cell is ever a formula."""

import csv
import io
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import pandas as pd

from qpm.report.blocks import Table
from qpm.report.cells import Cell, rows_of
from qpm.report.file_names import safe_name
from qpm.report.xlsx import FORMULA, written_workbook

MOST_CELLS = 200_000
_MOST_COLUMNS = 16_000  # Excel has 16,384
_HARMLESS = re.compile(r"[+-]?(inf|[\d.]+%?)|-")


def csv_file(frame: pd.DataFrame) -> bytes:
    """UTF-8, with the byte-order mark that Excel needs if any letter is not ASCII; numbers in full."""
    text = io.StringIO(newline="")
    rows, _ = rows_of(frame)
    csv.writer(text).writerows([_defused(it) if isinstance(it, str) else it for it in row] for row in rows)
    content = text.getvalue()
    return content.encode("utf-8" if content.isascii() else "utf-8-sig", errors="replace")


def _defused(text: str) -> str:
    return f"'{text}" if FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text


def workbook(tables: Sequence[Table], about: Mapping[str, str]) -> bytes:
    """A sheet of contents, then a sheet for each table."""
    return workbook_job(tables, about)()


def workbook_job(tables: Sequence[Table], about: Mapping[str, str]) -> Callable[[], bytes]:
    """The call that writes that workbook. It holds plain cells only, so another process can make it."""
    taken = {"contents", "history"}  # Excel keeps the second name for itself
    names = [safe_name(table.name, taken, length=31) for table in tables]
    contents: list[list[Cell]] = [["Sheet", "Content", "Note"]]
    contents += [[name, table.title, table.note] for name, table in zip(names, tables, strict=True)]
    contents += [[]]
    contents += [[key, text] for key, text in about.items()]
    sheets = {"Contents": (contents, 1)}
    for name, table in zip(names, tables, strict=True):
        if table.frame.size <= MOST_CELLS and len(table.frame.T) <= _MOST_COLUMNS:
            sheets[name] = rows_of(table.frame)
        else:
            sheets[name] = [[f"Too large for the workbook: see tables/{table.name}.csv."]], 0
    return partial(written_workbook, sheets)
