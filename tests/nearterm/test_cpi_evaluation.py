"""Errors of the inflation forecast and its benchmarks, worked out again from the price index."""

import numpy as np
import pandas as pd
import pytest

from qpm.nearterm.cpi.backtest.evaluation import OUT_OF_SAMPLE

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


@pytest.fixture(scope="module")
def evaluation(forecast_with):
    return forecast_with().evaluate(start="2018-05", end="2018-10", spans="2018-08")


def test_errors_over_a_year_are_those_of_the_index(evaluation, small):
    data, origin = small.data, pd.Period("2018-06")
    level = data["il_cpi"]
    path = evaluation.runs[OUT_OF_SAMPLE].paths.loc[origin]
    forecasts = {
        "model": 100 * np.prod(1 + path / 100) - 100,
        "random walk": 100 * level[origin] / level[origin - 12] - 100,
        "yearly random walk": 100 * level[origin] / level[origin - 12] - 100,
        "mean": 100 * (level[origin] / level.iloc[0]) ** (12 / (origin - level.index[0]).n) - 100,
        "market": data.loc[origin, "il_infl_exp_1y"],
        "forecasters": data.loc[origin, "il_infl_exp_forecasters"],
    }
    outcome = 100 * level[origin + 12] / level[origin] - 100
    assert (evaluation.errors(12).loc[origin] + outcome).to_dict() == pytest.approx(forecasts)


def test_over_short_horizons_benchmarks_get_the_season(forecast_with, small):
    """Prices that rise by 0.2 percent a month, with a fixed season, are foreseen by all."""
    months = small.data.index
    changes = 0.2 + 0.01 * np.sin(2 * np.pi * months.month.to_numpy() / 12)
    data = small.data.assign(il_cpi=np.cumprod(1 + changes / 100), survey=100 * 1.002**12 - 100)
    result = forecast_with(data=data, components={}, holidays=(), benchmarks={"survey": "survey"})
    evaluation = result.evaluate(start="2018-01", end="2018-01")  # the mean is of whole years
    for horizon in (1, 3):
        np.testing.assert_allclose(
            evaluation.errors(horizon)[["random walk", "yearly random walk", "mean", "survey"]], 0, atol=2e-4
        )


def test_a_benchmark_that_is_published_late_is_taken_late(forecast_with, small):
    result = forecast_with(delays={"il_infl_exp_forecasters": 1})
    forecasts = result.evaluate(start="2018-06", end="2018-06").runs[OUT_OF_SAMPLE].forecasts
    assert forecasts["forecasters"][12].item() == pytest.approx(
        small.data.loc["2018-05", "il_infl_exp_forecasters"]
    )


def test_each_span_is_scored_on_the_origins_that_have_an_outcome(evaluation):
    scores = evaluation.to_frame().loc[OUT_OF_SAMPLE]
    counts = scores["n"].xs("model", level="method").unstack()
    assert counts.T.to_dict("list") == {
        "2018-05 to 2018-10": [6, 6, 4],
        "2018-05 to 2018-07": [3, 3, 3],
        "2018-08 to 2018-10": [3, 3, 1],
    }
    expected = np.sqrt((evaluation.errors(3).iloc[:3] ** 2).mean())
    np.testing.assert_allclose(evaluation.table().loc[OUT_OF_SAMPLE, "2018-05 to 2018-07", 3], expected)
    assert "simulated data" in repr(evaluation)


def test_the_yearly_random_walk_spreads_the_last_year_evenly(evaluation, small):
    """It shares the season with the market's forecast, so the two differ by their rates alone."""
    origin, level = pd.Period("2018-06"), small.data["il_cpi"]
    errors = evaluation.errors(3).loc[origin]
    market = 1 + small.data.loc[origin, "il_infl_exp_1y"] / 100
    expected = 100 * ((level[origin] / level[origin - 12]) ** 0.25 - market**0.25)
    assert errors["yearly random walk"] - errors["market"] == pytest.approx(expected)
