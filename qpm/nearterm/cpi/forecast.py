"""The inflation forecast from one origin."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from qpm.analysis.forecasting.forecast import Forecast
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.nearterm.cpi.aggregation import compounded, yearly_contributions
from qpm.nearterm.cpi.backtest.evaluation import CpiEvaluation, evaluate_cpi
from qpm.nearterm.cpi.checks import check_components, check_system
from qpm.nearterm.cpi.experiments import CpiExperiments, Experiments, run_experiments
from qpm.nearterm.cpi.fitting import Fitted, fit_model
from qpm.nearterm.cpi.inputs.coverage import covered_model, last_month, notify_of_absences, usable
from qpm.nearterm.cpi.inputs.information import Information, information
from qpm.nearterm.cpi.judgment import in_model_terms
from qpm.nearterm.cpi.projection import Projection, project
from qpm.nearterm.cpi.system import CORE, HEADLINE, CpiSystem
from qpm.nearterm.frames import Tabular
from qpm.notices import notify

Rate = Literal["monthly", "yearly"]
_MONTHS = {"monthly": 1, "yearly": 12}
_SMALL_SHARE = 0.05


@dataclass(frozen=True, eq=False, repr=False)
class CpiForecast(Tabular):
    """Rates are in percent, with their season, on a month ("monthly") or a year before ("yearly")."""

    system: CpiSystem
    model: Model
    known: Information
    fitted: Fitted
    projection: Projection
    plan: Experiments | None = None

    @property
    def simulated(self) -> bool:
        return self.system.simulated

    @property
    def origin(self) -> pd.Period:
        """The last month with prices."""
        return self.known.origin

    @property
    def outlook(self) -> Forecast:
        """The forecast of all the model's variables, in its own units."""
        return self.projection.outlook

    @property
    def components(self) -> pd.DataFrame:
        """Each component's monthly rate, over history and the forecast."""
        return pd.concat([self.known.basket.changes, self.projection.changes]).rename_axis("month")

    @property
    def weights(self) -> pd.DataFrame:
        """Each component's share in the index. The forecast keeps those of the origin's year."""
        return self.known.basket.weights.reindex(self.components.index, method="ffill")

    @property
    def season(self) -> pd.DataFrame:
        """The part of each component's monthly rate that is season and holidays."""
        return self.known.season(self.components.index)

    def contributions(self, rate: Rate = "monthly") -> pd.DataFrame:
        """What each component adds to the headline, in percentage points, over history and the forecast."""
        monthly = self.components * self.weights
        if _months(rate) == 1:
            return monthly
        return pd.DataFrame(yearly_contributions(monthly.to_numpy().T).T, monthly.index[11:], monthly.columns)

    def headline(self, rate: Rate = "monthly") -> pd.Series:
        """Inflation over history and the forecast."""
        changes, months = pd.concat([self.known.basket.headline, self.projection.headline]), _months(rate)
        rates = compounded(changes.to_numpy(), months)
        return pd.Series(rates, changes.index[months - 1 :], name=HEADLINE).rename_axis("month")

    def draws(self, rate: Rate = "monthly") -> np.ndarray:
        """(draw, month): simulated paths of the headline."""
        paths, months = self.projection.draws, _months(rate)
        if paths is None:
            raise InputError("This forecast has no fan: it was made with draws=0.")
        past = np.tile(self.known.basket.headline.to_numpy()[-11:], (len(paths), 1))
        return compounded(np.hstack([past, paths]), months)[:, -paths.shape[1] :]

    def bands(self, coverage: float = 0.9, *, rate: Rate = "yearly") -> tuple[pd.Series, pd.Series]:
        """The edges of the band that holds this share of the paths."""
        if not 0 < coverage < 1:
            raise InputError(f"coverage is a share between 0 and 1, such as 0.9, not {coverage!r}.")
        lower, upper = np.quantile(self.draws(rate), [(1 - coverage) / 2, (1 + coverage) / 2], axis=0)
        months = self.projection.headline.index
        return pd.Series(lower, months), pd.Series(upper, months)

    def to_frame(self) -> pd.DataFrame:
        """The forecast months: the headline with and without its season, and 90% bands if there are draws."""
        adjusted = self.headline() - (self.season * self.weights).sum(axis=1)
        table = {"monthly": self.headline(), "monthly, adjusted": adjusted, "yearly": self.headline("yearly")}
        if self.projection.draws is not None:
            for rate in ("monthly", "yearly"):
                table[f"{rate}, 5%"], table[f"{rate}, 95%"] = self.bands(rate=rate)
        return pd.DataFrame(table).loc[self.origin + 1 :]

    def equations(self) -> pd.DataFrame:
        """Each estimated coefficient beside the model file's, and the one in use."""
        used = self.fitted.solution.model.params
        tables = {
            name: estimate.to_frame().assign(
                **{"model file": pd.Series(dict(self.model.params)), "in use": pd.Series(dict(used))}
            )
            for name, estimate in self.fitted.estimates.items()
        }
        return pd.concat(tables, names=["equation"]) if tables else pd.DataFrame()

    def evaluate(
        self, *, start: str | None = None, end: str | None = None, spans: str | Sequence[str] = ()
    ) -> CpiEvaluation:
        """Errors of forecasts from each month between `start` and `end`, without judgment.

        Each date of `spans` starts a span that is also scored apart.
        """
        spans = [spans] if isinstance(spans, str) else spans
        return evaluate_cpi(self.system, self.fitted.solution, self.known, start=start, end=end, spans=spans)

    def experiments(self) -> CpiExperiments:
        """The responses that the study's `[cpi.experiments]` describes."""
        if self.plan is None:
            raise InputError("The study has no table [cpi.experiments].")
        return run_experiments(self.system, self.plan)

    def _shown(self) -> tuple[str, pd.DataFrame]:
        return (
            f"Inflation forecast from {self.origin}, percent{' (simulated data)' * self.simulated}",
            self.to_frame(),
        )


