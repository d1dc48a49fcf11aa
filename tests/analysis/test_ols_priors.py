import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.filters.hp_filter import hpfilter

import qpm
from priors.distributions import Prior
from priors.from_regression import coefficient_prior
from qpm.analysis.calibration.detrending import detrend
from qpm.analysis.calibration.prior_block import estimated_params_block
from qpm.files import BUNDLED

close = np.testing.assert_allclose
pytestmark = pytest.mark.filterwarnings("ignore::qpm.QpmWarning")


@pytest.fixture(scope="module")
def data():
    return qpm.read_data("israel").loc[:"2019Q4"]


@pytest.fixture(scope="module")
def found(israel, data):
    return qpm.ols_priors(israel, data)


def by_hand(data):
    """The Israel model's three home regressions that are linear, and its rule, written out again."""
    y = hpfilter(data.dy.cumsum() / 4, 1600)[0]
    y_row = hpfilter(data.dy_row.cumsum() / 4, 1600)[0]
    r_gap, r_trend = hpfilter((data.i - data.pi.shift(-1)).dropna(), 1600)
    dz = data.dfx - (data.pi - data.pi_row) / 4
    z_gap, pi4 = hpfilter(dz.cumsum(), 1600)[0], data.pi.rolling(4).mean()
    neutral = r_trend + pi4

    def regress(left, *right):
        table = pd.concat([left, *right], axis=1).dropna().to_numpy()
        return sm.OLS(table[:, 0], table[:, 1:]).fit()

    return {
        "IS curve": regress(
            y - y.shift(), y.shift(-1) - y.shift(), -r_gap.reindex(y.index).shift(), z_gap.shift(), y_row
        ),
        "Phillips curve": regress(
            data.pi - pi4.shift(), pi4.shift(-4) - pi4.shift(), y.shift(), dz, data.oil / 16
        ),
        "Policy rule": regress(data.i - neutral, data.i.shift() - neutral, pi4.shift(-4) - 2, y),
    }


def check_against_statsmodels(found, data):
    theirs = by_hand(data)
    for name in ("IS curve", "Phillips curve"):
        close(
            found.regressions[name].to_frame()[["estimate", "se"]].T,
            [theirs[name].params, theirs[name].bse],
            atol=1e-9,
        )
        close(found.regressions[name].sigma, np.sqrt(theirs[name].scale))
    lag, inflation, gap = theirs["Policy rule"].params
    rule = found.regressions["Policy rule"].to_frame()
    close(rule["estimate"], [lag, inflation / (1 - lag), gap / (1 - lag)], atol=1e-7)
    gradient = np.array([inflation / (1 - lag), 1, 0]) / (1 - lag)
    close(
        rule.loc["delta_pi", "se"] ** 2, gradient @ theirs["Policy rule"].cov_params() @ gradient, rtol=1e-6
    )


def test_regressions_match_statsmodels(found, data):
    assert len(found.regressions) == 7
    check_against_statsmodels(found, data)


def test_on_the_real_data_they_match_statsmodels_and_the_paper(israel, observables):
    found = qpm.ols_priors(israel, observables.loc[:"2019Q4"])
    check_against_statsmodels(found, observables.loc[:"2019Q4"])
    close(found.estimates.loc["alpha_lead_row", ["ols", "se"]].astype(float), [0.55, 0.15], atol=0.005)
    assert found.priors["stderr e_demand"].mean == pytest.approx(0.89, abs=0.005)


def test_the_rules(found):
    table = found.to_frame()
    plain = table[table["rule"].isin(["OLS", "floor"]) & table["se"].notna()]
    assert {"OLS", "floor"} == set(plain["rule"])
    close(plain["mean"], np.maximum(plain["ols"], 0.1))
    close(plain["sd"], plain["se"])
    assert found.priors["stderr e_cost"] == Prior(
        "inv_gamma", found.regressions["Phillips curve"].sigma, 1, lower=0
    )


@pytest.mark.parametrize(
    ("estimate", "error", "value", "written", "expected"),
    [
        (0.4, 0.1, 0.5, None, Prior("beta", 0.4, 0.1)),
        (-1.04, 0.19, 0.5, None, Prior("beta", 0.1, 0.19)),
        (1.15, 0.66, 0.5, None, Prior("normal", 1.15, 0.66)),
        (-0.4, 0.1, -0.2, None, Prior("beta", -0.4, 0.1, p3=-1, p4=0)),
        (0.3, 0.1, -0.2, Prior("normal", -0.2, 1), Prior("normal", -0.1, 0.1)),
        (1.4, 0.3, 2, Prior("gamma", 2, 1), Prior("gamma", 1.4, 0.3)),
        (1.02, 0.005, 0.9, Prior("beta", 0.9, 0.05), Prior("normal", 1, 0.005, lower=0, upper=1)),
        (0.98, 0.2, 0.8, None, Prior("normal", 0.98, 0.2, lower=0, upper=1)),
        (0.4, 0.1, 1, Prior("uniform", p3=0, p4=3), Prior("normal", 0.4, 0.1, lower=0, upper=3)),
    ],
)
def test_coefficient_priors(estimate, error, value, written, expected):
    assert coefficient_prior(estimate, error, 0.1, value, written)[0] == expected


