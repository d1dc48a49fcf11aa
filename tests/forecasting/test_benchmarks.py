"""The benchmarks of an evaluation, against statsmodels and closed forms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special, stats
from statsmodels.tsa.api import VAR
from statsmodels.tsa.ar_model import AutoReg

from qpm.analysis.evaluation.benchmarks import bayesian_var
from qpm.analysis.evaluation.benchmarks.rivals import Rivals
from qpm.analysis.evaluation.benchmarks.var import regression

NOISE = np.random.default_rng(0).standard_normal((60, 2))
X = pd.Series(2 + signal.lfilter([1], [1, -0.5, -0.2], NOISE[:, 0]))
Z = 0.8 * X.shift(fill_value=2) + 0.3 * NOISE[:, 1]
AR, WALK, BAYESIAN = range(3)


def forecasts(variable, horizon, **series):
    """(benchmark, mean or s.d., horizon)."""
    frame = pd.DataFrame(series, dtype=float)
    return Rivals(frame, (variable,), 4).forecasts(frame.to_numpy(), horizon)[..., 0]


@pytest.mark.parametrize("unseen", [0, 2])
def test_the_autoregression_matches_statsmodels(unseen):
    mean, sd = forecasts("x", 6, x=np.r_[X, [np.nan] * unseen])[AR]
    expected = AutoReg(X.to_numpy(), 2).fit().get_prediction(60, 65 + unseen)
    assert_allclose(mean, expected.predicted_mean[unseen:])
    assert_allclose(sd, expected.se_mean[unseen:] * np.sqrt(58 / 55))  # statsmodels divides by the rows


def test_the_random_walk_goes_on_from_the_last_value_seen():
    assert_allclose(forecasts("x", 3, x=[0, 2, 0, 2, np.nan])[WALK], [[2, 2, 2], 2 * np.sqrt([2, 3, 4])])


@pytest.mark.parametrize("given", ["rate", "level"])
def test_an_annual_rate_is_the_sum_of_the_quarterly_forecasts(given):
    source = {"rate": X, "level": 100 + X.cumsum() / 4}[given]
    annual = forecasts("annual", 6, annual=X.rolling(4).mean().where(X.index > 3), source=source)
    quarterly = forecasts("x", 6, x=X if given == "rate" else X[1:])
    for benchmark in (AR, WALK, BAYESIAN) if given == "rate" else (AR, WALK):
        path = pd.Series([*X[-3:], *quarterly[benchmark, 0]])
        assert_allclose(annual[benchmark, 0], path.rolling(4).mean()[3:])
    # A step of the walk counts in as many quarters of the year as come after it.
    weights = np.minimum(np.arange(1, 7), 4) / 4
    assert_allclose(annual[WALK, 1], quarterly[WALK, 1, 0] * np.sqrt(np.cumsum(weights**2)))


def test_a_sum_is_found_through_rounding_and_a_smooth_series_is_not_taken_for_one():
    smooth = pd.Series(signal.lfilter([1], [1, -1.8, 0.81], NOISE[:, 1]))
    frame = pd.DataFrame({"annual": X.rolling(4).mean().round(1), "x": X, "a": smooth, "b": smooth.shift()})
    assert Rivals(frame, tuple(frame), 4).summed == {"annual": "x"}


def test_a_loose_prior_gives_the_var_of_statsmodels(monkeypatch):
    monkeypatch.setattr(bayesian_var, "TIGHTNESSES", (1e4,))
    fitted, values = VAR(np.c_[X, Z]).fit(2), np.c_[X, Z]
    mean, sd = forecasts("z", 5, x=X, z=Z)[BAYESIAN]
    assert_allclose(mean, fitted.forecast(values[-2:], 5)[:, 1], rtol=1e-5)
    prior = bayesian_var.minnesota(*regression(values, 2), 1.0)
    covariance = (fitted.resid.T @ fitted.resid + np.diag(prior.variances)) / 59
    variances = np.cumsum([response[1] @ covariance @ response[1] for response in fitted.ma_rep(4)])
    assert_allclose(sd, np.sqrt(variances), rtol=1e-5)


def test_the_evidence_for_a_tightness_is_that_of_the_matrix_t_distribution():
    outcomes, regressors = regression(np.c_[X, Z][:20], 2)

    def exact(prior):
        """Row by row, each outcome has a multivariate t distribution given those before it."""
        spread = np.eye(18) + regressors * prior.spread @ regressors.T
        root, squares, total = np.linalg.cholesky(spread), np.diag(prior.variances), 0.0
        for row, error in enumerate(np.linalg.solve(root, outcomes - regressors @ prior.mean)):
            total += stats.multivariate_t.logpdf(error, shape=squares / (3 + row), df=3 + row)
            squares = squares + np.outer(error, error)
        return total - 2 * np.log(np.diag(root)).sum()

    priors = [bayesian_var.minnesota(outcomes, regressors, tightness) for tightness in (0.05, 0.5)]
    ours = [bayesian_var.posterior(outcomes, regressors, prior)[2] for prior in priors]
    assert_allclose(special.softmax(ours), special.softmax([exact(prior) for prior in priors]), rtol=1e-5)


def test_the_var_uses_a_leading_series_and_survives_short_and_constant_ones():
    errors = []
    for known in range(30, 59):
        series = {"z": Z[:known], "x": X[:known], "short": X[known - 9 : known] ** 2, "flat": 0 * X[:known]}
        errors.append(forecasts("z", 1, **series)[:, 0, 0] - Z[known])
    rmse = np.sqrt(np.mean(np.square(errors), axis=0))
    assert rmse[BAYESIAN] < 0.6 * rmse[AR]
    assert np.isfinite(forecasts("short", 2, **series)).all()
    assert_allclose(forecasts("flat", 2, **series), 0, atol=1e-12)
