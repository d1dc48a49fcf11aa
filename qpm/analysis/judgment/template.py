"""A workbook for judgment, laid out for one forecast and ready to be filled in."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from qpm.language.model import Model

_SETTINGS = {
    "shocks": "The shocks that deliver the values, separated by commas. Empty: all, in their most likely mix.",
    "known": "When the public learns the values, such as {first}. Empty: each is a surprise on its date.",
    "credibility": "With known: from 0 to 1. What is j periods off is believed at this to the power j. Empty: 1.",
    "stderr": "How far the values may be missed. Empty: they hold exactly.",
    "add_to": "baseline: the values are added to the forecast without them. previous: to last round's path.",
    "year": "What a year's row means. Empty: as in the table of calendar years. Or average, growth, end, each.",
    "as_data": "yes: the values are observations, such as a nowcast, and may revise the past.",
    "note": "The reason, as the report shows it.",
}
_CHOICES = {"add_to": "baseline,previous", "year": "average,growth,end,each", "as_data": "yes,no"}
_INTRODUCTION = (
    "Type a number where you know better than the model, and leave the other cells empty.",
    "A column is one item. Head it with any variable or shock below; a name may head several columns.",
    "Rows may be added for other dates, past ones too. Rows and columns whose heading starts with # are not read.",
    "Only sheets whose names begin with 'Judgment' are read, unless another is named.",
)


def template(
    model: Model, periods: pd.DataFrame, years: pd.DataFrame | None, long_names: Mapping[str, str]
) -> bytes:
    """An .xlsx file with an empty column for each column of `periods`, which is the forecast as it stands.

    `years` is that forecast by calendar year. Both are shown on a sheet of their own.
    """
    from openpyxl import Workbook
    from openpyxl.worksheet.datavalidation import DataValidation

    book, names = Workbook(), list(periods.columns)
    heading: list[list[Any]] = [["date", *names], ["# name", *(long_names.get(name, "") for name in names)]]
    shown: list[list[Any]] = [
        [str(date), *(None if pd.isna(value) else value for value in values)]
        for frame in (periods, years)
        if frame is not None
        for date, *values in frame.itertuples()
    ]
    book.remove(book.worksheets[0])
    sheet = _sheet(book, "Judgment", [*heading, *([key] for key in _SETTINGS), *(row[:1] for row in shown)])
    _shade(sheet, range(3, 3 + len(_SETTINGS)), len(names) + 1)
    for row, key in enumerate(_SETTINGS, 3):
        if key in _CHOICES:
            choices = DataValidation(type="list", formula1=f'"{_CHOICES[key]}"', allow_blank=True)
            choices.add(f"B{row}:AZ{row}")
            sheet.add_data_validation(choices)
    _sheet(book, "Baseline", [*heading, *shown])
    _help(book, model, str(periods.index[0]))
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def _help(book: Any, model: Model, first: str) -> None:
    rows: list[list[Any]] = [["How to fill in the sheet Judgment"], *([line] for line in _INTRODUCTION), []]
    rows += [[key, meaning.format(first=first)] for key, meaning in _SETTINGS.items()]
    for title, names in (("Variables", model.variables), ("Shocks", model.shocks)):
        rows += [[], [title]]
        for name in names:
            rows.append([name, "; ".join(filter(None, [model.long_names.get(name), model.units.get(name)]))])
    _sheet(book, "Help", rows, is_table=False)


def _sheet(book: Any, title: str, rows: Sequence[Sequence[Any]], *, is_table: bool = True) -> Any:
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    sheet = book.create_sheet(title)
    for line, values in enumerate(rows, 1):
        for column, value in enumerate(values, 1):
            cell = sheet.cell(line, column)
            if isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)
                cell.data_type = "s"  # a name that starts with = is no formula
            else:
                cell.value, cell.number_format = value, "0.00"
            if line == 1:
                cell.font = Font(name="Calibri", bold=True)
            if is_table and line <= 2 and column > 1:
                cell.alignment = Alignment(horizontal="right", vertical="top", wrap_text=True)
            sheet.column_dimensions[get_column_letter(column)].width = 16
    if is_table:
        sheet.freeze_panes = "B3"
        sheet.row_dimensions[2].height = 45  # room for a long name of three lines
    return sheet


def _shade(sheet: Any, rows: range, columns: int) -> None:
    from openpyxl.styles import PatternFill

    for row in rows:
        for column in range(1, columns + 1):
            sheet.cell(row, column).fill = PatternFill("solid", fgColor="EEEEEE")
