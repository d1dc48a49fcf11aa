import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qpm

close = np.testing.assert_allclose

MODEL = """var y x; varexo e u; parameters rho b; rho = 0.5; b = -2;
model; y = rho*y(-1) + e; x = b*y(-1) + u; end;
shocks; var e; stderr 2; var u; stderr 1; end; varobs y;
estimated_params; rho, uniform_pdf, , , 0, 1.25; end;"""


@pytest.fixture(scope="module")
def model(load_text):
    return load_text(MODEL)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("response(y, e, 2)", 0.25),
        ("peak(x, e)", -2),
        ("peak(x, e, 1)", 0),
        ("peak_time(x, e)", 1),
        ("cumulative(x, e, 3)/cumulative(y, e, 3)", -3 / 1.75),
        ("sd(y)^2", 16 / 3),
        ("autocorrelation(y, 2)", 0.25),
        ("correlation(y, x)", -(16 / 3) / np.sqrt(16 / 3 * 67 / 3)),
        ("variance_share(x, u)", 3 / 67),
        ("variance_share(x, u, 2)", 1 / 17),
        ("steady_state(y) + abs(b)*rho", 1),
    ],
)
def test_properties_match_closed_forms(model, text, expected):
    assert qpm.SystemPrior(text, "normal", 0, 1).value(qpm.solve(model)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("peek(y, e)", "Did you mean 'peak'"),
        ("peak(e, y)", "no variable 'e'"),
        ("peak(y)", r"write this as peak\(variable, shock"),
        ("peak(y(-1), e)", "plain name"),
        ("response(y, e, 1.5)", "whole number"),
        ("y", "inside a property"),
        ("peak(y, e", "In the property"),
    ],
)
def test_faulty_properties_are_refused(model, text, message):
    with pytest.raises(qpm.InputError, match=message):
        qpm.SystemPrior(text, "normal", 0, 1).value(qpm.solve(model))


def test_an_impossible_system_prior_is_refused():
    with pytest.raises(qpm.InputError, match=r"system prior on sd\(y\) is impossible"):
        qpm.SystemPrior("sd(y)", "gamma", -1, 1)


def test_prior_predictive_bands_are_the_priors_quantiles(model):
    found = qpm.prior_predictive(model, horizon=3, shocks=["e"], variables=["y"], draws=600, seed=1)
    assert found.outcomes == pytest.approx({"solved": 0.8, "no stable solution": 0.2}, abs=0.04)
    close(found.draws[:, 0, 2, 0], found.parameters["rho"] ** 2)
    close([edge[0, 1, 0] for edge in (*found.bands(), found.values)], [0.05, 0.95, 0.5], atol=0.05)
    assert {text.get_text() for text in qpm.plot(found).legends[0].texts} == {"90% of the prior", "Median"}


def test_system_priors_reweight_the_prior_predictive(model):
    belief = qpm.SystemPrior("response(y, e, 1)", "normal", 0.3, 0.1)
    rho = qpm.prior_predictive(model, horizon=2, system_priors=[belief], draws=200).parameters["rho"]
    close([rho.mean(), rho.std()], [0.3, 0.1], atol=0.02)
    with pytest.raises(qpm.ModelError, match="rule out every draw"):
        qpm.prior_predictive(model, system_priors=[qpm.SystemPrior("peak(y, e)", "flat", upper=0)], draws=2)


def test_a_prior_that_never_solves_is_an_error(load_text):
    with pytest.raises(qpm.ModelError, match="mostly: no stable solution"):
        qpm.prior_predictive(load_text(MODEL.replace("0, 1.25", "1.1, 1.25")), draws=2)


def test_the_posterior_under_a_system_prior_matches_quadrature(model):
    y = np.random.default_rng(1).normal(0, 2, 15)
    data = pd.DataFrame({"y": y}, pd.period_range("2000Q1", periods=15, freq="Q"))
    grid = np.linspace(0, 0.999, 2000)
    log_density = stats.norm.logpdf(y[0], 0, 2 / np.sqrt(1 - grid**2)) + stats.norm.logpdf(
        1 + grid + grid**2, 2.2, 0.2
    )
    log_density += stats.norm.logpdf(y[1:], grid[:, None] * y[:-1], 2).sum(axis=1)
    belief = qpm.SystemPrior("cumulative(y, e, 3)", "normal", 2.2, 0.2)
    posterior = qpm.estimate(model, data, system_priors=[belief], seed=1, workers=1, ess=400)
    assert posterior.mean["rho"] == pytest.approx(np.average(grid, weights=np.exp(log_density)), abs=0.012)


def test_a_function_serves_as_a_property(model):
    belief = qpm.SystemPrior(lambda solution: solution.transition[0, 0], "beta", 0.5, 0.1)
    assert belief.log_density(qpm.solve(model)) == pytest.approx(stats.beta.logpdf(0.5, 12, 12))


def test_system_priors_are_equal_by_value():
    sign = qpm.SystemPrior("peak(y, e)", "flat", upper=0)
    assert sign == qpm.SystemPrior("peak(y, e)", "flat", float("nan"), upper=0)
    assert qpm.SystemPrior("peak(y, e)", "normal", 0, 1) != qpm.SystemPrior("peak(y, e)", "normal", 1, 1)
