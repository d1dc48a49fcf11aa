"""IRIS's CSV databanks, brought to the plain layout.

The older kind starts with "Variables ->" and may give each entry's class and size. The newer has a block for each
frequency, side by side, each headed by a word such as __quarterly__.
"""

import re
from dataclasses import replace

from qpm.data.dates import FREQUENCIES
from qpm.data.matching import plain
from qpm.data.options import ReadOptions
from qpm.data.readers.grid import Cell, Grid
from qpm.data.readers.numbers import is_number
from qpm.errors import DataError
from qpm.notices import notify

_BLOCK = re.compile(r"__(yearly|annual|half_?yearly|quarterly|monthly|weekly|daily|integer|unknown|eof)__")
_CLASS = re.compile(r"([\w.]+) ?(?:\[\d+((?:(?:-by-|x)\d+)*)\])?")
_NAMES = re.compile(r"variables?\b", re.IGNORECASE)
_HEADER_ROWS = 20
_SERIES = ("tseries", "series", "timeseries")


def plain_databank(grid: Grid, options: ReadOptions) -> Grid:
    """The grid with one block of series under one row of names. Any other grid is returned as it is."""
    for at, row in enumerate(grid.rows[:_HEADER_ROWS]):
        for side in range(grid.width) if grid.width < 3 else (0, 1, grid.width - 1):
            if not isinstance(word := row[side], str):
                continue
            if _BLOCK.fullmatch(word) and word != "__eof__":
                return _with_variants(_one_block(_from_row(grid, at), options), options)
            if word.lower().startswith("class[size]") and at:
                names = next((above for above in range(at) if _NAMES.match(str(grid.rows[above][side]))), 0)
                order = [side, *(column for column in range(grid.width) if column != side)]
                table = _comments_as_text(_columns(_from_row(grid, names), order))
                return _with_variants(_series_only(table, list(table.rows[at - names]), options), options)
    return grid


def _from_row(grid: Grid, first: int) -> Grid:
    return replace(
        grid, rows=grid.rows[first:], row_numbers=grid.row_numbers[first:], lengths=grid.lengths[first:]
    )


def _comments_as_text(grid: Grid) -> Grid:
    """A comment such as "2010" is no value."""
    rows = list(grid.rows)
    for at, row in enumerate(rows[:10]):
        if plain(row[0]).startswith("comment"):
            rows[at] = [f"'{cell}'" if is_number(cell) else cell for cell in row]
    return replace(grid, rows=rows)


def _one_block(grid: Grid, options: ReadOptions) -> Grid:
    names = grid.rows[0]
    starts = [at for at, cell in enumerate(names) if _BLOCK.fullmatch(str(cell))]
    blocks = {
        str(names[start]).strip("_").replace("yearly", "annual"): range(start, end)
        for start, end in zip(starts, [*starts[1:], grid.width], strict=True)
        if names[start] != "__eof__" and any(names[start + 1 : end])
    }
    wanted = {plain(name) for name in options.columns or ()}
    fitting = [
        word
        for word, block in blocks.items()
        if len(blocks) == 1
        or (options.frequency and word == FREQUENCIES[options.frequency])
        or (not options.frequency and wanted <= {plain(names[at]) for at in block})
    ]
    if len(fitting) != 1:
        raise DataError(
            f"{grid.source} has {' and '.join(blocks) or 'no'} series. Choose one kind with `frequency`, and in a "
            "study list the file again under `more` for another."
        )
    if fitting[0] in ("halfannual", "half_annual"):
        raise DataError(f"{grid.source} has half-yearly series, which are not read.")
    block = _columns(grid, list(blocks[fitting[0]]))
    rows = [["Variables ->", *block.rows[0][1:]]]
    rows += [[str(row[0]).strip("()"), *row[1:]] for row in block.rows[1:]]  # whole-number dates are (1), (2)
    return replace(block, rows=rows)


def _series_only(grid: Grid, classes: list[Cell], options: ReadOptions) -> Grid:
    """A number or matrix is stored in the first rows, where it would pass for the start of a series."""
    names = list(grid.rows[0])
    kept, others = [0], []
    is_series, further = True, 0
    for at in range(1, grid.width):
        if stated := _CLASS.fullmatch(str(classes[at])):
            is_series, further = stated[1].lower() in _SERIES, 1
            for size in re.findall(r"\d+", stated[2] or ""):
                further *= int(size)
        elif further > 0 and names[at] == "":
            names[at] = "*"
        else:
            is_series = True
        further -= 1
        if is_series:
            kept.append(at)
        elif names[at] != "*":
            others.append(str(names[at]))
    if asked := [name for name in options.columns or () if name in others]:
        raise DataError(f"{grid.source}: '{asked[0]}' is a constant there, not a series.")
    if others and options.columns is None:
        notify(f"{grid.source}: constants are not series, and are left out: {_some(others)}.")
    return _columns(replace(grid, rows=[names, *grid.rows[1:]]), kept)


def _with_variants(grid: Grid, options: ReadOptions) -> Grid:
    """Name the further columns of a series x, which are headed by a star, x[2], x[3] and so on."""
    names, wide = list(grid.rows[0]), []
    first = 0
    for at, name in enumerate(grid.rows[0]):
        if name != "*":
            first = at
        else:
            names[at] = f"{names[first]}[{at - first + 1}]"
            wide.append(str(names[first]))
    if noticed := [name for name in dict.fromkeys(wide) if name in (options.columns or [name])]:
        notify(
            f"{grid.source} has several columns for {_some(noticed)}. The first goes by the series' name, and "
            f"the next is '{noticed[0]}[2]'."
        )
    return replace(grid, rows=[names, *grid.rows[1:]])


def _columns(grid: Grid, kept: list[int]) -> Grid:
    return replace(
        grid,
        rows=[[row[at] for at in kept] for row in grid.rows],
        column_numbers=[grid.column_numbers[at] for at in kept],
        lengths=[sum(at < length for at in kept) for length in grid.lengths],
    )


def _some(names: list[str]) -> str:
    return ", ".join(names[:6]) + ", ..." * (len(names) > 6)
