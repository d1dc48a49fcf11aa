"""From the model's forecast to the price index: the season goes back on, and the components add up."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qpm.analysis.forecasting.forecast import Forecast, forecast
from qpm.analysis.forecasting.guards import unguarded
from qpm.analysis.judgment.entry import Entry
from qpm.nearterm.cpi.inputs.information import Information, variable_of
from qpm.nearterm.cpi.system import CpiSystem
from qpm.solver.solution import Solution

RECENT_MONTHS = 48


@dataclass(frozen=True, eq=False)
class Projection:
    """Percent changes after the origin, with their season. `draws` is (draw, month) of the headline."""

    changes: pd.DataFrame
    headline: pd.Series
    draws: np.ndarray | None
    outlook: Forecast


def project(
    system: CpiSystem,
    solution: Solution,
    known: Information,
    *,
    horizon: int,
    judgment: Sequence[Entry] = (),
    draws: int = 0,
    seed: int = 0,
) -> Projection:
    """Forecast every component, give it its season back, and sum with the weights of the origin's year."""
    frame = _relevant(known.frame[list(solution.model.observables)])
    months = pd.period_range(known.origin + 1, periods=horizon, name="month")
    with unguarded():  # delays and slow roots are normal here, and stale drivers have a notice of their own
        outlook = forecast(
            solution,
            frame,
            horizon=max(1, (months[-1] - frame.index[-1]).n),
            judgment=list(judgment) or None,
            floor=dict(system.floor) or None,
            draws=draws,
            seed=seed,
        )
    season, weights = known.season(months), known.basket.weights.iloc[-1]
    names = [variable_of(system, name) for name in season]
    # Where a driver leads the prices, the first months lie within the data, and the smoother gives them.
    central = pd.concat([outlook.history.variables[names], outlook.mean[names]]).loc[months]
    changes = season + central.to_numpy() / 12
    paths = None
    if outlook.draws is not None:
        ahead = (frame.index[-1] - known.origin).n
        adjusted = outlook.draws.sel(variable=names).to_numpy()
        if ahead and outlook.history.draws is not None:
            adjusted = np.hstack([outlook.history.draws[:, -ahead:].sel(variable=names), adjusted])
        paths = (adjusted[:, :horizon] / 12 + season.to_numpy()) @ weights.to_numpy()
    return Projection(changes, changes @ weights, paths, outlook)


def _relevant(frame: pd.DataFrame) -> pd.DataFrame:
    """Where nearly every value is known, four years give the state that all the data would."""
    recent = frame.iloc[-RECENT_MONTHS:]
    return recent if recent.count().min() >= RECENT_MONTHS - 6 else frame.loc[frame.first_valid_index() :]
