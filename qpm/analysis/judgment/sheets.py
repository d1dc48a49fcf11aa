"""Judgment in a sheet or a DataFrame: a column for each item, and a row for each setting and date."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import ValidationError

from qpm.analysis.judgment import tables
from qpm.analysis.judgment.dating import read_date
from qpm.analysis.judgment.entry import Entry, Label
from qpm.analysis.judgment.items import at, entries_of
from qpm.analysis.judgment.layout import SETTINGS, Layout, is_blank, text_of
from qpm.data.dates import DateError, frequency_code, to_periods
from qpm.data.matching import find_name
from qpm.data.options import ReadOptions
from qpm.data.readers.numbers import is_number, read_numbers
from qpm.data.stamps import stamp
from qpm.errors import InputError, suggestion
from qpm.notices import notify

if TYPE_CHECKING:
    from qpm.language.model import Model

_KINDS: dict[str, Any] = {"fix": tables.Fix, "shock": tables.Shock, "floor": tables.Floor}
_SWITCHES = {"yes": True, "true": True, "x": True, "1": True, "no": False, "false": False, "0": False}


def sheet_entries(layout: Layout, index: pd.Index, model: Model | None) -> list[Entry]:
    """The entries of every column that holds a value."""
    dates = row_dates(layout, index)
    entries = []
    for column in layout.columns:
        if rows := [row for row in dates if not is_blank(layout.grid.rows[row][column])]:
            entries += _column_entries(layout, column, {row: dates[row] for row in rows}, index, model)
    return entries


def row_dates(layout: Layout, index: pd.Index) -> dict[int, Label]:
    """The period or year of each row that holds values."""
    cells, dates = layout.grid.rows, {}
    settled = _days(layout, index)
    for row in layout.rows:
        filled = [column for column in layout.columns if not is_blank(cells[row][column])]
        if layout.setting(row) or not filled:
            continue
        label = text_of(cells[row][layout.labels])
        if not label:
            raise InputError(f"{layout.place(row, filled[0])}: this value has no date.")
        with at(layout.place(row, layout.labels)):
            if not (stamp(label) or is_number(label)):
                hint = suggestion(label, SETTINGS) or f" The settings are {', '.join(SETTINGS)}."
                raise InputError(f"'{label}' is neither a date nor a setting.{hint}")
            dates[row] = settled[row] if row in settled else read_date(index, label, years=True)
    return dates


def _days(layout: Layout, index: pd.Index) -> dict[int, Label]:
    """Dates like 01/04/2024, whose order of day and month only the whole column shows."""
    stamps = {row: stamp(layout.grid.rows[row][layout.labels]) for row in layout.rows}
    days = {row: found for row, found in stamps.items() if found and found.kind == "day or month"}
    if not days or not isinstance(index, pd.PeriodIndex):
        return {}
    try:
        return dict(zip(days, to_periods(list(days.values()), frequency=frequency_code(index)), strict=True))
    except DateError as error:
        place = layout.place(list(days)[error.position], layout.labels)
        raise InputError(f"{place}: day and month could be in either order. Write it like 2024Q1.") from None


def _column_entries(
    layout: Layout, column: int, dates: dict[int, Label], index: pd.Index, model: Model | None
) -> list[Entry]:
    header = layout.grid.rows[layout.header][column]
    if header == "":
        raise InputError(f"{layout.place(next(iter(dates)), column)}: this value stands under no name.")
    place = layout.place(layout.header, column)
    with at(place):
        name = _name(text_of(header), model)
    is_known = model is None or name in (*model.variables, *model.shocks, *model.log_variables)
    if not is_known and not any(
        char.isdigit() for row in dates for char in text_of(layout.grid.rows[row][column])
    ):
        notify(f"{place}: the column '{name}' holds only text, so it is taken for remarks.")
        return []
    values, cells = {}, {}
    for (row, date), value in zip(dates.items(), _numbers(layout, list(dates), column), strict=True):
        if date in cells:
            raise InputError(f"{layout.place(row, column)}: {name} in {date} is given twice.")
        values[str(date)], cells[date] = value, layout.place(row, column)
    rows = setting_rows(layout, column)
    given = {key: _setting(layout, key, row, column, index, model) for key, row in rows.items()}
    kind = given.pop("kind", "shock" if model and name in model.shocks else "fix")
    if kind not in _KINDS:
        raise InputError(
            f"{layout.place(rows['kind'], column)}: `kind` is fix, shock or floor, not '{kind}'."
        )
    if foreign := [key for key in given if key not in _KINDS[kind].model_fields]:
        raise InputError(f"{layout.place(rows[foreign[0]], column)}: a {kind} takes no `{foreign[0]}`.")
    try:
        item = _KINDS[kind](**{"shock" if kind == "shock" else "variable": name}, values=values, **given)
    except ValidationError as error:
        fault = error.errors()[0]
        key = str(fault["loc"][0])
        where = layout.place(rows[key], column) if key in rows else place
        raise InputError(f"{where}: `{key}` {fault['msg'].removeprefix('Input ')}.") from None
    return entries_of(item, index, place, cells)


def setting_rows(layout: Layout, column: int) -> dict[str, int]:
    """The row of each setting that a column fills in."""
    rows: dict[str, int] = {}
    for row in layout.rows:
        if (key := layout.setting(row)) and not is_blank(layout.grid.rows[row][column]):
            if key in rows:
                raise InputError(f"{layout.place(row, column)}: `{key}` is given twice.")
            rows[key] = row
    return rows


def _name(header: str, model: Model | None) -> str:
    """The model's name for a heading, which may differ in case or be a long name."""
    if model is None:
        return header
    by_long_name = {long: name for name, long in model.long_names.items()}
    name = find_name(header, [*model.variables, *model.shocks, *model.log_variables])
    return name or by_long_name.get(find_name(header, by_long_name) or "", header)


