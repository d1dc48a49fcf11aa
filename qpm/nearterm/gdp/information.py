"""What is known when a quarter is nowcast. Everything later is cut before any calculation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qpm.errors import DataError
from qpm.nearterm.frames import worked_out
from qpm.nearterm.gdp.system import GDP, IMPORTS, NowcastSystem

# For each monthly column, how many months of the quarter are known. -2: even the quarter before lacks two.
Edge = Mapping[str, int]


@dataclass(frozen=True, eq=False)
class Information:
    """Quarterly arrays whose last row is the quarter to nowcast, where every level is missing."""

    quarters: pd.PeriodIndex
    levels: Mapping[str, np.ndarray]
    regressors: Mapping[str, np.ndarray]


def published_edge(system: NowcastSystem, months: int) -> dict[str, int]:
    """How many months of a quarter each column can have when the timeliest have `months`."""
    return {name: months - system.delays.get(name, 0) for name in system.columns}


def ragged_edge(system: NowcastSystem, quarter: pd.Period, *, months: int = 3) -> dict[str, int]:
    """How many months of `quarter` each monthly column has, at most `months` less its delay."""
    first, edge = quarter.asfreq("M", how="start"), {}
    for name, most in published_edge(system, months).items():
        last = system.monthly[name].loc[: first + most - 1].last_valid_index()
        edge[name] = min(0, most) if last is None else (last - first).n + 1
    return edge


def known_months(system: NowcastSystem, quarter: pd.Period, edge: Edge) -> pd.DataFrame:
    """The monthly indicators to the end of `quarter`, from columns cut at `edge`."""
    start = min(system.monthly.index[0].asfreq("Q"), system.accounts.index[0])
    months = pd.period_range(start.asfreq("M", how="start"), quarter.asfreq("M", how="end"), freq="M")
    values = system.monthly[system.columns].reindex(months).to_numpy(copy=True)
    for place, name in enumerate(system.columns):
        values[max(0, len(months) - 3 + edge[name]) :, place] = np.nan
    known = pd.DataFrame(values, months, system.columns)
    return known.assign(**worked_out(known, system.needed_series))[system.indicators]


def quarterly_means(monthly: np.ndarray) -> np.ndarray:
    """Average every quarter over as many of its first months as the series' last quarter has."""
    present = np.flatnonzero(np.isfinite(monthly))
    count = present[-1] % 3 + 1 if len(present) else 3
    return monthly.reshape(-1, 3)[:, :count].mean(axis=1)


def account_levels(system: NowcastSystem, accounts: pd.DataFrame) -> dict[str, np.ndarray]:
    """The level behind each equation. A use without a column is GDP plus imports less the other uses."""
    levels = {
        name: accounts[bridge.column].to_numpy() for name, bridge in system.bridges.items() if bridge.column
    }
    measured = sum(levels[name] for name in system.uses if name in levels)
    residual = levels[GDP] + levels[IMPORTS] - measured
    return {name: levels.get(name, residual) for name in system.bridges}


def information(system: NowcastSystem, quarter: pd.Period, edge: Edge) -> Information:
    """The accounts up to the quarter before, and every regressor on a history cut as this quarter is."""
    monthly = known_months(system, quarter, edge)
    quarters = pd.period_range(monthly.index[0].asfreq("Q"), quarter, freq="Q")
    accounts = system.accounts.loc[: quarter - 1].reindex(quarters)
    levels = account_levels(system, accounts)
    for name, bridge in system.bridges.items():
        if bridge.column and np.isnan(levels[name][-2]):
            raise DataError(
                f"A nowcast of {quarter} needs '{bridge.column}' for {quarter - 1}, which is missing."
            )
    means = {
        name: quarterly_means(column) for name, column in zip(monthly, monthly.to_numpy().T, strict=True)
    }
    known = pd.DataFrame(
        {**dict(zip(accounts, accounts.to_numpy().T, strict=True)), **means, **levels}, quarters
    )
    regressors = worked_out(known, {formula: formula for formula in system.formulas})
    return Information(
        quarters, levels, {formula: regressors[formula].to_numpy() for formula in system.formulas}
    )
