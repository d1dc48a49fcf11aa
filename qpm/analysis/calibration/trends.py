"""Trends calibrated to behave like the HP trends of their series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from priors.trend_fit import autocorrelations, autocovariances
from qpm.analysis.calibration.detrending import Detrended, detrend
from qpm.analysis.calibration.laws import Law
from qpm.analysis.calibration.processes import driving, exogenous_processes, names_in
from qpm.analysis.uncertainty import captioned
from qpm.checks import whole_number
from qpm.data.dates import periods_per_year
from qpm.data.reading import read_data
from qpm.errors import DataError, ModelError
from qpm.inference.equation.estimate import held_values
from qpm.inference.equation.realised import dated_terms
from qpm.language.model import Model
from qpm.notices import notify


@dataclass(frozen=True, eq=False, repr=False)
class TrendCalibration:
    """What `calibrate_trends` returns. `model` is the model as it was, and `params` are the new values.

    `series`, `hp_trends` and `model_trends` have a column for each trend that the HP filter gave.
    `statistics` sets each calibrated process, as it was and as it is now, beside its HP counterpart.
    """

    model: Model
    data: pd.DataFrame
    params: Mapping[str, float]
    statistics: pd.DataFrame
    methods: pd.DataFrame  # by parameter: its trend, and how its value was set
    detrended: Detrended

    def apply(self, model: Model) -> Model:
        """The model with the calibrated values."""
        return model.with_params(self.params)

    @property
    def series(self) -> pd.DataFrame:
        return pd.DataFrame(self.detrended.series)

    @property
    def hp_trends(self) -> pd.DataFrame:
        return self.detrended.variables[list(self.detrended.series)]

    @cached_property
    def model_trends(self) -> pd.DataFrame:
        """The Kalman smoother's trends under the new calibration."""
        return self.smoothed_trends(self.apply(self.model))

    def smoothed_trends(self, model: Model) -> pd.DataFrame:
        """A model's trends. That of a series known only up to a constant is moved to the series' level."""
        from qpm.analysis.history.smoothing import smooth

        trends = smooth(model, self.data).variables[list(self.detrended.series)]
        for name, source in self.detrended.sources.items():
            if any(found in self.detrended.cumulated for found, _ in dated_terms(source, model)):
                trends[name] += (self.hp_trends[name] - trends[name]).mean()
        return trends

    def to_frame(self) -> pd.DataFrame:
        """A row a parameter: its new value, the one before, its trend and how it was set."""
        before = {name: self.model.params[name] for name in self.params}
        return pd.DataFrame({"value": self.params, "before": before}).join(self.methods).rename_axis("name")

    def __repr__(self) -> str:
        return f"Trend calibration of {self.model.name}\n{self.to_frame().round(3).to_string()}"

    def _repr_html_(self) -> str:
        return captioned(f"Trend calibration of {self.model.name}", self.to_frame())


def calibrate_trends(
    model: Model,
    data: pd.DataFrame,
    *,
    fixed: Mapping[str, float] | Sequence[str] = (),
    trends: Mapping[str, str] | None = None,
    smoothing: float | None = None,
    lags: int | None = None,
) -> TrendCalibration:
    """Set each trend of `model` from the HP trend of its series in `data`, and return a `TrendCalibration`.

    The steady state is the series' sample mean. The persistence comes nearest to the HP trend's
    autocorrelations at lags 1 to `lags` (two years by default). The shock size then gives the trend the
    HP trend's root mean square distance from the steady state.

    - `fixed`: parameters set by judgment, at the values given or at the model's. The others adapt to them.
    - `trends`, `smoothing`: as in `ols_priors`.
    """
    data, held = read_data(data), held_values(model, fixed)
    detrended = detrend(model, data, trends=trends, smoothing=smoothing)
    per_year = periods_per_year(data.index) if isinstance(data.index, pd.PeriodIndex) else 4
    lags = whole_number("lags", 2 * per_year if lags is None else lags, 1, 1000)
    params, methods, statistics = dict(held), dict.fromkeys(held, ("", "judgment")), {}
    for law in trend_laws(model, detrended):
        trend = detrended.variables[law.name].to_numpy()
        if np.isfinite(trend).sum() < 2 * lags or not np.nanstd(trend) > 0:
            raise DataError(
                f"The HP trend for '{law.name}' is flat, or too short for {lags} autocorrelations."
            )
        mean = detrended.series.get(law.name, detrended.variables[law.name]).mean()
        if shared := [name for name in names_in(law.equation, params) if name not in held]:
            notify(f"'{law.name}' shares {', '.join(shared)} with an earlier trend, which set the value.")
        found = law.fitted(model.with_params(params), trend, mean, lags=lags, held=params)
        params |= found
        methods |= {name: (law.name, _method(name, law)) for name in found}
        methods |= {
            name: (law.name, "judgment") for name in (*law.persistence, *law.level, law.size) if name in held
        }
        statistics[law.name] = _statistics(law, trend, mean, model, model.with_params(params), lags)
    order = sorted(params, key=lambda name: [*statistics, ""].index(methods[name][0]))
    described = pd.DataFrame.from_dict(methods, orient="index", columns=["trend", "from"])
    table = pd.concat(statistics, names=["trend", "source"])
    return TrendCalibration(model, data, {name: params[name] for name in order}, table, described, detrended)


def trend_laws(model: Model, detrended: Detrended) -> list[Law]:
    """The laws of the trends that the HP filter gave, and of the processes that drive them."""
    processes = exogenous_processes(model)
    known = driving(processes, detrended.series).intersection(detrended.variables).difference(detrended.held)
    laws = [Law.of(process, model) for name, process in processes.items() if name in known]
    if not any(laws):
        raise ModelError(
            f"{model.name} has no trend to calibrate: no autoregressive process with a shock of its own is "
            "split from a gap by an identity. Name a trend's series with `trends`."
        )
    return [law for law in laws if law]


def _method(name: str, law: Law) -> str:
    if name == law.size:
        return "the HP trend's spread"
    return "the HP trend's autocorrelations" if name in law.persistence else "the sample mean"


def _statistics(
    law: Law, trend: np.ndarray, mean: float, before: Model, after: Model, lags: int
) -> pd.DataFrame:
    rows = {"HP trend": [mean, np.nanstd(trend), *autocorrelations(trend, lags)[[0, -1]]]}
    for label, model in {"calibrated": after, "as written": before}.items():
        sd, correlations = law.sd(model), np.ones(lags + 1)
        if np.isfinite(sd):
            correlations = autocovariances(law.coefficients(model), lags)
        rows[label] = [law.steady_state(model), sd, *correlations[[1, -1]] / correlations[0]]
    columns = ["mean", "sd", "autocorrelation 1", f"autocorrelation {lags}"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    return table.loc[:, ~table.columns.duplicated()]
