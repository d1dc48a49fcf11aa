"""Putting dated rows in order on a gap-free index, with notices of what looks unintended."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from qpm.data.grid import check_size
from qpm.data.options import ReadOptions
from qpm.errors import DataError, notify


def on_timeline(
    frame: pd.DataFrame, source: str, options: ReadOptions, row_name: Callable[[int], str], side: str = ""
) -> pd.DataFrame:
    """Sort the rows and add an empty one for each skipped period. `row_name` says where a row was."""
    index = frame.index
    if index.has_duplicates and options.duplicates is None:
        second = int(index.duplicated().argmax())
        first = int(np.argmax(index == index[second]))
        place = ", ".join([source, *sorted(filter(None, [row_name(second), side]), reverse=True)])
        raise DataError(
            f"{place}: the date {index[second]} is a duplicate of the one in {row_name(first)}. Correct it, "
            "keep one with `duplicates` = 'first' or 'last', or choose one table with `cells`."
        )
    frame = frame[~index.duplicated(keep=options.duplicates or "first")]
    check_size(source, (index.asi8.max() - index.asi8.min() + 1) * frame.shape[1])
    whole = pd.period_range(index.min(), index.max(), name="date")
    if len(whole) > len(frame) and whole.freqstr != "D":
        skipped = whole.difference(index)
        others = f" and {len(skipped) - 1} later periods" if len(skipped) > 1 else ""
        notify(f"{source} skips {skipped[0]}{others}; the values there are missing.")
    return frame.reindex(whole)


def note_placeholders(frame: pd.DataFrame, source: str) -> None:
    """Warn of numbers that probably stand for no value: -999, and the zeros that Excel shows for blanks."""
    zeros = [name for name, column in frame.items() if _ends_in_zeros(column.dropna().to_numpy())]
    if zeros:
        notify(
            f"{source}: {', '.join(zeros[:6])}{', ...' * (len(zeros) > 6)} jump between their usual level "
            "and exactly 0 at an end of the sample. If those cells stand for no value, set `missing` = [0]."
        )
    for code in (-999, -9999, -99999):
        coded = (frame == code).any() & (frame.where(frame != code).min() > code / 2)
        if coded.any():
            notify(
                f"{source}: '{coded.idxmax()}' holds {code}. If that stands for no value, set `missing` = [{code}]."
            )


def _ends_in_zeros(values: np.ndarray) -> bool:
    inner = np.trim_zeros(values)
    if len(inner) < 8 or len(inner) == len(values) or not (inner > 0).all():
        return False
    edges = [edge for end, edge in ((values[0], inner[0]), (values[-1], inner[-1])) if end == 0]
    return bool(max(edges) > 3 * np.abs(np.diff(inner)).max())
