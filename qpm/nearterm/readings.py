"""A quarter's growth and inflation as the near-term systems see them, with the size of their past errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qpm.analysis.judgment.entry import Entry
from qpm.errors import DataError
from qpm.nearterm.cpi.aggregation import quarterly_rates
from qpm.nearterm.cpi.backtest.evaluation import OUT_OF_SAMPLE, CpiEvaluation
from qpm.nearterm.cpi.forecast import CpiForecast
from qpm.nearterm.gdp.backtest.evaluation import NowcastEvaluation
from qpm.nearterm.gdp.nowcast import Nowcast
from qpm.nearterm.gdp.system import GDP

FEWEST_ERRORS = 8


@dataclass(frozen=True)
class Reading:
    """A quarter's rate as 400 times its log change, and the root mean square of `count` past errors."""

    source: str
    quarter: pd.Period
    value: float
    rmse: float
    count: int

    def condition(self, variable: str, *, scale: float = 1.0, shift: float = 0.0) -> Entry:
        """A noisy observation of variable = scale * rate + shift."""
        value, stderr = scale * self.value + shift, abs(scale) * self.rmse
        return Entry("fix", variable, self.quarter, value, stderr=stderr, as_data=True, note=self.source)


def growth_reading(nowcast: Nowcast, evaluation: NowcastEvaluation) -> Reading:
    """GDP growth, with the errors of earlier nowcasts that had the same ragged edge."""
    return _reading("nowcast", nowcast.quarter, 4 * nowcast.gdp, 4 * evaluation.errors()[GDP].to_numpy())


def inflation_reading(forecast: CpiForecast, evaluation: CpiEvaluation, quarter: pd.Period) -> Reading:
    """Seasonally adjusted inflation of the quarter's mean price level.

    The errors are those of out-of-sample forecasts from the same month of earlier quarters, as far ahead.
    """
    adjusted = (forecast.contributions() - forecast.season * forecast.weights).sum(axis=1)
    last = quarter.asfreq("M", how="end")
    ahead, paths = (last - forecast.origin).n, evaluation.runs[OUT_OF_SAMPLE].paths
    if last > adjusted.index[-1] or ahead > paths.shape[1]:
        raise DataError(
            f"The monthly forecast from {forecast.origin}, or its evaluation, does not reach {quarter}."
        )
    value = _rate(adjusted, last)
    if ahead <= 0:
        return Reading("monthly prices", quarter, value, 0.0, 0)
    actual, errors = evaluation.headline, []
    for origin, path in paths.iterrows():
        if (forecast.origin - origin).n % 3 == 0 and origin + ahead <= forecast.origin:
            expected = pd.concat(
                [actual.loc[:origin], path.set_axis(pd.period_range(origin + 1, periods=len(path)))]
            )
            errors.append(_rate(expected, origin + ahead) - _rate(actual, origin + ahead))
    return _reading("monthly forecast", quarter, value, np.array(errors))


def _rate(changes: pd.Series, last: pd.Period) -> float:
    return float(quarterly_rates(changes.loc[last - 5 : last].to_numpy())[0])


def _reading(source: str, quarter: pd.Period, value: float, errors: np.ndarray) -> Reading:
    errors = errors[np.isfinite(errors)]
    if len(errors) < FEWEST_ERRORS:
        raise DataError(
            f"The {source} of {quarter} is weighted by its past errors, and its evaluation gives only "
            f"{len(errors)}. Start the evaluation earlier, to have at least {FEWEST_ERRORS}."
        )
    return Reading(source, quarter, value, float(np.sqrt(np.mean(errors**2))), len(errors))
