"""The figure on a path that an entry of judgment is about, and add-ons to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from qpm.analysis.forecasting.calendar import of_year
from qpm.analysis.forecasting.reporting.series import Reporting
from qpm.analysis.judgment.entry import Entry, listed, position
from qpm.errors import InputError


def figure(
    entry: Entry, reporting: Reporting, values: np.ndarray, index: pd.Index, names: list[str]
) -> np.ndarray:
    """What an entry is about, in `values` (periods of `index`, names, ...); NaN if they do not cover it."""
    kind, name = None, entry.name
    if entry.kind == "year":
        kind, name = reporting.measure(name)
        if entry.measure == "average" or (entry.measure == "growth" and kind in ("average", "end", "sum")):
            kind, name = entry.measure, entry.name
    first = entry.date.asfreq("Y").asfreq(entry.date.freq, "start") if kind else entry.date
    if name not in names or first not in index or entry.date not in index:
        return np.full(values.shape[2:], np.nan)
    series = values[:, names.index(name)]
    if kind is None:
        return np.asarray(series[position(index, entry.date)])
    return of_year(series, np.asarray(pd.PeriodIndex(index).year), entry.date.year, kind)


def added(entries: Sequence[Entry], to: str, path: pd.DataFrame, reporting: Reporting) -> tuple[Entry, ...]:
    """The entries, with whole values in place of the add-ons `to` a `path` of series and shocks."""
    values, names = path.to_numpy(dtype=float), list(path.columns)
    bases = {
        entry: float(figure(entry, reporting, values, path.index, names))
        for entry in entries
        if entry.add_to == to
    }
    if lacking := [entry for entry, base in bases.items() if np.isnan(base)]:
        which = "The baseline" if to == "baseline" else f"The previous round, which ends in {path.index[-1]},"
        raise InputError(f"{which} has no value to add these to:{listed(lacking)}")
    return tuple(
        replace(entry, value=entry.value + bases[entry], add_to=None) if entry in bases else entry
        for entry in entries
    )
