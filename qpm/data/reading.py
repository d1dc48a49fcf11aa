"""The one door through which data come in."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from qpm.data.dates import frequency_code
from qpm.data.matching import find_name
from qpm.data.options import ReadOptions
from qpm.data.readers.axis import find_axis
from qpm.data.readers.formats.databanks import plain_databank
from qpm.data.readers.formats.sdmx import long_header, read_long, xml_grid
from qpm.data.readers.formats.stored_tables import stored_table
from qpm.data.readers.frames import frame_grid, note_lost_rows, numeric_frame
from qpm.data.readers.grid import MAX_BYTES, Grid
from qpm.data.readers.matlab.mat_file import is_mat_file
from qpm.data.readers.matlab.series import read_m_file, read_mat_file
from qpm.data.readers.numbers import is_number
from qpm.data.readers.table import read_table
from qpm.data.readers.text_files import decode, text_grid
from qpm.data.readers.workbooks import XLS, XLSX, Sheet, open_workbook
from qpm.data.suspects import note_suspects
from qpm.errors import DataError, suggestion
from qpm.files import BUNDLED, PathLike, read_bytes


def read_data(
    source: PathLike | pd.DataFrame,
    *,
    sheet: str | int | None = None,
    header: int | None = None,
    cells: str | None = None,
    columns: Sequence[str] | None = None,
    dates: str | bool | None = None,
    frequency: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Sequence[str | float] = (),
    duplicates: str | None = None,
) -> pd.DataFrame:
    """Read a file, a DataFrame or a bundled sample as float columns on a gap-free PeriodIndex.

    Data without dates are numbered from 1. An ordinary file needs no option; an ambiguous one raises a
    `DataError` that names the place and the option that settles it.

    - `source`: a file's path, a DataFrame, or the name of a bundled sample.
    - `sheet`: a workbook's sheet, by name or by number from 1.
    - `header`: the row of names, from 1.
    - `cells`: the only part to read, such as "B2:H90".
    - `columns`: the only series to read. Headers match them whatever their case and spaces.
    - `dates`: the name or letter of the column of dates, or False to take the rows in order.
    - `frequency`: "annual", "quarterly", "monthly" or "daily".
    - `dayfirst`: whether 01/02/2020 is in February.
    - `decimal`: "." or ",".
    - `encoding`: that of a text file, such as "cp1251".
    - `missing`: further marks or numbers that stand for no value.
    - `duplicates`: "first" or "last", the row to keep when a date is repeated.
    """
    options = ReadOptions(
        sheet=sheet,
        header=header,
        cells=cells,
        columns=[columns] if isinstance(columns, str) else None if columns is None else list(columns),
        dates=None if dates is True else dates,
        frequency=None if frequency is None else frequency_code(frequency),
        dayfirst=dayfirst,
        decimal=decimal,
        encoding=encoding,
        missing=[missing] if isinstance(missing, str | int | float) else list(missing),
        duplicates=duplicates,
    )
    if isinstance(source, pd.DataFrame | pd.Series):
        return _read_frame(pd.DataFrame(source), options, source.attrs)
    if not isinstance(source, str | os.PathLike):
        raise DataError(f"Data are a file's path or a DataFrame, not {type(source).__name__}.")
    path = _locate(source)
    frame = read_content(read_bytes(path, limit=MAX_BYTES, error=DataError), str(path), options)
    note_suspects(frame)
    # A cut keeps this, and with it the row 1 of trends and of whatever else is dated by row.
    frame.attrs["file_rows"] = f"{frame.index[0]} {frame.index[-1]}"
    return frame


def read_content(content: bytes, source: str, options: ReadOptions) -> pd.DataFrame:
    """The series in a file's bytes. What the bytes are matters more than the name, `source`."""
    if not content.strip():
        raise DataError(f"{source} is empty.")
    if content.startswith((XLSX, XLS)):
        return _read_grid(_choose_sheet(open_workbook(content, source), source, options), options)
    if (table := stored_table(content, source)) is not None:
        return _read_grid(frame_grid(table, source), options)
    if is_mat_file(content, source):
        return read_mat_file(content, source, options)
    text = decode(content, source, options.encoding)
    if source.lower().endswith(".m"):
        return read_m_file(text, source, options)
    is_xml = re.match(r"\s*<[?!a-zA-Z][^,;\t]*>", text[:1000]) or text.lstrip().startswith("<?xml")
    frame = _read_grid(xml_grid(text, source) if is_xml else text_grid(text, source), options)
    if re.match(r'"?#\s*simulated', text, re.IGNORECASE):
        frame.attrs["simulated"] = True
    return frame


def _locate(source: PathLike) -> Path:
    samples = {path.stem: path for path in BUNDLED.glob("*.csv")}
    return (
        samples[source]
        if isinstance(source, str) and source in samples and not Path(source).is_file()
        else Path(source)
    )


def _read_frame(frame: pd.DataFrame, options: ReadOptions, attrs: dict) -> pd.DataFrame:
    result = numeric_frame(frame, options)
    result = _read_grid(frame_grid(frame), options) if result is None else result
    if not isinstance(result.index, pd.PeriodIndex):
        note_lost_rows(frame)
    note_suspects(result)
    result.attrs = dict(attrs)
    return result


def _read_grid(grid: Grid, options: ReadOptions) -> pd.DataFrame:
    grid = grid.crop(options.cells) if options.cells else grid
    grid = plain_databank(grid, options)
    header = long_header(grid)
    return read_table(grid, options) if header is None else read_long(grid, header, options)


def _choose_sheet(sheets: list[Sheet], source: str, options: ReadOptions) -> Grid:
    """The sheet named, or else the only visible one with dates and numbers."""
    by_name = {sheet.name: sheet for sheet in sheets}
    visible = [sheet for sheet in sheets if sheet.visible]
    if options.sheet is not None:
        wanted = str(options.sheet)
        numbered = {str(number): sheet for number, sheet in enumerate(visible, 1)}
        named = by_name.get(find_name(wanted, by_name) or "")
        chosen = (
            (numbered.get(wanted) or named)
            if isinstance(options.sheet, int)
            else (named or numbered.get(wanted))
        )
        if chosen is None:
            listed = ", ".join(f"'{sheet.name}'" for sheet in visible)
            raise DataError(
                f"{source} has no sheet '{wanted}'.{suggestion(wanted, by_name)} "
                f"Its sheets, counted from 1, are {listed}."
            )
        return chosen.grid()
    grids = {sheet.name: sheet.grid() for sheet in visible}
    numeric = {
        name: grid
        for name, grid in grids.items()
        if any(is_number(cell) for row in grid.rows for cell in row)
    }
    if len(numeric) > 1:
        numeric = {name: grid for name, grid in numeric.items() if _has_dates(grid)} or numeric
    if len(numeric) > 1:
        listed = ", ".join(f"'{name}'" for name in numeric)
        raise DataError(f"{source} has data on several sheets: {listed}. Name one with `sheet`.")
    if not numeric:
        raise DataError(
            f"{source} has no visible sheet with numbers. If its cells are formulas, open and save it in Excel."
        )
    return next(iter(numeric.values()))


def _has_dates(grid: Grid) -> bool:
    axis = find_axis(grid, ReadOptions())
    return axis is not None and axis.size > 1
