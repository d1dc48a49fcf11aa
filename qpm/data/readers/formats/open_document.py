"""The sheets of an OpenDocument spreadsheet (.ods) as grids."""

import datetime as dt
from collections.abc import Callable, Iterator
from functools import partial
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from qpm.data.readers.grid import Cell, Grid, check_size
from qpm.data.readers.numbers import UNCALCULATED
from qpm.data.readers.percent import Percent
from qpm.data.stamps import tidy
from qpm.errors import DataError

_OFFICE, _TABLE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}" for part in ("office", "table", "text", "style")
)


def ods_sheets(content: bytes, source: str) -> Iterator[tuple[str, bool, Callable[[], Grid]]]:
    """Each sheet's name, whether it is visible, and a function that reads it. `content` is content.xml."""
    if b"<!DOCTYPE" in content:
        raise ValueError("it declares a document type")
    check_size(source, content.count(b":table-cell") // 2)
    root = ElementTree.fromstring(content)
    hidden = {
        style.get(f"{_STYLE}name")
        for style in root.iter(f"{_STYLE}style")
        if any(part.get(f"{_TABLE}display") == "false" for part in style)
    }
    for table in root.iterfind(f".//{_OFFICE}spreadsheet/{_TABLE}table"):
        name = table.get(f"{_TABLE}name", "")
        yield (
            name,
            table.get(f"{_TABLE}style-name") not in hidden,
            partial(_grid, table, f"{source}, sheet '{name}'"),
        )


def _grid(table: Element, source: str) -> Grid:
    """Equal rows or cells are stored once with a count, and the empty ones run on to the sheet's edge."""
    rows: list[list[Cell]] = []
    empty = size = 0
    for row in table.iter(f"{_TABLE}table-row"):
        try:
            cells, count = _cells(row, source), max(int(row.get(f"{_TABLE}number-rows-repeated", 1)), 1)
        except ValueError as failure:
            raise DataError(f"{source}, row {len(rows) + empty + 1} is damaged: {failure}.") from None
        if cells:
            check_size(source, size := size + empty + count * len(cells))
            rows += [[]] * empty + [cells] * count
        empty = 0 if cells else empty + count
    return Grid.of(source, rows)


def _cells(row: Element, source: str) -> list[Cell]:
    cells: list[Cell] = []
    empty = 0
    for element in row:
        cell, count = _value(element), max(int(element.get(f"{_TABLE}number-columns-repeated", 1)), 1)
        if cell != "":
            check_size(source, len(cells) + empty + count)
            cells += [""] * empty + [cell] * count
        empty = empty + count if cell == "" else 0
    return cells


def _value(cell: Element) -> Cell:
    kind = cell.get(f"{_OFFICE}value-type")
    text = tidy(" ".join("".join(line.itertext()) for line in cell.iterfind(f"{_TEXT}p")))
    if text.startswith(("#", "Err:")) and cell.get(f"{_TABLE}formula"):  # an error, whose stored value is 0
        return "#N/A"
    if kind in ("float", "currency", "percentage") and (stored := cell.get(f"{_OFFICE}value")):
        return Percent(f"{100 * float(stored):.15g}") if kind == "percentage" else float(stored)
    if kind == "date":
        return dt.datetime.fromisoformat(cell.get(f"{_OFFICE}date-value", ""))
    is_calculated = kind == "string" or cell.find(f"{_TEXT}p") is not None
    return UNCALCULATED if cell.get(f"{_TABLE}formula") and not is_calculated else text
