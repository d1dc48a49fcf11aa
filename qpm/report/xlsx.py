"""Rows of plain cells as an Excel workbook. Nothing here needs pandas, so the second process starts fast."""

import io
import re
from collections.abc import Mapping, Sequence
from typing import Any

FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")  # text that a spreadsheet would calculate
NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_Rows = Sequence[Sequence[Any]]


def written_workbook(sheets: Mapping[str, tuple[_Rows, int]]) -> bytes:
    """Each sheet is its rows, the header first, and how many leading columns hold labels."""
    from xlsxwriter import Workbook

    content = io.BytesIO()
    with Workbook(content, {"in_memory": True}) as book:
        # By whether the text is in the header, and whether it must stay text when it is edited.
        looks = {
            (bold, quoted): book.add_format({"bold": bold, "quote_prefix": quoted})
            for bold in (False, True)
            for quoted in (False, True)
        }
        for name, (rows, labels) in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, labels)
            for column in range(len(rows[0])):
                sheet.set_column(column, column, _width(rows, column))
            _fill(sheet, rows, looks)
    return content.getvalue()


def _width(rows: _Rows, column: int) -> int:
    cells = (cell for row in rows[:200] for cell in row[column : column + 1])
    longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
    return min(max(longest + 2, 11), 70)


def _fill(sheet: Any, rows: _Rows, looks: Mapping[tuple[bool, bool], Any]) -> None:
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            if isinstance(cell, str):
                look = looks[number == 0, bool(FORMULA.match(cell))]
                sheet.write_string(number, column, _as_text(cell), look)
            elif isinstance(cell, bool):
                sheet.write_boolean(number, column, cell)
            elif cell is not None:
                sheet.write_number(number, column, cell)


def _as_text(cell: str) -> str:
    text = NOT_IN_XML.sub(" ", cell)
    # XlsxWriter would take text within these tags for ready-made markup.
    return f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text