def _months(rate: str) -> int:
    if rate not in _MONTHS:
        raise InputError(f"rate is 'monthly' or 'yearly', not {rate!r}.")
    return _MONTHS[rate]


def make_cpi_forecast(
    system: CpiSystem,
    *,
    end: object = None,
    horizon: int = 12,
    judgment: Any = None,
    draws: int = 1000,
    seed: int = 0,
    plan: Experiments | None = None,
) -> CpiForecast:
    """Forecast the `horizon` months after `end`, which is by default the last month with all prices."""
    check_system(system)
    origin = last_month(system, end)
    asked, system = system, usable(system, origin)
    check_components(system)
    model = covered_model(system)
    notify_of_absences(asked, system, model, origin)
    known = information(system, model, origin)
    _notify_of_doubts(system, model, known)
    fitted = fit_model(system, model, known)
    for name, why in fitted.unused.items():
        notify(f"{name} keeps the model file's coefficients: {why}.")
    entries = in_model_terms(judgment, system, model, known)
    projection = project(
        system, fitted.solution, known, horizon=horizon, judgment=entries, draws=draws, seed=seed
    )
    return CpiForecast(system, model, known, fitted, projection, plan)


def _notify_of_doubts(system: CpiSystem, model: Model, known: Information) -> None:
    ends = {name: known.frame[name].last_valid_index() for name in model.observables}
    allowed = max([0, *system.delays.values()])
    stale = [
        f"{name} ({end or 'none'})"
        for name, end in ends.items()
        if end is None or end < known.origin - allowed
    ]
    if stale:
        notify(f"The model infers the latest values of drivers whose data end early: {', '.join(stale)}.")
    if system.components and (share := 1 - known.basket.weights[CORE].iloc[-1]) < _SMALL_SHARE:
        notify(f"The components make up only {share:.2%} of the index. Is `weights_total` right?")
