"""Rolling one-step errors, their benchmarks and the stepwise table, against statsmodels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.stattools import durbin_watson

from qpm.nearterm.gdp.nowcast import make_nowcast

QUARTERS = pd.period_range("2013Q1", "2014Q4", freq="Q")


@pytest.fixture(scope="module")
def evaluation(economy):
    ragged = economy.monthly.assign(shipped=economy.monthly["shipped"][:"2015-01"])
    return make_nowcast(replace(economy, monthly=ragged)).evaluate(start="2013Q1", spans="2014Q1")


@pytest.fixture(scope="module")
def exports(economy):
    return 100 * np.log(economy.accounts["x"]).diff().dropna()


def design(economy, months):
    first = economy.monthly["shipped"][(economy.monthly.index.month - 1) % 3 < months]
    return sm.add_constant(first.groupby(first.index.asfreq("Q")).mean().diff().dropna())


@pytest.mark.parametrize(("method", "months"), [("three months", 3), ("two months", 2), ("as now", 1)])
def test_errors_are_those_of_recursive_regressions(economy, evaluation, exports, method, months):
    x = design(economy, months)
    nowcasts = [sm.OLS(exports[: q - 1], x[: q - 1]).fit().params @ x.loc[q] for q in QUARTERS]
    errors = nowcasts - exports[QUARTERS]
    np.testing.assert_allclose(evaluation.errors(method)["exports"], errors)
    mae = evaluation.table().xs("exports", level="series")[method]
    expected = {"2013Q1 to 2014Q4": errors, "2013Q1 to 2013Q4": errors[:4], "2014Q1 to 2014Q4": errors[4:]}
    assert mae.to_dict() == pytest.approx({span: part.abs().mean() for span, part in expected.items()})


def test_the_default_errors_have_todays_edge(evaluation):
    pd.testing.assert_frame_equal(evaluation.errors(), evaluation.errors("as now"))


def test_the_benchmarks_are_the_mean_and_an_autoregression_so_far(evaluation, exports):
    pasts = [exports[: quarter - 1].to_numpy() for quarter in QUARTERS]
    np.testing.assert_allclose(evaluation.nowcasts["mean"]["exports"], [past.mean() for past in pasts])
    expected = [sm.tsa.AutoReg(past, 1).fit().forecast(1)[0] for past in pasts]
    np.testing.assert_allclose(evaluation.nowcasts["AR(1)"]["exports"], expected)


def test_the_stepwise_table_goes_from_the_mean_to_the_whole_equation(economy, evaluation, exports):
    steps, errors = evaluation.stepwise().loc["exports"], evaluation.table().iloc[1]
    assert list(steps.index) == ["constant", "diff(shipped)"]
    np.testing.assert_allclose(steps["MAE, two months"], errors[["mean", "two months"]])
    fit = sm.OLS(exports[:"2014Q3"], design(economy, 3)[:"2014Q3"]).fit()
    expected = [
        fit.params.iloc[1],
        fit.tvalues.iloc[1],
        fit.rsquared,
        fit.rsquared_adj,
        durbin_watson(fit.resid),
    ]
    np.testing.assert_allclose(steps.iloc[1, :5], expected)


def test_errors_without_an_indicator_are_those_of_the_system_without_it(economy, evaluation):
    system = evaluation.runs["as now"].system.with_regressors({"imports": {}})
    expected = make_nowcast(system).evaluate(start="2013Q1", factors=0).errors().abs().mean()
    np.testing.assert_allclose(evaluation.sensitivity().loc["landed"], expected)


def test_the_factor_model_finds_a_common_cycle(economy):
    """Growth is the sum of three months' changes in the indicators' common part, with little noise."""
    rng = np.random.default_rng(0)
    common = economy.monthly["sales"]
    monthly = economy.monthly.apply(lambda _: common + rng.normal(0, 0.2, len(common)).cumsum())
    cycle = common.groupby(common.index.asfreq("Q")).mean().iloc[:-1]
    accounts = economy.accounts.apply(
        lambda part: part.iloc[0] * np.exp((cycle + rng.normal(0, 0.1, len(cycle))) / 100)
    )
    system = replace(economy, monthly=monthly, accounts=accounts)
    errors = make_nowcast(system).evaluate(start="2013Q3").table().iloc[-1]
    assert errors["factor model, three months"] < errors["factor model, two months"] < errors["mean"] / 2
