"""Columns of percentages, in which some cells may lack the sign."""

from collections.abc import Mapping, Sequence

import numpy as np

from qpm.data.readers.grid import Grid
from qpm.notices import notify


class Percent(float):
    """A spreadsheet's number that is shown with a percent sign, as it is shown: 2.5 for 2.5%."""


def in_one_unit(grid: Grid, rows: Sequence[int], names: Mapping[int, str], values: np.ndarray) -> None:
    """Bring each column of `values` to the unit of most of its cells, and say how percentages were read."""
    noted = []
    for series, (column, name) in zip(values.T, names.items(), strict=True):
        cells = [grid.rows[row][column] for row in rows]
        signed = np.array(
            [isinstance(cell, Percent) or (isinstance(cell, str) and "%" in cell) for cell in cells]
        )
        if not signed.any():
            continue
        filled = np.flatnonzero(np.abs(series) > 0)
        mostly_signed = 2 * signed[filled].sum() >= len(filled)
        odd = filled[signed[filled] != mostly_signed]
        if len(odd) and _are_fractions(series[filled], signed[filled]):
            series[odd] = [float(f"{value * (100 if mostly_signed else 0.01):.15g}") for value in series[odd]]
        if len(odd):
            fault = "lacks its column's % format" if mostly_signed else "has a % format, unlike its column"
            others = f" The same goes for {len(odd) - 1} more." if len(odd) > 1 else ""
            notify(
                f"{grid.place(rows[odd[0]], column)}: this cell of '{name}' {fault}. Going by its neighbours "
                f"it is read as {series[odd[0]]:g}.{others} Give all the percentages one format."
            )
        elif any(isinstance(cell, Percent) for cell in cells):
            noted.append(name)
    if noted:
        notify(f"{grid.source}: percentages in {', '.join(noted[:8])} are read as shown, so 2.5% is 2.5.")


def _are_fractions(shown: np.ndarray, signed: np.ndarray) -> bool:
    """Whether the cells without a sign are nearer to a hundredth of their neighbours with one than to them."""
    sizes = np.log10(np.abs(shown))
    borders = np.flatnonzero(np.diff(signed))
    gaps = np.diff(sizes)[borders] * np.where(signed[borders], -1, 1)
    return bool(np.median(gaps) > 1)
