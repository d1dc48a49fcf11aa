"""Last round's judgment, made ready for the next one."""

from __future__ import annotations

import csv
import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from qpm.analysis.judgment import tables
from qpm.analysis.judgment.dating import dated_values, periods_of, read_date
from qpm.analysis.judgment.entry import Label, consecutive
from qpm.analysis.judgment.items import at
from qpm.analysis.judgment.layout import (
    SIZE_LIMIT,
    Layout,
    find_layout,
    is_blank,
    is_sheet,
    read_grids,
    text_of,
)
from qpm.analysis.judgment.sheets import row_dates, setting_rows
from qpm.data.readers.grid import Grid
from qpm.data.readers.numbers import is_number
from qpm.data.readers.workbooks import XLSX
from qpm.errors import InputError
from qpm.files import read_bytes
from qpm.settings.complaints import checked_table
from qpm.settings.toml_file import read_toml

_Edits = dict[tuple[int, int], Any]  # new contents by row and column, counted from 1
_REFERENCE_SHEETS = ("baseline", "help")


@dataclass
class _Roll:
    """The step from the round that began in `since` to the one that begins in `start`."""

    since: Label | None
    start: Label
    lines: list[str] = field(default_factory=list)

    @property
    def index(self) -> pd.Index:
        return consecutive(self.start, 1)

    def overtaken(self, date: Label) -> bool:
        """What lay before `since` was judgment about history already, and stays."""
        last = periods_of(date, self.index)[-1]
        return bool(last < self.start and (self.since is None or last >= self.since))

    def drop(self, place: str, name: str, date: Label, value: str) -> None:
        self.lines.append(f"{place}: dropped {name} = {value} in {date}, which is now past.")

    def keep_path(self, place: str, name: str) -> None:
        self.lines.append(
            f"{place}: the add-ons to {name} are in last round's path now, so they are set to 0."
        )


def rolled(path: Path, start: Label, *, since: Label | None = None) -> tuple[bytes, list[str]]:
    """A judgment file, in its own format, as it stands for a forecast from `start`; and what was changed.

    Values dated from `since`, the first period of the last forecast, to before `start` are dropped.
    Announcements that were made count as known from `start`.
    """
    roll = _Roll(since, start)
    content = _rolled_sheets(path, roll) if is_sheet(path) else _rolled_toml(path, roll)
    return content, roll.lines


def _rolled_toml(path: Path, roll: _Roll) -> bytes:
    import tomlkit

    file = read_toml(path)
    file.check_format(tables.FORMAT)
    judgment = checked_table(tables.Judgment, file.content, file, ())
    document: Any = tomlkit.parse(file.text)
    for kind in ("outside", "fix", "shock"):
        given = document.get(kind, [])
        written = given if isinstance(given, list) else [given]
        spent = []
        for number, item in enumerate(getattr(judgment, kind)):
            place = file.place((kind, number)).replace(str(path), path.name)
            with at(place):
                if item.known is not None and read_date(roll.index, item.known) < roll.start:
                    written[number]["known"] = str(roll.start)
                if kind != "outside" and not _roll_item(item, written[number], place, roll):
                    spent.append(number)
        if spent and len(spent) == len(written):
            del document[kind]
        else:
            for number in reversed(spent):
                del written[number]
    return tomlkit.dumps(document).encode()


def _roll_item(item: tables.Fix | tables.Shock, written: Any, place: str, roll: _Roll) -> bool:
    """Rewrite an item in place, and return whether any of it is left."""
    name = item.variable if isinstance(item, tables.Fix) else item.shock
    values = dated_values(item.values, item.start, item.end, roll.index, years=True)
    stderrs = item.stderr
    if isinstance(stderrs, list):
        stderrs = dict(zip(values, stderrs, strict=False))
    elif isinstance(stderrs, dict):
        stderrs = dated_values(stderrs, None, None, roll.index, years=True)
    kept = {}
    for date, value in values.items():
        # A year whose value holds in each period can be overtaken in part.
        periods = periods_of(date, roll.index) if item.year == "each" else [date]
        for part in periods if any(map(roll.overtaken, periods)) else [date]:
            if roll.overtaken(part):
                roll.drop(place, name, part, f"{value:g}")
            else:
                kept[part] = date
    is_absorbed = item.add_to == "previous" and any(values[date] for date in kept.values())
    if is_absorbed:
        roll.keep_path(place, name)
    if kept and (is_absorbed or list(kept) != list(values)):
        for key in ("start", "end"):
            written.pop(key, None)
        written["values"] = _inline(
            {part: 0.0 if is_absorbed else values[date] for part, date in kept.items()}
        )
        if isinstance(stderrs, dict):
            written["stderr"] = _inline({part: stderrs.get(date, 0.0) for part, date in kept.items()})
    return bool(kept)


