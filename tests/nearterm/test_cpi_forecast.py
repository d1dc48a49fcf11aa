"""The inflation forecast: its basket, adding up, estimates, fan, bound and judgment."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.tsa.filters.hp_filter import hpfilter

import qpm
from qpm.nearterm.cpi.system import Component

pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


def fix(variable, values, start="2019-09", **more):
    return {"fix": [{"variable": variable, "start": start, "values": values, **more}]}


@pytest.fixture(scope="module")
def plain(forecast_with):
    return forecast_with()


def test_components_are_weighted_by_year_and_the_core_is_the_remainder(inflation):
    data, weights = inflation.system.data, inflation.system.weights
    for month in ("2011-12", "2012-01"):
        change, share = 100 * data.pct_change(fill_method=None).loc[month], weights.loc[month[:4]] / 1000
        housing = np.average(change[["CP020100", "CP020200"]], weights=share[["MP020100", "MP020200"]])
        prices = [name.replace("MP", "CP").replace("weight", "cpi") for name in share.index]
        core = (change["il_cpi"] - change[prices].to_numpy() @ share) / (1 - share.sum())
        np.testing.assert_allclose(inflation.components.loc[month, ["core", "housing"]], [core, housing])


def test_weights_written_in_the_study_hold_until_the_next(forecast_with):
    components = {
        "housing": Component(prices=["CP020200"], weights={"2012": 25.0, "2005": 20.0}),
        "clothing": Component(prices=["CP050100"], weights=3.0),
    }
    weights = forecast_with(components=components, weights=None, weights_total=100).weights
    assert str(weights.index[0]) == "2005-01"
    np.testing.assert_allclose(weights.loc["2011-12"], [0.77, 0.2, 0.03])
    np.testing.assert_allclose(weights.loc["2020-08"], [0.72, 0.25, 0.03])


@pytest.mark.parametrize(("rate", "months"), [("monthly", 1), ("yearly", 12)])
def test_contributions_add_up_to_the_headline_which_is_the_published_index(inflation, rate, months):
    parts, headline = inflation.contributions(rate), inflation.headline(rate)
    assert str(parts.index[-1]) == "2020-08"
    np.testing.assert_allclose(parts.sum(axis=1), headline.loc[parts.index], atol=1e-10)
    published = 100 * inflation.system.data["il_cpi"].pct_change(months).dropna()
    np.testing.assert_allclose(headline.loc[published.index], published, atol=1e-10)


def test_forecasts_get_their_season_back(inflation):
    adjusted = (inflation.components - inflation.season).loc["2019-09":]
    model = inflation.outlook.mean
    np.testing.assert_allclose(12 * adjusted, model[["pi", *adjusted.columns[1:]]], atol=1e-10)
    np.testing.assert_allclose(12 * inflation.to_frame()["monthly, adjusted"], model["headline"], atol=1e-9)
    assert inflation.season["clothing"].abs().max() > 4
    assert not inflation.season[["fuel", "electricity", "gas", "diesel"]].any(axis=None)
    np.testing.assert_allclose(adjusted["electricity"], 2 / 12)


def test_the_gap_is_statsmodels_on_the_months_published(inflation):
    gap, _ = hpfilter(100 * np.log(inflation.system.data.loc[:"2019-07", "il_composite"]), 14400)
    np.testing.assert_allclose(inflation.known.frame["y"].dropna(), gap, atol=1e-6)


def test_the_core_equation_is_statsmodels_with_its_sample_and_imposed_values(inflation):
    v = inflation.known.frame
    slack = 0.004304 * v.y - 0.016782 * (v.i - v.pe - (v.r_forward - 1))
    left = v.pi - v.pe - slack.rolling(3).mean().shift()
    right = [v.pi.shift() - v.pe, v.pimp.rolling(2).mean() - v.pe, v.dfx.rolling(2).mean()]
    expected = sm.OLS(left[:"2018-02"], pd.concat(right, axis=1)[:"2018-02"], missing="drop").fit()
    table = inflation.equations().loc["Core inflation"]
    np.testing.assert_allclose(table[["estimate", "in use"]].T, [expected.params] * 2, rtol=1e-7)
    np.testing.assert_allclose(table["se"], expected.bse, rtol=1e-7)
    np.testing.assert_allclose(table["model file"], [0.271158, 0.051227, 0.064017])


def test_every_equation_of_the_study_is_estimated_near_the_truth(inflation):
    """The sample was simulated with the model file's coefficients."""
    table = inflation.equations()
    assert list(table.index.unique("equation")) == list(inflation.system.equations)
    by_ols = table.drop(["Activity", "Interest parity", "Policy rule"])
    assert ((by_ols["estimate"] - by_ols["model file"]).abs() < 3.5 * by_ols["se"]).all()


