"""Nothing published after its origin reaches an out-of-sample forecast."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from qpm.nearterm.cpi.backtest.evaluation import IN_SAMPLE, OUT_OF_SAMPLE
from qpm.nearterm.cpi.forecast import make_cpi_forecast
from qpm.nearterm.gdp.nowcast import make_nowcast
from qpm.nearterm.gdp.system import Bridge

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")
ORIGIN, QUARTER = pd.Period("2012-02"), pd.Period("2012Q2")


def test_inflation_forecasts_and_benchmarks_ignore_whatever_was_published_later(inflation, scrambled):
    """The bundled study: weights, seasons, holidays, the HP gap, estimates and late columns."""
    system = inflation.system
    data = scrambled(system.data, ORIGIN)
    for column, delay in system.delays.items():
        data[column] = scrambled(system.data[[column]], ORIGIN - delay)
    other = replace(system, data=data, weights=scrambled(system.weights, ORIGIN.asfreq("Y")))
    before = inflation.evaluate(start=str(ORIGIN), end=str(ORIGIN + 1)).runs
    after = make_cpi_forecast(other, draws=0).evaluate(start=str(ORIGIN), end=str(ORIGIN + 1)).runs
    for method, forecasts in before[OUT_OF_SAMPLE].forecasts.items():
        changed = after[OUT_OF_SAMPLE].forecasts[method]
        np.testing.assert_array_equal(changed.loc[ORIGIN], forecasts.loc[ORIGIN], err_msg=method)
        assert (changed.loc[ORIGIN + 1] != forecasts.loc[ORIGIN + 1]).all()
    np.testing.assert_array_equal(*(run[OUT_OF_SAMPLE].paths.loc[ORIGIN] for run in (before, after)))


@pytest.mark.parametrize("column", ["il_composite", "CP050100"], ids=["HP gap", "seasonal factors"])
def test_later_data_do_reach_the_in_sample_forecast(forecast_with, small, scrambled, column):
    """So the channels exist that the out-of-sample forecast must close."""
    later = small.data.assign(**{column: scrambled(small.data[[column]], ORIGIN)})
    before, after = (
        forecast_with(data=data).evaluate(start=str(ORIGIN), end=str(ORIGIN)).runs
        for data in (small.data, later)
    )
    assert (before[IN_SAMPLE].paths - after[IN_SAMPLE].paths).abs().max(axis=None) > 0.01
    np.testing.assert_array_equal(before[OUT_OF_SAMPLE].paths, after[OUT_OF_SAMPLE].paths)


def test_a_past_inflation_forecast_is_the_one_made_from_the_files_of_the_day(small):
    """Also where a driver's data begin only later."""
    data = small.data.assign(ils_per_usd=small.data["ils_per_usd"]["2014-01":])
    system = replace(small, data=data)
    then = replace(small, data=data.loc[:ORIGIN], weights=small.weights.loc[:"2012"])
    expected = make_cpi_forecast(then, draws=0).to_frame()
    evaluation = make_cpi_forecast(system, draws=0).evaluate(start=str(ORIGIN), end=str(ORIGIN))
    np.testing.assert_allclose(
        evaluation.runs[OUT_OF_SAMPLE].paths.loc[ORIGIN], expected["monthly"], atol=1e-12
    )
    pd.testing.assert_frame_equal(make_cpi_forecast(system, end=str(ORIGIN), draws=0).to_frame(), expected)


@pytest.fixture(scope="module")
def filtered(economy):
    """With two-sided filters in a monthly series and in a quarterly regressor."""
    regressors = {"diff(adjusted)": "any", "cycle": "any", "hp_gap(100*log(y(-1)))": "any"}
    return replace(
        economy,
        series={"adjusted": 'sa(sales, "additive", "moving_average")', "cycle": "hp_gap(shipped)"},
        uses={**economy.uses, "consumption": Bridge(column="c", regressors=regressors, ar=1)},
    )


def test_nowcasts_and_benchmarks_ignore_whatever_was_published_later(filtered, scrambled):
    may = QUARTER.asfreq("M", "start") + 1
    other = replace(
        filtered, monthly=scrambled(filtered.monthly, may), accounts=scrambled(filtered.accounts, QUARTER - 1)
    )
    before, after = (
        make_nowcast(system).evaluate(start=str(QUARTER), end=str(QUARTER + 1)).nowcasts
        for system in (filtered, other)
    )
    assert len(before) == 6
    for method in before:
        same = before[method] == after[method]
        assert same.loc[QUARTER].all() == ("three months" not in method), method
        assert not same.loc[QUARTER + 1].any(), method


@pytest.mark.parametrize(("method", "last"), [("two months", "2012-05"), ("three months", "2012-06")])
def test_a_past_nowcast_is_the_one_made_from_the_files_of_the_day(filtered, method, last):
    then = replace(
        filtered, monthly=filtered.monthly.loc[:last], accounts=filtered.accounts.loc[: QUARTER - 1]
    )
    past = make_nowcast(filtered).evaluate(start=str(QUARTER), end=str(QUARTER), factors=0)
    assert past.nowcasts[method].loc[QUARTER].to_dict() == make_nowcast(then).estimate.values


def test_indicators_standardised_on_later_data_give_the_same_nowcast(growth):
    """The bundled study reads changes that were standardised on their whole sample."""
    system = growth.system
    changes = ["total_production", "services_revenue", "import_consumer_goods", "import_production_inputs"]
    other = replace(system, monthly=system.monthly.assign(**(3 * system.monthly[changes] + 0.7)))
    assert make_nowcast(other).estimate.values == pytest.approx(growth.estimate.values, rel=1e-5)
