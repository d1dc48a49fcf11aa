"""Bridge equations against statsmodels, the identity in closed form, and ragged edges."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st

import qpm
from qpm.nearterm.gdp.bridge import fit_bridge
from qpm.nearterm.gdp.nowcast import make_nowcast
from qpm.nearterm.gdp.system import Bridge

QUARTER = pd.Period("2015Q1")


def bridged(level, indicator, *, months=3, window=None):
    """Growth on the change in the mean of each quarter's first months: the fit, and its predictions."""
    first = indicator[(indicator.index.month - 1) % 3 < months]
    design = sm.add_constant(first.groupby(first.index.asfreq("Q")).mean().diff())
    growth = 100 * np.log(level).diff().dropna().iloc[-(window or 0) :]
    fit = sm.OLS(growth, design.loc[growth.index]).fit()
    return fit, fit.predict(design)


def ending(system, **last):
    return replace(
        system, monthly=system.monthly.assign(**{n: system.monthly[n][:m] for n, m in last.items()})
    )


def with_exports(system, **options):
    return replace(system, uses={**system.uses, "exports": Bridge(column="x", **options)})


@pytest.fixture(scope="module")
def result(economy):
    return make_nowcast(economy)


@pytest.mark.parametrize("window", [None, 20])
def test_a_bridge_is_statsmodels(economy, window):
    fit, predicted = bridged(economy.accounts["x"], economy.monthly["shipped"], window=window)
    result = make_nowcast(replace(economy, window=window))
    assert result.quarter == QUARTER
    assert result.to_frame().loc["exports", "nowcast"] == pytest.approx(predicted[QUARTER])
    table = result.equations().loc["exports"]
    np.testing.assert_allclose(table[["estimate", "se", "t"]].T, [fit.params, fit.bse, fit.tvalues])


@pytest.mark.parametrize("order", [1, 2])
def test_autoregressive_errors_are_statsmodels_and_carry_into_the_nowcast(order):
    rng = np.random.default_rng(order)
    x, errors = rng.normal(size=(2, 200))
    for t in range(2, 200):
        errors[t] += 0.5 * errors[t - 1] - 0.3 * errors[t - 2]
    y = 1 + 2 * x + errors
    level = np.r_[np.cumsum(y[:-1]), np.nan]
    found = fit_bridge(Bridge(form="change", regressors=["x"], ar=order), level, {"x": x})
    design = sm.add_constant(x)
    rho = found.fit.coefficients[2:]
    slopes = sm.GLSAR(y[1:-1], design[1:-1], rho=rho).fit().params
    residuals = (y - design @ slopes)[1:-1]
    np.testing.assert_allclose(found.fit.coefficients[:2], slopes, rtol=1e-6)
    np.testing.assert_allclose(rho, sm.tsa.AutoReg(residuals, order, trend="n").fit().params, rtol=1e-6)
    assert found.predicted[-1] == pytest.approx(design[-1] @ slopes + rho @ residuals[::-1][:order], rel=1e-6)


def test_a_trend_goes_back_to_its_line(economy):
    logs = 100 * np.log(economy.accounts["x"].to_numpy())
    line = np.polyval(np.polyfit(np.arange(len(logs)), logs, 1), len(logs))
    found = make_nowcast(with_exports(economy, form="trend")).estimate.values["exports"]
    assert found == pytest.approx(line - logs[-1])


def test_a_regressor_with_the_wrong_sign_is_left_out(economy):
    result = make_nowcast(with_exports(economy, regressors={"diff(shipped)": "-"}))
    assert result.equations().loc[("exports", "diff(shipped)"), "left out"] == "wrong sign"
    assert result.estimate.values["exports"] == pytest.approx(
        100 * np.log(economy.accounts["x"]).diff().mean()
    )


def test_the_identity_uses_last_quarters_shares_and_the_discrepancy_is_shown(economy, result):
    last, table = economy.accounts.iloc[-1], result.to_frame()
    now = table["nowcast"]
    spent = last.c * now.consumption + last.x * now.exports + 100 * now.inventories
    assert now.uses == pytest.approx(spent / (last.y + last.m))
    assert now.derived == pytest.approx((spent - last.m * now.imports) / last.y)
    constant, slope = result.equations().loc["gdp", "estimate"]
    assert now.gdp == result.gdp == pytest.approx(constant + slope * now.derived)
    assert now.discrepancy == pytest.approx(now.gdp - now.derived)
    assert table.loc["inventories", "quarter before"] == pytest.approx(
        economy.accounts["stocks"].diff().iloc[-1]
    )
    effects = result.error_effects()
    np.testing.assert_allclose(effects["derived"], np.array([last.c, last.x, 100, -last.m]) / last.y)
    np.testing.assert_allclose(effects["gdp"], slope * effects["derived"])


