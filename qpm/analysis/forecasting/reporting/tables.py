"""A forecast's tables, bands and probabilities, for variables and reporting series, by period or by year."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qpm.analysis import uncertainty
from qpm.analysis.forecasting.calendar import By, summary_rows
from qpm.analysis.forecasting.round import Central, Round
from qpm.analysis.forecasting.running import Outcome
from qpm.analysis.history.splits import unknown_levels
from qpm.errors import InputError, suggestion

if TYPE_CHECKING:
    from xarray import DataArray

    from qpm.solver.solution import Solution

_EQUAL = 1e-8
Names = str | Sequence[str] | None


class Tabulated:
    """The part of `Forecast` that reads figures off the mean path and the fan."""

    mean: pd.DataFrame
    draws: DataArray | None
    _round: Round
    _outcome: Outcome

    @property
    def _central(self) -> Central:
        return self._outcome.central

    @property
    def solution(self) -> Solution:
        return self._round.solution

    @property
    def path(self) -> pd.DataFrame:
        """History and then the mean path, of the variables and reporting series. An observed past is the data."""
        return self._central.path.iloc[: self._round.past + len(self.mean)].copy()

    @property
    def long_names(self) -> Mapping[str, str]:
        return {**self.solution.model.long_names, **self._round.reporting.long_names}

    @property
    def units(self) -> Mapping[str, str]:
        return {**self.solution.model.units, **self._round.reporting.units}

    @property
    def measures(self) -> dict[str, str]:
        """What `by="calendar"` gives for each series: its "growth" over the year before, its "average", and so on."""
        return {name: str(self._round.reporting.measure(name)[0]) for name in self._round.names}

    def table(self, variables: Names = None, *, by: By = "period") -> pd.DataFrame:
        """The mean path, with a column for each of the `variables` or reporting series; by default all.

        `by` is "period"; "calendar", for growth of each calendar year over the last where a series is a rate of
        growth, and else the year's average; "year", for plain averages; or "year_end".
        """
        return self._table(self.path, self._names(variables), by)

    def bands(
        self, coverage: float = 0.9, *, by: By = "period", variables: Names = None
    ) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper edges that hold the share `coverage` of the draws.

        `by` and `variables` are as in `table`. A level that no data determine has no band.
        """
        names, rows, edges = self._names(variables), self._rows(by), uncertainty.band_edges(coverage)
        found = np.array([np.quantile(self._drawn(name, by), edges, axis=1) for name in names])
        found = found.reshape(len(names), 2, len(rows))
        return pd.DataFrame(found[:, 0].T, rows, names), pd.DataFrame(found[:, 1].T, rows, names)

    def probability(
        self, variable: str, *, lower: float = -np.inf, upper: float = np.inf, by: By = "period"
    ) -> pd.Series:
        """The share of draws in which a `variable` lies from `lower` to `upper`, both included, `by` period or year."""
        if not lower <= upper:
            raise InputError(f"lower ({lower}) should not be above upper ({upper}).")
        values = self._drawn(self._names(variable)[0], by)
        inside = (values >= lower - _EQUAL) & (values <= upper + _EQUAL)
        return pd.Series(inside.mean(axis=1), self._rows(by), name=variable).mask(
            np.isnan(values).any(axis=1)
        )

    def _rows(self, by: By) -> pd.Index:
        return summary_rows(
            self._central.path.index[: self._round.past + len(self.mean)], self._round.past, by
        )

    def _table(self, path: pd.DataFrame, names: list[str], by: By) -> pd.DataFrame:
        rows, summary = self._rows(by), self._round.reporting.summary
        if by == "period":
            return path.loc[rows, names]
        columns = [
            summary(lambda source: path[source].to_numpy(), name, path.index, rows, by) for name in names
        ]
        return pd.DataFrame(np.reshape(columns, (len(names), len(rows))).T, rows, names)

    def _names(self, variables: Names) -> list[str]:
        known = self._round.names
        names = [variables] if isinstance(variables, str) else known if variables is None else list(variables)
        for name in names:
            if name not in known:
                raise InputError(
                    f"{self.solution.model.name} has no variable '{name}'.{suggestion(name, known)}"
                )
        return names

    def _drawn(self, name: str, by: By) -> np.ndarray:
        """(rows of the table, draws); NaN where the figure rests on a level that no data determine."""
        uncertainty.require_draws(self.draws)
        fan: Any = self._outcome.fan
        index = self._central.path.index[fan.first : self._round.past + len(self.mean)]
        values = self._round.reporting.summary(fan.series, name, index, self._rows(by), by)
        values[unknown(self, name, by)] = np.nan
        return values

    @cached_property
    def _moved_path(self) -> pd.DataFrame | None:
        """The path with other values for the levels that no data determine, if there are any."""
        end = self._round.origin + len(self.mean)
        free = unknown_levels(self._central.evidence)[:end]
        if not free.any():
            return None
        moved = self._central.values.to_numpy()[:end] + free * np.linspace(1, 2, free.shape[1])
        return pd.DataFrame(
            self._round.shown(self.solution, moved[..., None])[..., 0], self.path.index, self._round.names
        )


def unknown(outlook: Tabulated, name: str, by: By = "period") -> np.ndarray:
    """The rows of a series' table that rest on a level which no data determine."""
    if outlook._moved_path is None:
        return np.zeros(len(outlook._rows(by)), dtype=bool)
    usual, moved = (outlook._table(path, [name], by)[name] for path in (outlook.path, outlook._moved_path))
    return ~np.isclose(usual, moved, rtol=1e-9, atol=1e-9, equal_nan=True)


def drawn_path(outlook: Tabulated, name: str) -> np.ndarray | None:
    """A series' draws (draws, periods) in the forecast and the history that the fan keeps, if it has a band."""
    fan = outlook._outcome.fan
    return None if fan is None or unknown(outlook, name).any() else fan.series(name).T