@given(st.floats(-3, 3), st.floats(1e-4, 5))
def test_any_estimate_gives_a_prior_on_the_unit_interval_that_is_no_surer_than_it(estimate, error):
    prior, rule = coefficient_prior(estimate, error, 0.1, 0.5, Prior("beta", 0.5, 0.1))
    assert (prior.mean, prior.sd, prior.support) == (np.clip(estimate, 0.1, 1), error, (0, 1))
    assert prior.family == ("normal" if "no beta" in rule else "beta")


def test_overrides(israel, data, found):
    overrides = {"delta_pi": 2.0, "delta_y": {"mean": 0.5, "sd": 0.1}, "beta_z": "model"}
    overrides["rho_g"] = {"family": "beta", "mean": 0.9, "sd": 0.02}
    priors = qpm.ols_priors(israel, data, overrides=overrides).priors
    assert priors["delta_pi"] == Prior("normal", 2, found.priors["delta_pi"].sd)
    assert priors["delta_y"] == Prior("beta", 0.5, 0.1)
    assert priors["beta_z"] == Prior("beta", 0.13, 0.08)
    assert priors["rho_g"] == Prior("beta", 0.9, 0.02)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"overrides": {"delta_pii": 2}}, "Did you mean 'delta_pi'"),
        ({"overrides": {"delta_y": {"sd": 3}}}, "override of delta_y is impossible"),
        ({"overrides": {"delta_y": {"meen": 3}}}, "Did you mean 'mean'"),
        ({"overrides": {"delta_y": "file"}}, "a number, a table"),
        ({"min_mean": 1.5}, "min_mean"),
        ({"estimate": ["beta_leed"]}, "Did you mean 'beta_lead'"),
        ({"smoothing": -1}, "smoothing"),
        ({"trends": {"r_trnd": "i"}}, "Did you mean 'r_trend'"),
        ({"trends": {"r_trend": "r_gap"}}, "needs r_gap"),
    ],
)
def test_refusals(israel, data, options, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.ols_priors(israel, data, **options)


def test_the_block_reads_back(found, load_text):
    text = (BUNDLED / "israel.mod").read_text(encoding="utf-8").partition("estimated_params;")[0]
    again = load_text(text + found.block)
    assert [it.name for it in again.estimated] == list(found.priors.names)
    close(
        [(it.prior.mean, it.prior.sd) for it in again.estimated], found.to_frame()[["mean", "sd"]], rtol=1e-7
    )


def test_every_kind_of_prior_is_written_so_that_it_reads_back(load_text):
    head = "var y; varexo e; parameters a b c d f; a=.5; b=.5; c=.5; d=.5; f=.5;"
    head += "model; y = a*b*c*d*f*y(-1) + e; end;"
    lines = """estimated_params; a, uniform_pdf, , , 0, 2; b, 0.5, 0, 1;
        c, 0.5, 0.1, 0.9, normal_pdf, 0.5, 0.2;
        d, beta_pdf, 0.5, 0.2, -1, 1; f, gamma_pdf, 0.5, 0.1, 0.2; stderr e, inv_gamma2_pdf, 1, inf; end;"""
    first = load_text(head + lines).estimated
    second = load_text(head + estimated_params_block(first, {})).estimated
    assert [it.prior.support for it in second] == [it.prior.support for it in first]
    close([it.prior.log_density(0.6) for it in second], [it.prior.log_density(0.6) for it in first])


def test_notices_name_infinite_densities_and_distant_floors(israel, data):
    with pytest.warns(qpm.QpmWarning) as caught:
        qpm.ols_priors(israel, data, overrides={"alpha_oil": "model"})
    notices = " ".join(str(it.message) for it in caught)
    assert "alpha_oil (at 0)" in notices
    assert "beta_z" in notices.partition("The rules put the priors of")[2].partition("more than")[0]


LEVELS = """
var gdp gdp_bar growth gap p u; varexo e_bar e_growth e_gap e_u;
parameters a k rho rho_growth mean;
a = 0.5; k = 0.2; rho = 0.2; rho_growth = 0.9; mean = 2;
model(linear);
  gdp = gdp_bar + gap;
  gdp_bar = gdp_bar(-1) + growth/4 + e_bar;
  growth = rho_growth*growth(-1) + (1-rho_growth)*mean + e_growth;
  gap = a*gap(-1) + 2*e_gap;
  p = k*gap + u;
  u = rho*u(-1) + e_u;
end;
shocks; var e_bar; stderr 0.1; var e_growth; stderr 0.1; var e_gap; stderr 1; var e_u; stderr 1; end;
varobs gdp p;
estimated_params; a, beta_pdf, .5, .1; k, beta_pdf, .5, .1; rho, beta_pdf, .5, .1;
  stderr e_gap, inv_gamma_pdf, 1, 1;
  stderr e_u, inv_gamma_pdf, 1, 1; stderr e_bar, inv_gamma_pdf, 0.1, 1; end;
"""


def test_a_model_in_levels_with_an_autoregressive_error(load_text):
    noise = np.random.default_rng(1).normal(size=(2, 200))
    gdp = 0.5 * np.arange(200) + lfilter([1], [1, -0.7], noise[0])
    gap, trend = hpfilter(gdp, 1600)
    p = 0.4 * gap + lfilter([1], [1, -0.6], noise[1])
    data = pd.DataFrame({"gdp": gdp, "p": p}, pd.period_range("1970Q1", periods=200, freq="Q"))
    found = qpm.ols_priors(load_text(LEVELS), data)
    close(found.data["growth"][1:], 4 * np.diff(trend), atol=1e-8)
    own, prices = sm.OLS(gap[1:], gap[:-1]).fit(), sm.OLS(p, gap).fit()
    errors = sm.OLS(prices.resid[1:], prices.resid[:-1]).fit()
    expected = [own.params[0], prices.params[0], errors.params[0], own.scale**0.5 / 2, errors.scale**0.5, 0.1]
    close(found.to_frame()["mean"], expected, atol=1e-8)


def test_weights_inside_an_identity_are_estimated_with_the_equation_that_uses_it(load_text):
    model = load_text(
        """var y mci r z; varexo e u v; parameters b w; b = 0.2; w = 0.5;
        model; y = -b*mci + e; mci = w*r - (1-w)*z; r = u; z = v; end; varobs y r z;
        estimated_params; b, beta_pdf, .5, .1; w, beta_pdf, .5, .1; end;"""
    )
    r, z, noise = np.random.default_rng(2).normal(size=(3, 100))
    data = pd.DataFrame({"r": r, "z": z, "y": 0.1 * z - 0.4 * r + 0.1 * noise})
    data.index = pd.period_range("1990Q1", periods=100, freq="Q")
    on_rate, on_exchange = sm.OLS(data.y, np.column_stack([-r, z])).fit().params
    close(
        qpm.ols_priors(model, data).estimates["ols"],
        [on_rate + on_exchange, on_rate / (on_rate + on_exchange)],
    )


GROWING = """
var gdp gdp_bar growth gap s p q q_bar q_gap world_inflation p_world;
varexo e_growth e_gap e_q e_s e_p e_world;
parameters a b size rho mean; a = 0.5; b = 0.1; size = 0.3; rho = 0.9; mean = 2;
model(linear);
  gap = a*gap(-1) + b*q_gap + size*e_gap;
  gap = gdp - gdp_bar;  growth = 4*(gdp_bar - gdp_bar(-1));
  growth = rho*growth(-1) + (1-rho)*mean + e_growth;
  q = s + p_world - p;  q_gap = q - q_bar;  q_bar = q_bar(-1) + e_q;  q_gap = a*q_gap(-1) - b*gap(-1) + e_s;
  p = p(-1) + b*gap + e_p;  world_inflation = 4*(p_world - p_world(-1));  world_inflation = mean + e_world;
end;
shocks; var e_gap; stderr 2; var e_growth; stderr 1; var e_q; stderr 1; end;
varobs gdp s p world_inflation;
estimated_params; size, inv_gamma_pdf, 1, 1; end;
"""


def test_a_growing_model_whose_shock_size_is_a_parameter(load_text):
    model, index = load_text(GROWING), pd.period_range("1990Q1", periods=100, freq="Q")
    data = pd.DataFrame(
        np.random.default_rng(3).normal(size=(100, 4)).cumsum(axis=0), index, model.observables
    )
    gap, q_gap = (
        hpfilter(it, 1600)[0] for it in (data.gdp, data.s + data.world_inflation.cumsum() / 4 - data.p)
    )
    errors = (gap - 0.5 * gap.shift() - 0.1 * q_gap).dropna()
    close(qpm.ols_priors(model, data).priors["size"].mean, np.sqrt(np.mean(errors**2)) / 2)
    calibrated = qpm.calibrate_trends(model, data).params
    assert set(calibrated) == {"rho", "mean", "stderr e_growth", "stderr e_q"}
    close(calibrated["mean"], 4 * (data.gdp - gap).diff().mean())


def test_the_law_of_an_observed_process_is_no_identity(load_text):
    model = load_text(
        """var seen i r_bar r_gap; varexo e u; parameters a rho; a = 0.8; rho = 0.9; model; seen = i;
        i = a*i(-1) + (1-a)*r_bar + e; r_bar = rho*r_bar(-1) + u; r_gap = i - r_bar; end; varobs seen;"""
    )
    rate = qpm.read_data("us")["i"]
    close(detrend(model, rate.to_frame("seen")).variables["r_bar"], hpfilter(rate, 1600)[1], atol=1e-8)


def test_without_priors_the_tagged_equations_are_estimated(load_text):
    text = (BUNDLED / "us.mod").read_text(encoding="utf-8").partition("estimated_params;")[0]
    found = qpm.ols_priors(load_text(text), qpm.read_data("us"))
    assert {"beta_lead", "delta_pi", "stderr e_cost"} < set(found.priors.names)
    assert "rho_g" not in found.priors.names


def test_estimate_chooses_the_parameters(israel, data, found):
    chosen = qpm.ols_priors(israel, data, estimate=["gamma_lead", "stderr e_fx"])
    assert list(chosen.regressions) == ["Uncovered interest parity"]
    close(chosen.to_frame()["mean"], found.to_frame().loc[["gamma_lead", "stderr e_fx"], "mean"])


UNTAGGED = """var y g gap u p mean_p; varexo e_g e_gap e_u e_p;
parameters a shift k rho rho_g size; a = 0.5; shift = 1; k = 0.2; rho = 0.2; rho_g = 0.9; size = 0.1;
model; y = g + 4*(gap - gap(-1)); g = rho_g*g(-1) + size*e_g; gap = a*gap(-1) + shift + e_gap;
  p = mean_p + k*gap + u; u = rho*u(-1) + e_u; mean_p = 0.95*mean_p(-1) + e_p; end;
shocks; var e_g; stderr 2; var e_gap; stderr 1; var e_u; stderr 1; var e_p; stderr 1; end; varobs y p;"""


@pytest.fixture(scope="module")
def untagged(load_text):
    noise = np.random.default_rng(4).normal(size=(120, 2))
    return load_text(UNTAGGED), pd.DataFrame(
        noise, pd.period_range("1990Q1", periods=120, freq="Q"), ["y", "p"]
    )


def test_a_model_with_neither_priors_nor_tags(untagged):
    model, data = untagged
    with pytest.warns(qpm.QpmWarning, match="laws of g are not regressed"):
        found = qpm.ols_priors(model, data)
    gap = 2 + hpfilter(data.y.cumsum() / 4, 1600)[0].to_numpy()  # about its steady state
    theirs = sm.OLS(gap[1:], np.column_stack([gap[:-1], np.ones(119)])).fit()
    close(found.estimates.loc[["a", "shift"], "ols"], theirs.params)
    assert "k" in found.priors.names
    assert {"rho_g", "size", "stderr e_g"}.isdisjoint(found.priors.names)


def test_an_intercept_has_no_floor_and_no_bounds(load_text):
    model = load_text("var y; varexo e; parameters c; c = 0.5; model; y = c + e; end;")
    y = qpm.read_data("us")["i"] - 7
    prior = qpm.ols_priors(model, y.to_frame("y")).priors["c"]
    assert prior.family == "normal"
    close([prior.mean, prior.sd], [y.mean(), y.sem()])


def test_a_persistent_process_is_not_held_in_silence(untagged):
    with pytest.warns(qpm.QpmWarning, match="No identity gives mean_p, held"):
        detrend(*untagged)


def test_calibration_sets_the_parameter_that_scales_a_shock(untagged):
    model, data = untagged
    found = qpm.calibrate_trends(model, data)
    trend, rho = found.hp_trends["g"], found.params["rho_g"]
    assert found.params == pytest.approx(
        {"rho_g": rho, "size": np.sqrt((trend**2).mean() * (1 - rho**2)) / 2}
    )


def test_a_named_trend_and_a_supplied_gap_win_over_the_identities(israel, data):
    built = detrend(israel, data.assign(y_gap_row=0.5), trends={"r_trend": "i - pi4"}).variables
    close(
        built["r_trend"].dropna(), hpfilter((data.i - data.pi.rolling(4).mean()).dropna(), 1600)[1], atol=1e-8
    )
    close(built["r_gap"], data.i - data.pi.shift(-1) - built["r_trend"], atol=1e-10)
    close(built["g_trend_row"][1:], data.dy_row[1:])


def test_a_hole_in_growth_is_bridged_with_a_notice(israel, data):
    holed = data.assign(dy=data.dy.mask(data.index == "2005Q1"))
    with pytest.warns(qpm.QpmWarning, match="1 missing changes"):
        assert detrend(israel, holed).variables["y_gap"].notna().all()