def test_the_model_files_coefficients_can_be_kept(forecast_with, small):
    kept = forecast_with(equations=small.equations, estimated=False).equations()
    assert (kept["in use"] == kept["model file"]).all()
    assert (kept["in use"] != kept["estimate"]).all()


def test_a_parameter_set_by_the_user_is_not_estimated():
    result = qpm.forecast_cpi(params={"pi_lag": 0.5}, horizon=3, draws=0)
    assert result.fitted.solution.model.params["pi_lag"] == 0.5
    assert list(result.equations().loc["Core inflation"].index) == ["pi_pimp", "pi_dfx"]
    assert len(result.to_frame()) == 3


@pytest.mark.parametrize(
    ("options", "why"),
    [
        ({"estimate": ["i_y"], "fixed": {"i_lag": 1.5}}, "no unique stable solution"),
        ({"estimate": ["i_y"], "start": "2030-01"}, "starts in 2030-01"),
    ],
)
def test_an_equation_that_fails_keeps_the_files_coefficients_and_says_so(forecast_with, plain, options, why):
    with pytest.warns(qpm.QpmWarning, match=f"Policy rule keeps the model file's coefficients: .*{why}"):
        result = forecast_with(equations={"Policy rule": {"method": "ols", **options}})
    np.testing.assert_allclose(result.headline(), plain.headline())


def test_the_premium_is_measured_over_history_and_then_decays(inflation):
    past, ahead = inflation.outlook.history.variables.iloc[-24:], inflation.outlook.mean
    measured = 0.1 * past.rp.shift() + 0.9 * (past.dfx - (past.ius - past.i))
    np.testing.assert_allclose(past.rp[1:], measured[1:], atol=1e-6)
    np.testing.assert_allclose(ahead.rp[:3], past.rp.iloc[-1] * np.array([0.1, 0.01, 0.001]), atol=1e-8)


def test_the_anchor_is_the_markets_or_else_the_constant(inflation, plain):
    forward = inflation.system.data["il_real_forward"].iloc[-1]
    np.testing.assert_allclose(inflation.outlook.mean["r_anchor"], forward - 1, atol=1e-7)
    np.testing.assert_allclose(plain.outlook.mean["r_anchor"], 2.5)


def test_the_last_four_years_give_the_forecast_that_all_the_data_would(inflation):
    solution = inflation.fitted.solution
    whole = inflation.known.frame[list(solution.model.observables)]
    expected = qpm.forecast(solution, whole, floor={"i": 0}, draws=0).mean["headline"]
    np.testing.assert_allclose(inflation.outlook.mean["headline"], expected, atol=1e-4)


def test_the_floor_holds_the_rate_and_lowers_inflation(forecast_with):
    slump = fix("y", -12)
    free, bound = (forecast_with(judgment=slump, floor=floor) for floor in ({}, {"i": 0}))
    assert free.outlook.mean["i"].min() < -0.1
    assert bound.outlook.mean["i"].min() == pytest.approx(0, abs=1e-8)
    assert bound.headline("yearly").iloc[-1] < free.headline("yearly").iloc[-1]


def test_the_fan_has_the_spread_of_the_shocks(forecast_with, small):
    series = {name: small.series[name] for name in ("pe", "i")}
    result = forecast_with(series=series, floor={}, draws=4000, horizon=2)
    solution, first = result.fitted.solution, result.draws()[:, 0]
    spread = np.linalg.norm(solution.impact[solution.index("headline")] * solution.stderr) / 12
    assert first.std() == pytest.approx(spread, rel=0.04)
    assert first.mean() == pytest.approx(result.headline()["2019-09"], abs=4 * spread / np.sqrt(4000))
    level = result.system.data["il_cpi"]
    yearly = level["2019-08"] / level["2018-09"] * (100 + first) - 100
    np.testing.assert_allclose(
        result.to_frame().iloc[0][["yearly, 5%", "yearly, 95%"]], np.quantile(yearly, [0.05, 0.95])
    )


