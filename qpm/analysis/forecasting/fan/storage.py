"""A fan in memory. A large one keeps only its recent history, and draws the rest again if asked."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from qpm.analysis.forecasting.fan.draws import Drawing
from qpm.analysis.forecasting.plan import floor_conflict, no_equilibrium
from qpm.errors import InputError
from qpm.notices import notify, without_notices

if TYPE_CHECKING:
    from xarray import DataArray

WHOLE_HISTORY = 100e6  # bytes: up to here every draw's whole past is kept
MOST_BYTES = 4e9


@dataclass(frozen=True, eq=False)
class Fan:
    """`values` (draws, periods, variables and reporting series) run from row `first` of the shown path."""

    drawing: Drawing
    values: np.ndarray
    first: int
    at_floor: np.ndarray  # the share of draws: (horizon, floored)
    surprise_share: float

    @property
    def future(self) -> np.ndarray:
        """(draws, horizon, variables)."""
        round_ = self.drawing.round
        return self.values[:, round_.past - self.first :, : len(round_.solution.model.variables)]

    def series(self, name: str) -> np.ndarray:
        """One series (periods from `first`, draws). Where it is observed, its history is the data."""
        round_ = self.drawing.round
        column = round_.names.index(name)
        values = self.values[:, :, column].T.copy()
        if column < round_.data.shape[1]:
            data = round_.data[self.first :, column]
            values[: len(data)][np.isfinite(data)] = data[np.isfinite(data), None]
        return values

    def labelled(self) -> tuple[DataArray, DataArray]:
        """The variables' draws (draw, date, variable) in history and in the forecast."""
        import xarray as xr

        round_ = self.drawing.round
        variables, origin = list(round_.solution.model.variables), round_.origin
        if self.first and origin:
            from qpm.analysis.forecasting.fan.redrawing import redrawn_history

            past = redrawn_history(self.drawing, len(self.values))
        else:
            past = self.values[:, :origin, : len(variables)]
        dates = self.drawing.central.values.index
        history, future = (
            xr.DataArray(
                xr.Variable(("draw", "date", "variable"), values),
                {"draw": np.arange(len(self.values)), "date": index, "variable": variables},
            )
            for values, index in (
                (past, dates[:origin]),
                (self.future, dates[origin : origin + round_.horizon]),
            )
        )
        return history, future


def periods_kept(past: int, horizon: int, year: int, names: int, draws: int) -> int:
    """How many periods of history a fan keeps. It refuses one that would not fit in memory even so."""
    each = 8 * names * draws
    # A calendar year's growth looks back less than two years.
    kept = past if each * past <= WHOLE_HISTORY else min(past, 2 * year)
    if (size := each * (kept + horizon)) > MOST_BYTES:
        raise InputError(
            f"{draws:,} draws of {names} series over {horizon} periods would take {size / 1e9:.1f} GB, above the "
            f"limit of {MOST_BYTES / 1e9:g}. Ask for fewer draws or a shorter horizon."
        )
    return kept


def draw_fan(drawing: Drawing) -> Fan:
    """Draw, and keep what tables and charts need."""
    round_, draws = drawing.round, drawing.draws
    count, names = len(round_.solution.model.variables), len(round_.names)
    kept = periods_kept(round_.past, round_.horizon, round_.year, names, draws)
    first = round_.past - kept
    stored = np.empty((draws, kept + round_.horizon, names))
    filled, surprised, at_floor = 0, 0, np.zeros((round_.horizon, len(round_.plan.floored)))
    for batch in drawing.batches():
        rows = stored[filled : filled + batch.values.shape[2]].transpose(1, 2, 0)
        if not rows.size:
            continue
        if names > count or round_.initial is not None:
            rows[:] = round_.shown(batch.solution, batch.values)[first:]
        if round_.initial is None:
            rows[:, :count] = batch.values[first:]
        filled, surprised, at_floor = (
            filled + rows.shape[2],
            surprised + batch.surprised,
            at_floor + batch.at_floor,
        )
    _report_lost(drawing, draws - filled)
    return Fan(drawing, stored[:filled], first, at_floor / filled, surprised / filled)


def spread(drawing: Drawing) -> np.ndarray:
    """The root mean square distance of the draws from the mean path, (horizon, variables)."""
    squares, count = np.zeros_like(drawing.mean), 0
    with without_notices():
        for batch in drawing.batches():
            squares += ((batch.values[drawing.round.origin :] - drawing.mean[..., None]) ** 2).sum(axis=2)
            count += batch.values.shape[2]
    return np.sqrt(squares / max(count, 1))


def _report_lost(drawing: Drawing, lost: int) -> None:
    if not lost:
        return
    round_, draws = drawing.round, drawing.draws
    if round_.method == "nonlinear":
        cause = "No nonlinear path was found for them."
    elif not round_.plan.floored:
        cause = "They cannot meet the judgment on years and reporting series."
    else:
        cause = (no_equilibrium if round_.floor_treatment == "anticipated" else floor_conflict)(round_.plan)
    if lost == draws:
        raise InputError(f"Every draw fails. {cause}")
    notify(
        f"The fan leaves out {lost:,} of {draws:,} draws ({lost / draws:.1%}), so it understates the risks. {cause}"
    )
