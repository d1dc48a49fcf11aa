"""A forecast as users hold it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qpm.analysis import decomposition, uncertainty
from qpm.analysis.forecasting import explanation
from qpm.analysis.forecasting.calendar import By, summary_weights
from qpm.analysis.forecasting.changes import Changes, changes_between
from qpm.analysis.forecasting.floor import FloorReport
from qpm.analysis.forecasting.round import Central, Fan, Round, central_path, draw_fan, report_surprises
from qpm.analysis.forecasting.scenarios import BASELINE, Scenarios, about
from qpm.analysis.history import History, history_of
from qpm.analysis.judgment.entries import JudgmentLike, read_judgment
from qpm.errors import InputError

if TYPE_CHECKING:
    from xarray import DataArray

    from qpm.inference.posterior import Posterior
    from qpm.solver.solution import Solution

_EQUAL = 1e-8


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """The `mean` path and its `shocks` by date, and any `draws` (draw, date, variable).

    `mean` is the path without random shocks; with a floor it is not the average of the draws.
    Draw k of `history` and draw k of the forecast are one path.
    """

    mean: pd.DataFrame
    shocks: pd.DataFrame
    draws: DataArray | None
    history: History
    floor: FloorReport | None
    _round: Round
    _central: Central

    @property
    def solution(self) -> Solution:
        return self._round.solution

    @property
    def simulated(self) -> bool:
        return bool(self.history.data.attrs.get("simulated"))

    @property
    def judgment(self) -> pd.DataFrame:
        """The judgment and floors in force, a row for each date of each item."""
        keys = ("kind", "name", "date", "value", "stderr", "shocks", "known", "note")
        rows = [{key: getattr(entry, key) for key in keys} for entry in self._round.judgment]
        frame = pd.DataFrame(rows, columns=list(keys), dtype=object).astype({"value": float, "stderr": float})
        return frame.assign(shocks=frame["shocks"].map(", ".join))

    @property
    def plausibility(self) -> float:
        """The probability, under the model, of shocks at least as large as judgment implies; 1 without any."""
        return explanation.plausibility(self._round, self._central)

    def implied_shocks(self) -> pd.DataFrame:
        """The shocks that judgment adds: when each is `known`, its `value`, and how unusual it is."""
        return explanation.implied_shocks(self._round, self._central)

    def table(self, variables: str | Sequence[str] | None = None, *, by: By = "period") -> pd.DataFrame:
        """The mean path by "period", as averages of each calendar "year", or at each "year_end"."""
        names, weights = self._names(variables), self._weights(by)
        return pd.DataFrame(weights.to_numpy() @ self._path[names].to_numpy(), weights.index, names)

    def bands(self, coverage: float = 0.9, *, by: By = "period") -> tuple[pd.DataFrame, pd.DataFrame]:
        """The lower and upper edges that hold this share of the draws."""
        return uncertainty.bands_of(self._drawn(self._names(None), by), self.table(by=by), coverage)

    def probability(
        self, variable: str, *, lower: float = -np.inf, upper: float = np.inf, by: By = "period"
    ) -> pd.Series:
        """The share of draws in which a variable lies from `lower` to `upper`, both included."""
        if not lower <= upper:
            raise InputError(f"lower ({lower}) should not be above upper ({upper}).")
        values = self._drawn(self._names(variable), by)[..., 0]
        inside = (values >= lower - _EQUAL) & (values <= upper + _EQUAL)
        return pd.Series(inside.mean(axis=0), self._weights(by).index, name=variable)

    def decompose(self, variable: str, *, groups: decomposition.Groups = None) -> pd.DataFrame:
        """Columns that add up to the mean path: those of `History.decompose`, and "floor" if there is one."""
        model = self.solution.model
        parts = explanation.by_shock(self._round, self._central, variable)
        return decomposition.grouped(parts, model, groups, model.shocks)

    def scenarios(self, alternatives: Mapping[str, JudgmentLike | Forecast]) -> Scenarios:
        """This forecast beside others, each a finished forecast or judgment to lay over this one's."""
        if BASELINE in alternatives:
            raise InputError(f"'{BASELINE}' is this forecast's name. Call the scenario something else.")
        forecasts = {BASELINE: self}
        for name, given in alternatives.items():
            if isinstance(given, Forecast):
                forecasts[name] = given
            else:
                with about(f"Scenario '{name}'"):
                    judgment = read_judgment([self._round.judgment, given], self.mean.index)
                    forecasts[name] = forecast_of(replace(self._round, judgment=judgment))
        return Scenarios(forecasts)

    def changes_since(self, previous: Forecast) -> Changes:
        """Split the change from an earlier round into revised data, new data, judgment and parameters."""
        if not isinstance(previous, Forecast):
            raise InputError(f"Expected an earlier result of qpm.forecast, not {type(previous).__name__}.")
        return changes_between(previous._round, self._round, previous._path, self._path)

    def to_frame(self) -> pd.DataFrame:
        """The mean path and its shocks side by side."""
        return self.mean.join(self.shocks)

    def __repr__(self) -> str:
        index, draws = self.mean.index, "" if self.draws is None else f", {len(self.draws):,} draws"
        shown = self.mean.iloc[np.unique(np.linspace(0, len(index) - 1, 5).round().astype(int))]
        return f"Forecast of {self.solution.model.name}, {index[0]} to {index[-1]}{draws}\n{shown.T.round(3)}"

    @property
    def _path(self) -> pd.DataFrame:
        return self._central.values.iloc[: self._round.origin + len(self.mean)]

    def _weights(self, by: By) -> pd.DataFrame:
        return summary_weights(self._path.index, self._round.origin, by)

    def _names(self, variables: str | Sequence[str] | None) -> list[str]:
        return decomposition.variable_names(self.solution.model, variables)

    def _drawn(self, names: list[str], by: By) -> np.ndarray:
        weights = self._weights(by).to_numpy()
        first = min(int(np.argmax(weights.any(axis=0))), self._round.origin)
        past, future = (uncertainty.require_draws(draws) for draws in (self.history.draws, self.draws))
        columns = [self.solution.index(name) for name in names]
        return weights[:, first:] @ np.concatenate([past[:, first:], future], axis=1)[..., columns]