def test_shocks_are_measured_on_the_last_ten_years(plain):
    surprises = plain.known.frame["clothing"].loc[:"2019-07"].iloc[-120:] - 2
    assert plain.fitted.solution.model.params["stderr e_clothing"] == pytest.approx(
        np.sqrt(np.mean(surprises**2))
    )


def test_a_hole_in_a_driver_is_bridged_and_a_short_driver_is_noticed(forecast_with, small, plain):
    rate = small.data["il_rate"]
    holed = forecast_with(data=small.data.assign(il_rate=rate.drop(pd.Period("2017-03"))))
    np.testing.assert_allclose(holed.to_frame(), plain.to_frame(), atol=1e-4)
    with pytest.warns(qpm.QpmWarning, match="Only 7 months .* The fan rests on the model file's sizes"):
        forecast_with(data=small.data.assign(il_rate=rate["2019-01":]))


@pytest.mark.parametrize("name", ["clothing", "core", "headline"])
def test_prices_are_judged_as_published(forecast_with, name):
    result = forecast_with(judgment=fix(name, [1.5, -0.4]))
    path = result.headline() if name == "headline" else result.components[name]
    np.testing.assert_allclose(path["2019-09":"2019-10"], [1.5, -0.4])


def test_a_view_on_one_component_leaves_the_others_alone(forecast_with, plain):
    result = forecast_with(judgment=fix("clothing", 10))
    moved = (result.contributions() - plain.contributions()).loc["2019-09"]
    expected = plain.weights.loc["2019-09", "clothing"] * (10 - plain.components.loc["2019-09", "clothing"])
    np.testing.assert_allclose(moved, [0, 0, expected], atol=1e-10)


def test_a_soft_view_as_uncertain_as_the_model_moves_it_half_way(forecast_with, plain):
    spread = plain.fitted.solution.model.params["stderr e_clothing"] / 12
    result = forecast_with(judgment=fix("clothing", 10, stderr=spread))
    before = plain.components.loc["2019-09", "clothing"]
    assert result.components.loc["2019-09", "clothing"] == pytest.approx((10 + before) / 2)


def test_a_depreciation_by_judgment_raises_prices(forecast_with, plain):
    result = forecast_with(judgment=fix("dfx", 60))
    assert result.outlook.mean["dfx"].iloc[0] == pytest.approx(60)
    assert result.headline()["2019-09"] > plain.headline()["2019-09"] + 0.1


def test_a_driver_that_leads_the_prices_is_used_and_can_be_joined_by_judgment(forecast_with, small):
    options = {"end": "2019-06", "delays": {"ils_per_usd": -1}}
    result = forecast_with(**options, draws=20)
    jump = small.data["ils_per_usd"] * np.where(small.data.index >= "2019-07", 1.05, 1)
    weaker = forecast_with(**options, data=small.data.assign(ils_per_usd=jump))
    assert result.draws().shape == (20, 12)
    assert weaker.headline()["2019-07"] > result.headline()["2019-07"] + 0.05
    judged = forecast_with(**options, judgment=fix("clothing", [3, 4], "2019-07"))
    np.testing.assert_allclose(judged.components.loc["2019-07":"2019-08", "clothing"], [3, 4])


def test_what_the_data_lack_is_left_out_and_named(forecast_with, small, recwarn):
    data = small.data.drop(columns=["CP050100", "il_composite", "il_infl_exp_1y"])
    result = forecast_with(data=data)
    said = " ".join(str(notice.message) for notice in recwarn)
    assert "stay in the core: clothing (CP05*)" in said
    assert "drop out of the equations: y (il_composite), pimp (not in [cpi.series])" in said
    assert "the model infers them: pe (il_infl_exp_1y)" in said
    assert "benchmarks have no data: market" in said
    assert list(result.components) == ["core", "housing"]
    np.testing.assert_allclose(result.outlook.mean["y"], 0, atol=1e-12)


def test_components_that_end_early_set_the_origin_unless_told(forecast_with, small):
    data = small.data.assign(CP050100=small.data["CP050100"][:"2019-03"])
    with pytest.warns(qpm.QpmWarning, match="its components only to 2019-03"):
        assert str(forecast_with(data=data).origin) == "2019-03"
    assert list(forecast_with(data=data, end="2019-08").components) == ["core", "housing"]


def test_without_components_the_core_is_the_index(forecast_with):
    result = forecast_with(components={}, weights=None)
    np.testing.assert_allclose(result.components["core"], result.headline().dropna())
