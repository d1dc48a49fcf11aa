"""Putting dated rows in order on a gap-free index, with notices of what looks unintended."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from qpm.data.dates import periods_per_year
from qpm.data.options import ReadOptions
from qpm.data.readers.grid import check_size
from qpm.errors import DataError
from qpm.notices import notify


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
        notify(f"{source} skips {skipped[0]}{others}; the values there are missing.{_yearly_stretch(index)}")
    return frame.reindex(whole)


def _yearly_stretch(index: pd.PeriodIndex) -> str:
    """Words on yearly rows among quarterly or monthly ones, if there are some."""
    ordered = index.sort_values()
    yearly = np.diff(ordered.asi8) == periods_per_year(index)
    if not (yearly[1:] & yearly[:-1]).any() or periods_per_year(index) == 1:
        return ""
    return (
        f" From {ordered[yearly.argmax()]} it has one row a year: if those are annual figures, leave them out "
        "with `cells`, as each is taken for the one period that it is dated in."
    )