def forecast_of(round_: Round, posterior: Posterior | None = None, draws: int = 0, seed: int = 0) -> Forecast:
    """Run a round."""
    central = central_path(round_)
    fan = draw_fan(round_, central, posterior, draws, seed)
    report_surprises(round_, central, fan.surprise_share)
    model, origin, index = round_.solution.model, round_.origin, round_.plan.index[: round_.horizon]
    return Forecast(
        central.values.loc[index].copy(),
        pd.DataFrame(central.future.expected[: len(index), 0], index, list(model.shocks)),
        uncertainty.labelled([paths[origin:] for paths in fan.paths], index, model) if draws else None,
        history_of(
            central.evidence, central.past, round_.sample.data, [paths[:origin] for paths in fan.paths]
        ),
        _floor_report(round_, central, fan) if round_.plan.floored else None,
        round_,
        central,
    )


def _floor_report(round_: Round, central: Central, fan: Fan) -> FloorReport:
    plan, horizon = round_.plan, round_.horizon
    index, names = plan.index[:horizon], list(plan.floored)
    level = pd.DataFrame(plan.levels[:horizon, 0], index, names)
    push = pd.DataFrame(central.future.pushes[:horizon, 0], index, names)
    treatment = "surprise" if central.future.surprised[0] else "anticipated"
    simulated = bool(round_.sample.data.attrs.get("simulated"))
    report = FloorReport(round_.solution.model, level, push, treatment, None, None, simulated)
    if not fan.paths:
        return report
    columns = [round_.solution.index(name) for name in names]
    drawn = np.concatenate([paths[round_.origin :, columns] for paths in fan.paths], axis=2)
    share = (drawn <= level.to_numpy()[..., None] + _EQUAL).mean(axis=2)
    return replace(report, probability=pd.DataFrame(share, index, names), surprise_share=fan.surprise_share)
