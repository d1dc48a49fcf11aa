"""Numbers as people write them: with decimal commas, thousands separators, percent signs or no value."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from qpm.data.options import ReadOptions
from qpm.data.readers.grid import Cell, Grid
from qpm.data.readers.percent import in_one_unit
from qpm.errors import DataError
from qpm.notices import notify

UNCALCULATED = "=?"  # stands in a grid for a formula whose value the workbook does not hold
MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "n.a", "nan", "null", "none", "<na>", "nd", "nc", ".", "..", "...", "…", ":"]
) | {
    "-",
    "--",
    "---",
    "n.d.",
    "–",
    "—",
    "#n/a",
    "#na",
    "#n/a n/a",
    "#nv",
    "#div/0!",
    "#value!",
    "#num!",
    "#null!",
    "#ref!",
    UNCALCULATED,
}
_PLAIN = re.compile(r"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_SIGNS = str.maketrans({"−": "-", "–": "-", "‑": "-", "’": "'", "$": "", "€": "", "£": "", "₪": ""})


def _style(point: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?P<group>[{group} '])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
    return re.compile(
        rf"[-+]?(?:(?:{grouped}|[0-9]+)(?:[{point}][0-9]*)?|[{point}][0-9]+)(?:[eE][-+]?[0-9]+)?"
    )


_STYLES = {".": _style(".", ","), ",": _style(",", ".")}


def uncalculated(grid: Grid, row: int, column: int) -> DataError:
    return DataError(
        f"{grid.place(row, column)}: the formula has no stored value, as happens when a program wrote the "
        "workbook. Open it in Excel and save it."
    )


def is_missing(cell: Cell) -> bool:
    return cell.lower() in MISSING if isinstance(cell, str) else isinstance(cell, float) and math.isnan(cell)


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return 0 < len(cell) < 100 and bool(_PLAIN.fullmatch(cell) or _readings(cell))
    return isinstance(cell, float) and not math.isnan(cell)


def numeric_columns(grid: Grid, rows: Sequence[int], columns: Sequence[int]) -> list[int]:
    """Those of `columns` that have a number in one of `rows`."""
    return [column for column in columns if any(is_number(grid.rows[row][column]) for row in rows)]


def _readings(text: str) -> dict[str, float]:
    """The value of the text under each decimal mark that makes sense of it."""
    if len(text) >= 100:
        return {}
    bare = text if text.isascii() and "$" not in text else text.translate(_SIGNS)
    bare = bare.strip("% ")
    if bare.startswith("(") and bare.endswith(")"):
        bare = "-" + bare[1:-1].strip("% ")
    elif bare.endswith("-"):
        bare = "-" + bare[:-1]
    bare = bare.replace("- ", "-", 1) if bare.startswith("- ") else bare
    return {
        mark: float((bare.replace(match["group"], "") if match["group"] else bare).replace(mark, "."))
        for mark, style in _STYLES.items()
        if (match := style.fullmatch(bare))
    }


def read_numbers(
    grid: Grid, rows: Sequence[int], names: Mapping[int, str], options: ReadOptions
) -> np.ndarray:
    """The values (rows, columns) of the named columns. Text that is no number or missing mark is an error."""
    skipped = {str(mark).strip().lower() for mark in options.missing}
    readings = [[_read(grid, row, column, name, skipped) for row in rows] for column, name in names.items()]
    marks = [{next(iter(cell)) for cell in column if len(cell) == 1} for column in readings]
    shared = set().union(*marks)
    values = np.empty((len(rows), len(names)))
    for at, column in enumerate(names):
        evidence = {options.decimal} if options.decimal else marks[at] or shared
        values[:, at] = _settle(grid, rows, column, readings[at], evidence, told=bool(options.decimal))
        if np.isinf(values[:, at]).any():
            raise DataError(
                f"{grid.place(rows[int(np.isinf(values[:, at]).argmax())], column)}: the value is infinite."
            )
    for mark in skipped:
        with suppress(ValueError):
            values[values == float(mark)] = np.nan
    in_one_unit(grid, rows, names, values)
    _note_uncalculated(grid, rows, names, needed=options.columns is not None)
    return values


def _read(grid: Grid, row: int, column: int, name: str, skipped: set[str]) -> dict[str, float]:
    cell = grid.rows[row][column]
    if isinstance(cell, float):
        return {".": cell, ",": cell}
    if is_missing(cell) or str(cell).lower() in skipped:
        return {".": math.nan, ",": math.nan}
    if isinstance(cell, str) and (readings := _readings(cell)):
        return readings
    shown = str(cell)[:40]
    raise DataError(
        f"{grid.place(row, column)}: '{shown}' in the series '{name}' is not a number. Correct it, "
        f'take it as no value with `missing` = ["{shown}"], or leave the series out with `columns`.'
    )


def _settle(
    grid: Grid,
    rows: Sequence[int],
    column: int,
    readings: list[dict[str, float]],
    evidence: set[str],
    *,
    told: bool,
) -> np.ndarray:
    """Read a column by the decimal mark that its own cells, the other columns or the delimiter show."""

    def fail(at: int, fault: str) -> DataError:
        written = grid.rows[rows[at]][column]
        return DataError(f"{grid.place(rows[at], column)}: '{written}' {fault}.")

    open_cells = [at for at, cell in enumerate(readings) if len(cell) == 2 and abs(cell["."] - cell[","]) > 0]
    own = [next(iter(cell)) for cell in readings if len(cell) == 1]
    if len(evidence) == 1 or own:
        mark = next(iter(evidence)) if len(evidence) == 1 else max(".,", key=own.count)
    else:
        written = {sign for at in open_cells for sign in ".," if sign in str(grid.rows[rows[at]][column])}
        mark = "," if grid.delimiter == ";" else "."
        if written - {mark} and (grid.delimiter != "," or evidence or len(written) > 1):
            raise fail(
                open_cells[0],
                "could have a decimal mark or a thousands separator. Set `decimal` to '.' or ','",
            )
    origin = "`decimal`" if told else "the other values"
    for at, cell in enumerate(readings):
        if mark not in cell:
            raise fail(at, f"does not go with the decimal mark '{mark}' of {origin}. Correct it")
    values = np.array([cell[mark] for cell in readings])
    grouped = [at for at in open_cells if mark not in str(grid.rows[rows[at]][column])]
    others = np.abs(np.delete(values, grouped))
    if grouped and not told and 0 < np.nanmax(others, initial=0) < np.abs(values[grouped]).min() / 30:
        raise fail(
            grouped[0],
            f"is far above the other values if it has a thousands separator. Correct it, or set `decimal` to '{mark}'",
        )
    return values


def _note_uncalculated(grid: Grid, rows: Sequence[int], names: Mapping[int, str], *, needed: bool) -> None:
    for column, name in names.items():
        if lost := [row for row in rows if grid.rows[row][column] == UNCALCULATED]:
            fault = uncalculated(grid, lost[0], column)
            if needed:
                raise fault
            notify(f"{fault} Until then '{name}' lacks {len(lost)} of its values.")