def _numbers(layout: Layout, rows: list[int], column: int) -> list[float]:
    for row in rows:
        cell = layout.grid.rows[row][column]
        if not is_number(cell) or (isinstance(cell, float) and abs(cell) > tables.LARGEST):
            raise InputError(
                f"{layout.place(row, column)}: '{text_of(cell)[:40]}' is not a number. Correct it, or clear the cell."
            )
    name = text_of(layout.grid.rows[layout.header][column])
    return read_numbers(layout.grid, rows, {column: name}, ReadOptions())[:, 0].tolist()


def _setting(layout: Layout, key: str, row: int, column: int, index: pd.Index, model: Model | None) -> object:
    """One cell of the settings, as a judgment file would have it."""
    cell = layout.grid.rows[row][column]
    text = text_of(cell)
    if key in ("stderr", "credibility") and not is_number(cell):
        raise InputError(f"{layout.place(row, column)}: `{key}` should be a number, not '{text[:40]}'.")
    with at(layout.place(row, column)):
        if key in ("stderr", "credibility"):
            number = float(re.sub(r"[^-+.\deE]", "", text.replace(",", ".").replace("−", "-")))
            if number < 0:
                raise InputError(f"`{key}` cannot be negative.")
            return number
        if key in ("as_data", "revises"):
            if text.lower() not in _SWITCHES:
                raise InputError(f"`{key}` is yes or no, not '{text[:40]}'.")
            return _SWITCHES[text.lower()]
        if key == "known":
            return str(read_date(index, text))
        if key == "shocks":
            shocks = [_name(word, model) for word in re.split(r"[,;\s]+", text) if word]
            if model and (unknown := [shock for shock in shocks if shock not in model.shocks]):
                raise InputError(
                    f"{model.name} has no shock '{unknown[0]}'.{suggestion(unknown[0], model.shocks)}"
                )
            return shocks
    return text if key in ("note", "equation") else text.lower()
