import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qpm
from qpm.solver.long_run import long_run

TRENDS = """
var level slope gap output growth other spread idle;
varexo e_level e_slope e_gap;
model(linear);
  level = level(-1) + slope + e_level;
  slope = slope(-1) + e_slope;
  gap = 1 + 0.8*gap(-1) + e_gap;
  output = level + gap;
  growth = output - output(-1) - slope;
  other = 0.5*other(-1) + 0.5*level - 0.5*slope + slope;
  spread = output - level;
  idle = 3;
end;
shocks; var e_level = 1; var e_slope = 0.01; var e_gap = 4; end;
"""


def test_moments_match_dynare(taylor, answers):
    moments = qpm.solve(taylor).moments(lags=3)
    assert_allclose(moments.covariance, answers["moments"]["covariance"], atol=1e-9)
    assert_allclose(moments.autocorrelation, answers["moments"]["autocorrelation"], atol=1e-9)
    assert_allclose(np.diag(moments.correlation), 1)
    assert list(moments.to_frame())[:4] == ["mean", "sd", "variance", "autocorrelation 1"]


def test_shares_of_correlated_shocks_match_dynare(taylor, answers):
    shares = qpm.solve(taylor).variance_decomposition(horizon=[1, 4, np.inf])
    assert_allclose(shares.sel(horizon=np.inf).T, answers["moments"]["shares"], atol=1e-9)
    assert_allclose(shares.sel(horizon=[1, 4]).T, answers["moments"]["shares_ahead"], atol=1e-9)


def test_stationary_variables_keep_their_moments_beside_unit_roots(load_text):
    moments = qpm.solve(load_text(TRENDS)).moments(lags=2)
    gap = 4 / (1 - 0.64)
    assert_allclose(moments.variance[["gap", "spread", "growth", "idle"]], [gap, gap, 1 + 2 * 0.2 * gap, 0])
    assert_allclose(moments.autocorrelation.loc["spread"], [0.8, 0.64])
    assert_allclose(moments.mean[["spread", "idle"]], [5, 3])
    wandering = ["level", "slope", "output", "other"]
    assert np.isinf(moments.sd[wandering]).all()
    assert moments.autocorrelation.loc[[*wandering, "idle"]].isna().all(axis=None)
    assert moments.correlation.loc["gap", wandering].isna().all()


def test_forecast_errors_of_trends_have_shares_at_finite_horizons(load_text):
    shares = qpm.solve(load_text(TRENDS)).variance_decomposition(horizon=[2, np.inf])
    parts = np.array([2, 0.01 * (1 + 4), 4 * (1 + 0.64)])
    assert_allclose(shares.sel(variable="output", horizon=2), parts / parts.sum())
    assert shares.sel(variable="output", horizon=np.inf).isnull().all()
    assert_allclose(shares.sel(variable="spread", horizon=np.inf), [0, 0, 1], atol=1e-12)


def test_a_unit_root_that_no_shock_moves_leaves_the_variance_finite(textbook):
    policy = qpm.optimal_policy(textbook, instrument="i", loss="pi^2 + 0.25*x^2", regime="commitment")
    sd = policy.moments().sd
    assert sd["p"] == pytest.approx(0.25 / 0.2 * sd["x"])


@given(st.integers(0, 10_000), st.integers(0, 2))
def test_autocovariances_of_cointegrated_combinations_are_those_of_the_moving_average(seed, unit_roots):
    rng = np.random.default_rng(seed)
    basis = np.eye(5) + 0.25 * rng.uniform(-1, 1, (5, 5))
    roots = np.concatenate([np.ones(unit_roots), rng.uniform(-0.9, 0.9, 5 - unit_roots)])
    transition, impact = basis * roots @ np.linalg.inv(basis), rng.normal(size=(5, 2))
    stationary = np.linalg.inv(basis)[unit_roots:]
    responses = np.array(
        [stationary @ np.linalg.matrix_power(transition, lag) @ impact for lag in range(250)]
    )
    process = long_run(np.zeros(5), transition, impact)
    found = stationary @ process.autocovariances(1) @ stationary.T
    assert_allclose(found[0], np.einsum("tik,tjk->ij", responses, responses), atol=1e-8)
    assert_allclose(found[1], np.einsum("tik,tjk->ij", responses[1:], responses[:-1]), atol=1e-8)
    assert not process.wanders(stationary).any()
    assert process.wanders(np.linalg.inv(basis)[:unit_roots]).all()


def test_a_model_without_states(load_text):
    model = load_text("var x; varexo e; model(linear); x = 2 + 3*e; end; shocks; var e = 4; end;")
    assert qpm.solve(model).moments(lags=1).to_frame().loc["x"].tolist() == [2, 6, 36, 0]


@pytest.mark.parametrize("horizon", [0, 2.5, [], "four", -np.inf])
def test_an_impossible_horizon_is_refused(taylor, horizon):
    with pytest.raises(qpm.InputError, match="horizon"):
        qpm.solve(taylor).variance_decomposition(horizon=horizon)
