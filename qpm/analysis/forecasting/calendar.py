"""Paths by period or by calendar year."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pandas as pd

from qpm.data.dates import periods_per_year
from qpm.errors import InputError

By = Literal["period", "year", "year_end"]


def summary_weights(index: pd.Index, origin: int, by: By) -> pd.DataFrame:
    """Weights (rows, periods) that turn a path over `index` into its forecast periods or years.

    A year is the average of its periods, or the last of them; the first is completed from history, and
    one that `index` does not cover is left out.
    """
    if by == "period":
        return pd.DataFrame(np.eye(len(index))[origin:], index[origin:])
    if by not in ("year", "year_end"):
        raise InputError(f"by should be 'period', 'year' or 'year_end', not {by!r}.")
    if not isinstance(index, pd.PeriodIndex):
        raise InputError("The data have no dates, so there are no calendar years.")
    rows = {}
    for year in np.unique(index[origin:].year):
        inside = index.year == year
        if by == "year" and inside.sum() >= periods_per_year(index):
            rows[year] = inside / inside.sum()
        elif by == "year_end" and (index[inside][-1] + 1).year > year:
            rows[year] = 1.0 * (index == index[inside][-1])
    weights = np.array(list(rows.values())).reshape(len(rows), len(index))
    return pd.DataFrame(weights, pd.Index(list(rows), dtype=int, name="year"))
