"""A frame as rows of plain cells, which the page, the CSV files and the workbook all start from."""

import math
from typing import Any

import numpy as np
import pandas as pd

Cell = str | float | int | bool | None


def rows_of(frame: pd.DataFrame | pd.Series) -> tuple[list[list[Cell]], int]:
    """The header row and the others, and how many leading columns hold the index."""
    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    index = frame.index
    unnamed = "date" if isinstance(index, pd.PeriodIndex) else "name" if index.nlevels == 1 else ""
    header: list[Cell] = [unnamed if name is None else str(name) for name in index.names]
    header += [_heading(column) for column in frame.columns]
    labels = index if index.nlevels > 1 else ((label,) for label in index)
    body = zip(labels, _values(frame), strict=True)
    return [header, *([*map(_cell, label), *values] for label, values in body)], index.nlevels


def _values(frame: pd.DataFrame) -> list[list[Cell]]:
    if all(kind == np.float64 for kind in frame.dtypes) and np.isfinite(frame.to_numpy(float)).all():
        return frame.to_numpy().tolist()
    return [[_cell(value) for value in row] for row in frame.to_numpy(dtype=object)]


def _heading(column: Any) -> str:
    return (
        " / ".join(str(part) for part in column if part != "") if isinstance(column, tuple) else str(column)
    )


def _cell(value: Any) -> Cell:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return value if math.isfinite(value) else None if math.isnan(value) else str(value)
    if value is None or value is pd.NA or value is pd.NaT:
        return None
    return value if isinstance(value, int) else str(value)


def number_text(cell: float | None, digits: int) -> str:
    """A number as a reader sees it."""
    if cell is None or isinstance(cell, bool):
        return {None: "", True: "yes", False: "no"}[cell]
    if isinstance(cell, int):
        return f"{cell:,}" if abs(cell) >= 100_000 else str(cell)
    return (f"{cell:.3g}" if abs(cell) >= 1e9 else f"{cell:z.{digits}f}").replace("-", "−")