def test_total_uses_can_explain_imports(economy):
    result = make_nowcast(replace(economy, imports=Bridge(column="m", regressors=["uses"])))
    constant, slope = result.equations().loc["imports", "estimate"]
    assert result.estimate.values["imports"] == pytest.approx(
        constant + slope * result.estimate.values["uses"]
    )
    last = economy.accounts.iloc[-1]
    leakage = last.m * slope / (last.y + last.m)
    assert result.error_effects().loc["exports", "derived"] == pytest.approx(last.x * (1 - leakage) / last.y)


@settings(max_examples=8)
@given(st.integers(1, 3), st.integers(1, 3))
def test_each_indicators_history_is_cut_as_its_last_quarter_is(economy, shipped, landed):
    result = make_nowcast(ending(economy, shipped=f"2015-0{shipped}", landed=f"2015-0{landed}"))
    assert result.months == {"sales": 3, "shipped": shipped, "landed": landed}
    for name, column, indicator in (("exports", "x", "shipped"), ("imports", "m", "landed")):
        _, predicted = bridged(
            economy.accounts[column], economy.monthly[indicator], months=result.months[indicator]
        )
        assert result.estimate.values[name] == pytest.approx(predicted[QUARTER])


def test_an_indicator_without_this_quarter_serves_only_with_a_lag(economy):
    system = with_exports(
        ending(economy, shipped="2014-11"), regressors=["diff(shipped)", "diff(shipped(-1))"]
    )
    with pytest.warns(qpm.QpmWarning, match=r"leaves out regressors that lack data: diff\(shipped\)\."):
        result = make_nowcast(system)
    assert result.months["shipped"] == -1
    _, predicted = bridged(economy.accounts["x"].iloc[1:], economy.monthly["shipped"].shift(3), months=2)
    assert result.estimate.values["exports"] == pytest.approx(predicted[QUARTER])


def test_months_are_counted_within_those_asked_for(economy):
    holed = economy.monthly.assign(shipped=economy.monthly["shipped"].drop(pd.Period("2015-02")))
    assert make_nowcast(replace(economy, monthly=holed), months=2).months == {
        "sales": 2,
        "shipped": 1,
        "landed": 2,
    }


def test_when_the_indicators_stop_first_their_last_quarter_is_nowcast(economy):
    with pytest.warns(qpm.QpmWarning, match="half the indicators stop by 2012Q4"):
        result = make_nowcast(replace(economy, monthly=economy.monthly[:"2012-12"]))
    growth = 100 * np.log(economy.accounts["y"]).diff()
    assert result.to_frame().loc["gdp", "outcome"] == pytest.approx(growth["2012Q4"])


def test_contributions_are_distances_from_the_mean_and_add_up(economy, result, growth):
    fit, predicted = bridged(economy.accounts["x"], economy.monthly["shipped"])
    parts = result.contributions()
    assert parts.loc["usual growth", "exports"] == pytest.approx(fit.model.endog.mean())
    assert parts.loc["shipped", "exports"] == pytest.approx(predicted[QUARTER] - fit.model.endog.mean())
    passed_on = result.error_effects().loc["exports", "gdp"]
    assert parts.loc["shipped", "gdp"] == pytest.approx(passed_on * parts.loc["shipped", "exports"])
    assert growth.contributions().sum().to_dict() == pytest.approx(growth.estimate.values)


def test_dropping_an_indicator_is_estimating_without_it(economy, result):
    without = make_nowcast(with_exports(economy)).to_frame()["nowcast"] - result.to_frame()["nowcast"]
    np.testing.assert_allclose(result.sensitivity().loc["shipped"], without.drop("discrepancy"), atol=1e-12)


def test_revisions_compare_growth_and_regressors_between_vintages(economy):
    accounts, monthly = economy.accounts[["m"]].iloc[:-4] * 2, economy.monthly[["landed"]][:"2013-12"].copy()
    accounts.loc["2010Q1":] *= np.exp(-0.02)
    monthly.loc["2010-01":] -= 3
    table = make_nowcast(replace(economy, earlier=(accounts, monthly))).revisions()
    assert list(table.index) == ["imports", "diff(landed)"]
    np.testing.assert_allclose(table["quarters"], 55)
    np.testing.assert_allclose(table[["largest", "mean"]].T, [[2, 3], [2 / 55, 3 / 55]])
    np.testing.assert_allclose(table["correlation with imports"], 1)
