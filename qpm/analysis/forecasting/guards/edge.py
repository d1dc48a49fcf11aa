"""The data's last periods: series that are stale or run ahead, and a freak shock at the end."""

from __future__ import annotations

import numpy as np
import pandas as pd

from qpm.analysis.forecasting.calendar import per_year
from qpm.analysis.history.smoothing import History
from qpm.analysis.judgment.entry import Label
from qpm.notices import notify

_OUTLIER = 4  # standard deviations
_MOST_NAMED = 8


def check_edge(data: pd.DataFrame, first: Label, *, start_is_given: bool) -> None:
    """Compare where each series of `data`, which run up to the forecast's `first` period, ends."""
    rows = {name: np.flatnonzero(series.notna()) for name, series in data.items() if series.notna().any()}
    if not rows:
        return
    year, ends = per_year(data.index), {name: int(seen[-1]) for name, seen in rows.items()}
    # Where most series end. One that is observed only now and then has no say, unless all are such.
    gaps = {name: int(np.median(np.diff(seen))) if len(seen) > 1 else 1 for name, seen in rows.items()}
    regular = sorted(end for name, end in ends.items() if gaps[name] == min(gaps.values()))
    usual, last = regular[(len(regular) - 1) // 2], len(data) - 1

    def named(names: list) -> str:
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        return ", ".join(f"{name} ({data.index[ends[name]]})" for name in names[:_MOST_NAMED]) + more

    # A ragged edge of a quarter is usual, and a delay of half a year is no surprise.
    ahead = [name for name, end in ends.items() if end - usual > max(year // 4, 1)]
    if ahead and not start_is_given:
        notify(
            f"Data for {named(ahead)} run ahead of the other series, which mostly end by {data.index[usual]}. That "
            f"moves the forecast's start to {first}, and the periods between count as history. If those values are "
            f'assumptions, give start = "{data.index[usual] + 1}" and enter them as judgment.'
        )
    latest = last if start_is_given else max(end for name, end in ends.items() if name not in ahead)
    latest = max(latest, regular[len(regular) // 2])
    if stale := [name for name, end in ends.items() if latest - end >= max(year // 2, 1) + gaps[name]]:
        notify(
            f"Data for {named(stale)} end well before {data.index[latest]}. The model fills in the periods since, "
            "and the forecast starts from its guesses. Bring the series up to date if there are newer figures."
        )


def check_outlier(history: History) -> None:
    """The model carries a freak shock at the end of the data forward like any other."""
    sizes = history.standardized_shocks.iloc[-2:]
    if sizes.size and np.abs(sizes.to_numpy()).max() > _OUTLIER:
        row, column = np.unravel_index(np.abs(sizes.to_numpy()).argmax(), sizes.shape)
        shock = sizes.columns[column]
        notify(
            f"The forecast starts from an outlier: {history.solution.model.long_names.get(shock) or shock} is "
            f"{sizes.iat[row, column]:.1f} standard deviations in {sizes.index[row]}, and its effects last as long "
            "as an ordinary one's. If they should not, add judgment, or use [shock_scales] to let a passing shock "
            "explain it."
        )
