"""The files beside a script that it reads by `load`, `xlsread`, `csvread` or `dlmread`."""

import datetime as dt
import re
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from qpm.data.readers.grid import MAX_BYTES, Cell, Grid, check_size
from qpm.data.readers.matlab.mat_file import is_mat_file, mat_variables
from qpm.data.readers.matlab.syntax import number
from qpm.data.readers.numbers import UNCALCULATED, uncalculated
from qpm.data.readers.percent import Percent
from qpm.data.readers.text_files import decode, text_grid
from qpm.data.readers.workbooks import XLS, XLSX, open_workbook
from qpm.errors import DataError, suggestion
from qpm.files import read_bytes
from qpm.notices import notify

MAX_READS = 200


class Folder:
    """A script's folder. `read` lists the files taken from it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.read: list[Path] = []
        self._workbooks: dict[Path, list[Any]] = {}

    def find(self, name: str, endings: tuple[str, ...] = ("",)) -> Path:
        """The file of this name, whatever its case: scripts are often written on Windows."""
        written = PureWindowsPath(name)
        if written.anchor or ".." in written.parts or not written.parts:
            raise ValueError(
                f"'{name}' is not in the script's folder. Put it there, and name it without a path"
            )
        found = self.path
        for depth, part in enumerate(written.parts, 1):
            wanted = [part + ending for ending in (endings if depth == len(written.parts) else ("",))]
            entries = sorted(entry.name for entry in found.iterdir()) if found.is_dir() else []
            exact = [entry for entry in wanted if entry in entries]
            alike = [entry for one in wanted for entry in entries if entry.lower() == one.lower()]
            if not alike:
                hint = suggestion(part, entries).replace(" Did", " (did").replace("?", "?)")
                raise ValueError(f"there is no file '{name}' beside the script{hint}")
            found /= (exact or alike)[0]
        return found

    def content(self, path: Path) -> bytes:
        self.read.append(path)
        if len(self.read) > MAX_READS:
            raise ValueError(f"the script reads more than the limit of {MAX_READS} files")
        return read_bytes(path, limit=MAX_BYTES, error=DataError)

    def load(self, *words: str) -> tuple[Path, np.ndarray | dict[str, Any]]:
        """The table in a text file, or the variables in a `.mat` file: all, or those named after it."""
        name, *wanted = [word for word in words if word not in ("-ascii", "-mat")]
        path = self.find(name, ("",) if "." in name[-5:] else (".mat", ""))
        content = self.content(path)
        if not is_mat_file(content, str(path)):
            return path, _plain_table(decode(content, str(path)), str(path))
        variables = mat_variables(content, str(path))
        if absent := [name for name in wanted if name not in variables]:
            raise ValueError(f"{path.name} has no variable '{absent[0]}'")
        return path, {name: variables[name] for name in wanted or variables}

    def xlsread(self, name: str, sheet: Any = "", cells: str = "") -> list[np.ndarray]:
        """The numbers and the texts of a sheet, each without the outer rows and columns that have none."""
        if isinstance(sheet, str) and ":" in sheet:
            sheet, cells = "", sheet
        grid = self._sheet(self.find(name, ("", ".xls", ".xlsx", ".xlsm")), sheet)
        grid = grid.crop(cells if ":" in cells else f"{cells}:{cells}") if cells else grid
        sheet_cells = np.array(grid.rows, dtype=object).reshape(len(grid.rows), grid.width)
        for row, column in np.argwhere(sheet_cells == UNCALCULATED)[:1]:
            raise uncalculated(grid, row, column)
        numbers = np.vectorize(_stored_number, otypes=[float])(sheet_cells)
        if np.isnan(numbers).all():
            raise ValueError(f"{grid.source} has no numbers" + f" in {cells}" * bool(cells))
        texts = np.where(np.isnan(numbers), np.vectorize(str, otypes=[object])(sheet_cells), "")
        dates = np.vectorize(lambda cell: isinstance(cell, dt.date))(sheet_cells)
        rows, columns = _extent(~np.isnan(numbers))
        if dates[: rows.start].any() or dates[:, : columns.start].any():
            notify(
                f"{grid.source}: xlsread leaves out the dates, as MATLAB does with Excel on Windows, so that the "
                f"numbers start in {grid.row_name(rows.start)}, {grid.column_name(columns.start)}. Elsewhere "
                "dates count as numbers. To be sure of the script's columns, give xlsread a range without dates."
            )
        return [numbers[rows, columns], texts[_extent(texts != "")]]

    def _sheet(self, path: Path, sheet: np.ndarray | str) -> Grid:
        if path not in self._workbooks:
            content = self.content(path)
            if not content.startswith((XLSX, XLS)):
                grid = text_grid(decode(content, str(path)), str(path))
                return Grid.of(str(path), [list(map(_typed, row)) for row in grid.rows], grid.row_numbers)
            self._workbooks[path] = open_workbook(content, str(path))
        sheets = self._workbooks[path]
        for place, candidate in enumerate(sheets, 1):
            if sheet.lower() in ("", candidate.name.lower()) if isinstance(sheet, str) else sheet == place:
                return candidate.grid()
        listed = ", ".join(f"'{candidate.name}'" for candidate in sheets)
        raise ValueError(f"{path.name} has no such sheet, but {listed}")

    def dlmread(self, name: str, delimiter: str = "", *corner: np.ndarray) -> np.ndarray:
        """The table in a text file, after as many rows and columns as `corner` says."""
        path = self.find(name)
        rows, columns = (int(count.item()) for count in corner) if corner else (0, 0)
        text = decode(self.content(path), str(path))
        return _plain_table(text, str(path), delimiter.replace("\\t", "\t"), rows, columns)


def _plain_table(text: str, source: str, delimiter: str = "", rows: int = 0, columns: int = 0) -> np.ndarray:
    gap = re.compile(re.escape(delimiter) if delimiter.strip(" ") else r"\s*[,;]\s*|\s+")
    table: list[list[float]] = []
    for line, written in enumerate(text.split("\n")[rows:], rows + 1):
        if not (bare := re.split("[%#]", written)[0].strip(" ").removesuffix(";")).strip():
            continue
        try:
            table.append([number(item) for item in gap.split(bare if delimiter else bare.strip())[columns:]])
        except ValueError as failure:
            item = str(failure).rpartition(": ")[2][:30]
            raise DataError(
                f"{source}, row {line}: {item} is not a number. Write NaN for no value."
            ) from None
        if len(table[-1]) != len(table[0]):
            raise DataError(
                f"{source}, row {line} has {len(table[-1])} values, and the first {len(table[0])}."
            )
        check_size(source, len(table) * len(table[0]))
    if not table:
        raise DataError(f"{source} holds no numbers.")
    return np.array(table)


def _typed(cell: Any) -> Cell:
    try:
        return number(cell)
    except ValueError:
        return cell


def _stored_number(cell: Cell) -> float:
    """MATLAB takes 2.5% as it is stored, 0.025."""
    return cell / 100 if isinstance(cell, Percent) else cell if isinstance(cell, float) else np.nan


def _extent(filled: np.ndarray) -> tuple[slice, slice]:
    rows, columns = np.nonzero(filled)
    if not len(rows):
        return slice(0, 0), slice(0, 0)
    return slice(rows.min(), rows.max() + 1), slice(columns.min(), columns.max() + 1)