def _inline(values: dict[Label, float]) -> Any:
    import tomlkit

    table = tomlkit.inline_table()
    table.update({str(date): value for date, value in values.items()})
    return table


def _rolled_sheets(path: Path, roll: _Roll) -> bytes:
    """Every sheet that is laid out as judgment is rolled, since any may hold a scenario."""
    grids, edits = read_grids(path), {}
    for name, grid in grids.items():
        if name is not None and name.lower() in _REFERENCE_SHEETS and len(grids) > 1:
            continue
        before = len(roll.lines)
        try:
            edits[name] = _edits(find_layout(grid, name), roll)
        except InputError:
            if len(grids) == 1 or str(name).lower().startswith("judg"):
                raise
            del roll.lines[before:]  # the user's own workings
    roll.lines[:] = [line.replace(str(path), path.name) for line in roll.lines]
    content = read_bytes(path, limit=SIZE_LIMIT)
    if not any(edits.values()):
        return content
    if None in grids:
        return _edited_text(grids[None], edits[None])
    if not content.startswith(XLSX) or path.suffix.lower() == ".ods":
        raise InputError(
            f"{path} cannot be rolled forward in this format. Save it as an Excel Workbook (.xlsx)."
        )
    return _edited_workbook(content, edits, path, roll)


def _edits(layout: Layout, roll: _Roll) -> _Edits:
    cells, dates = layout.grid.rows, row_dates(layout, roll.index)
    edits: _Edits = {}
    for column in layout.columns:
        name, rows = text_of(cells[layout.header][column]), setting_rows(layout, column)
        settings = {key: text_of(cells[row][column]).lower() for key, row in rows.items()}
        if settings.get("kind") == "floor" or not any(is_number(cells[row][column]) for row in dates):
            continue
        if "known" in rows:
            with at(layout.place(rows["known"], column)):
                if read_date(roll.index, settings["known"]) < roll.start:
                    edits[layout.position(rows["known"], column)] = str(roll.start)
        absorbed = False
        for row, date in dates.items():
            cell = cells[row][column]
            if is_blank(cell):
                continue
            if roll.overtaken(date):
                roll.drop(layout.place(row, column), name, date, text_of(cell))
                edits[layout.position(row, column)] = None
            elif settings.get("year") == "each" and roll.overtaken(periods_of(date, roll.index)[0]):
                roll.lines.append(
                    f"{layout.place(row, column)}: part of {date} is now past. Give {name} by period."
                )
            elif settings.get("add_to") == "previous" and is_number(cell) and text_of(cell) != "0":
                edits[layout.position(row, column)], absorbed = 0, True
        if absorbed:
            roll.keep_path(layout.place(layout.header, column), name)
    return edits


def _edited_text(grid: Grid, edits: _Edits) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter=grid.delimiter.strip(" ") or ",", lineterminator="\n")
    for line, cells in zip(grid.row_numbers, grid.rows, strict=True):
        writer.writerow([edits.get((line, column), cell) for column, cell in enumerate(cells, 1)])
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _edited_workbook(content: bytes, edits: dict[Any, _Edits], path: Path, roll: _Roll) -> bytes:
    """Formulas give way to their values: only a spreadsheet program could work them out again."""
    from openpyxl import load_workbook

    formulas = load_workbook(io.BytesIO(content), read_only=True)
    if any(
        cell.data_type == "f" for sheet in formulas.worksheets for row in sheet.iter_rows() for cell in row
    ):
        roll.lines.append(
            f"{path.name}: formulas are replaced by their values. Last round's copy keeps them."
        )
    book = load_workbook(io.BytesIO(content), data_only=True, keep_vba=path.suffix.lower() == ".xlsm")
    for name, changed in edits.items():
        for (row, column), value in changed.items():
            book[name].cell(row, column).value = value
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()
