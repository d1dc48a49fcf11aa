import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gamma, norm
from statsmodels.tsa.statespace.sarimax import SARIMAX
from statsmodels.tsa.statespace.structural import UnobservedComponents

import qpm
from qpm.language.loading import parse_model

ARMA = """
var y; varexo e; parameters rho; rho = 0.6;
model(linear); y = 1 + rho*y(-1) - 0.2*y(-2) + e + 0.4*e(-1); end;
shocks; var e; stderr 1.5; end;
varobs y;
estimated_params; rho, normal_pdf, 0.5, 0.3; stderr e, gamma_pdf, 1, 0.5; end;
"""
VALUES = np.random.default_rng(0).normal(2, 2, 40)
DATA = pd.DataFrame({"y": VALUES}, pd.period_range("2000Q1", periods=40, freq="Q"))


@pytest.mark.parametrize("variant", ["default", "implied_target", "consistent_units"])
def test_the_israel_model_matches_dynare(shared, observables, variant):
    expected = json.loads((shared / "reference" / "dynare-values.json").read_text(encoding="utf-8"))[variant]
    model = qpm.load_model("israel", defines={} if variant == "default" else {variant: 1})
    data = observables.loc[:"2019Q4"]
    density = qpm.log_posterior(model, data)
    theta = [model.params[name] for name in density.names]
    assert qpm.log_likelihood(model, data) == pytest.approx(expected["log_likelihood"], abs=1e-7)
    assert density.log_prior(theta) == pytest.approx(expected["log_prior"], abs=1e-8)
    assert_allclose([density(theta), *density([theta])], sum(expected.values()), rtol=0, atol=1e-7)


def test_the_israel_responses_match_dynare(shared, israel):
    expected = pd.read_csv(shared / "reference" / "dynare-irf.csv", index_col=["shock", "horizon"])
    found = qpm.solve(israel).irf(len(expected.loc["e_demand"])).to_series().unstack()
    assert_allclose(found.loc[expected.index, expected.columns], expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("presample", [0, 4])
def test_an_arma_model_with_holes_matches_statsmodels(presample):
    data = DATA.mask(DATA > 4.5)
    model = parse_model(ARMA + f"estimation(datafile=d, presample={presample});")
    theirs = SARIMAX(data["y"].to_numpy(), order=(2, 0, 1), trend="c", tolerance=0)
    expected = theirs.loglikeobs([1, 0.6, -0.2, 0.4, 1.5**2])[presample:].sum()
    assert qpm.log_likelihood(model, data) == pytest.approx(expected, abs=1e-8)
    prior = norm.logpdf(0.6, 0.5, 0.3) + gamma.logpdf(1.5, 4, scale=0.25)
    assert qpm.log_posterior(model, data)([0.6, 1.5]) == pytest.approx(expected + prior, abs=1e-8)


@pytest.mark.parametrize(
    "text",
    [
        "var y; varexo e; model; y = y(-1) + e; end; shocks; var e = 0.3; var y = 2; end;",
        "var y l; varexo e u; model; l = l(-1) + e; y = l + u; end; shocks; var e = 0.3; var u = 2; end;",
        "var y l d; varexo e u; model; l = l(-1) + e; y = l + u; d = y - y(-1); end;"
        "shocks; var e = 0.3; var u = 2; end;",
    ],
)
def test_a_local_level_matches_the_exact_diffuse_filter_of_statsmodels(text):
    theirs = UnobservedComponents(VALUES, "local level", use_exact_diffuse=True, tolerance=0).loglike(
        [2, 0.3]
    )
    assert qpm.log_likelihood(parse_model(text + "varobs y;"), DATA) == pytest.approx(theirs, abs=1e-8)


@pytest.mark.parametrize(
    ("drift", "trend"),
    [("g", ""), ("0", "y (g);"), ("g", "y (g);"), ("5", "y (g);")],
    ids=["in the equation", "as a trend", "both", "the trend wins"],
)
def test_growth_counts_once_however_it_is_written(drift, trend):
    model = parse_model(
        f"var y d; varexo e; parameters g; g = 0.7; model; y = y(-1) + d; d = {drift} + e; end; varobs y;\n"
        f"shocks; var e = 4; end; estimated_params; g, normal_pdf, 0, 1; end; observation_trends; {trend} end;"
    )
    expected = norm.logpdf(0) + norm.logpdf(np.diff(VALUES), 0.7, 2).sum()
    density = qpm.log_posterior(model, DATA)
    assert_allclose([qpm.log_likelihood(model, DATA), *density.log_likelihood([[0.7]])], expected, rtol=1e-12)
    assert_allclose(
        qpm.forecast(model, DATA, horizon=2, draws=0).mean["y"], VALUES[-1] + np.array([0.7, 1.4])
    )


def test_a_dynare_file_is_told_when_dynare_would_drop_its_growth():
    text = "var y; varexo e; model; y = y(-1) + 1 + e; end; varobs y; shocks; var e = 4; end;"
    with pytest.warns(qpm.QpmWarning, match="make y grow.*Dynare drops it"):
        qpm.log_likelihood(parse_model(text + "estimation(datafile=d, diffuse_filter);"), DATA)


def test_a_skipped_quarter_is_a_hole_and_headers_may_differ_in_case():
    model, holed = parse_model(ARMA), DATA.copy()
    holed.iloc[10] = np.nan
    skipped = DATA.drop(DATA.index[10]).rename(columns=str.upper).assign(other=1.0)
    assert qpm.log_likelihood(model, skipped) == qpm.log_likelihood(model, holed)


def test_rejected_draws_are_counted_by_cause():
    density = qpm.log_posterior(parse_model(ARMA), DATA)
    values = density([[0.6, 1], [1.5, 1], [1.6, 1], [0.6, -1], [np.nan, 1]])
    assert np.isfinite(values[0]) and (values[1:] == -np.inf).all()
    assert density.rejections == {"no stable solution": 2}


def test_a_chance_unit_root_makes_no_false_peak_even_if_the_file_starts_there():
    text = "var y; varexo e; parameters rho; model; y = rho*y(-1) + e; end; varobs y; shocks; var e = 1; end;"
    model = parse_model(text + "estimated_params; rho, 1, normal_pdf, 0.9, 0.2; end;")
    values = qpm.log_posterior(model, DATA.cumsum() / 10)([[0.999], [1 - 1e-7], [1.0]])
    assert np.isfinite(values).tolist() == [True, False, False]


def test_more_series_than_shocks_is_explained():
    text = "var x y; varexo e; model; x = 0.5*x(-1) + e; y = 2*x; end; varobs x y; shocks; var e = 1; end;"
    with pytest.raises(
        qpm.SolutionError, match=r"stochastically singular: in 2000Q1 .* 'y'.* 2 series with only 1"
    ):
        qpm.log_likelihood(parse_model(text), DATA.assign(x=1.0))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (DATA.rename(columns={"y": "yy"}), "no column 'y'.*Did you mean 'yy'"),
        (DATA * np.nan, "no observation|no values|no numbers"),
        (DATA.mask(VALUES[5] == DATA, np.inf), "infinite value: 'y' in 2001Q2"),
    ],
)
def test_bad_data_are_refused(data, words):
    with pytest.raises(qpm.DataError, match=words):
        qpm.log_likelihood(parse_model(ARMA), data)


@pytest.mark.parametrize("theta", [[1.0], [[[1.0, 1.0]]], "draw"])
def test_draws_of_the_wrong_shape_are_refused(theta):
    with pytest.raises(qpm.InputError):
        qpm.log_posterior(parse_model(ARMA), DATA)(theta)
