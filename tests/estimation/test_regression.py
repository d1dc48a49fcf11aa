import numpy as np
import pytest
import statsmodels.api as sm
from linearmodels.iv import IV2SLS, IVGMM
from scipy import optimize
from statsmodels.stats.stattools import durbin_watson

from estimation.regression import RegressionError, gmm, least_squares, ols
from estimation.regression.hac import long_run_sum

close = np.testing.assert_allclose


@pytest.fixture(scope="module")
def sample():
    """y on two exogenous and two endogenous regressors, with four excluded instruments and MA(1) errors."""
    rng = np.random.default_rng(3)
    excluded, noise = rng.normal(size=(200, 4)), rng.normal(size=201)
    errors = (noise[1:] + 0.5 * noise[:-1]) * (1 + 0.4 * np.abs(excluded[:, 0]))
    exogenous = np.column_stack([np.ones(200), rng.normal(size=200)])
    endogenous = excluded @ rng.normal(size=(4, 2)) + 0.7 * errors[:, None] + rng.normal(size=(200, 2))
    return exogenous @ [1, 2] + endogenous @ [0.5, -1] + errors, exogenous, endogenous, excluded


def instrumented(sample, **options):
    y, exogenous, endogenous, excluded = sample
    x, z = np.hstack([exogenous, endogenous]), np.hstack([exogenous, excluded])
    return gmm(lambda b: (y - x @ b, -x), np.zeros(4), np.isfinite(y), z, dependent=y, **options)


def test_ols_matches_statsmodels(sample):
    y, x = sample[0], np.hstack(sample[1:3])
    ours, theirs = ols(y, x), sm.OLS(y, x).fit()
    close(ours.coefficients, theirs.params)
    close(ours.covariance, theirs.cov_params())
    close(ours.p_values, theirs.pvalues)
    close([ours.r2, ours.adjusted_r2, ours.sigma**2], [theirs.rsquared, theirs.rsquared_adj, theirs.scale])
    close(ours.durbin_watson, durbin_watson(theirs.resid))
    robust = sm.OLS(y, x).fit(cov_type="HAC", cov_kwds={"maxlags": 3, "use_correction": True})
    close(ols(y, x, hac_lags=3).standard_errors, robust.bse)


def test_ols_does_not_depend_on_units(sample):
    y, x = sample[0], np.hstack(sample[1:3])
    units = np.array([1, 1e12, 1e-9, 1])
    close(ols(y, x * units).t_values, ols(y, x).t_values)


def test_autoregressive_errors_match_iterated_cochrane_orcutt():
    rng = np.random.default_rng(4)
    x, errors = sm.add_constant(rng.normal(size=300)), rng.normal(size=300)
    for t in range(2, 300):
        errors[t] += 0.5 * errors[t - 1] - 0.3 * errors[t - 2]
    y, rho = x @ [1, 2] + errors, np.zeros(2)
    for _ in range(50):
        slope = sm.GLSAR(y, x, rho=rho).fit().params
        u = y - x @ slope
        rho = sm.OLS(u[2:], np.column_stack([u[1:-1], u[:-2]])).fit().params
    fit = ols(y, x, ar=2)
    close(fit.coefficients, [*slope, *rho], atol=1e-7)
    assert fit.observations == 298


def test_nonlinear_least_squares_matches_scipy():
    rng = np.random.default_rng(5)
    x = rng.uniform(1, 3, 80)
    y = 2 * x**0.7 + rng.normal(0, 0.1, 80)

    def residual(b):
        return y - b[0] * x ** b[1], -np.column_stack([x ** b[1], b[0] * x ** b[1] * np.log(x)])

    fit = least_squares(residual, np.zeros(2), np.isfinite(y), dependent=y)
    coefficients, covariance = optimize.curve_fit(lambda x, a, b: a * x**b, x, y)
    close(fit.coefficients, coefficients, rtol=1e-6)
    close(fit.covariance, covariance, rtol=1e-4)


def test_two_stage_least_squares_matches_linearmodels(sample):
    ours, theirs = (
        instrumented(sample, method="2sls"),
        IV2SLS(*sample).fit(cov_type="unadjusted", debiased=True),
    )
    close(ours.coefficients, theirs.params)
    close(ours.covariance, theirs.cov)
    close(ours.j_test, [theirs.sargan.stat, 2, theirs.sargan.pval])
    robust = IV2SLS(*sample).fit(cov_type="kernel", bandwidth=3, debiased=True)
    with_hac = instrumented(sample, method="2sls", hac_lags=3)
    close(with_hac.covariance, robust.cov)
    assert with_hac.j_test == instrumented(sample, hac_lags=3).j_test


def test_two_step_gmm_matches_linearmodels(sample):
    ours = instrumented(sample, hac_lags=3)
    theirs = IVGMM(*sample, weight_type="kernel", bandwidth=3).fit(cov_type="kernel", bandwidth=3)
    close(ours.coefficients, theirs.params)
    close(ours.j_test, [theirs.j_stat.stat, 2, theirs.j_stat.pval])
    moments = np.hstack([sample[1], sample[3]]).T @ np.hstack(sample[1:3]) / 200
    close(ours.covariance, np.linalg.inv(moments.T @ np.asarray(theirs.weight_matrix) @ moments) / 200)


def test_iterated_gmm_matches_linearmodels(sample):
    ours = instrumented(sample, method="iterated", hac_lags=3)
    model = IVGMM(*sample, weight_type="kernel", bandwidth=3)
    theirs = model.fit(iter_limit=100, tol=1e-20, cov_type="kernel", bandwidth=3)
    close(ours.coefficients, theirs.params, rtol=1e-6)
    close(ours.standard_errors, theirs.std_errors, rtol=1e-6)
    close(ours.j_test.statistic, theirs.j_stat.stat, rtol=1e-5)
    assert not np.allclose(ours.coefficients, instrumented(sample, hac_lags=3).coefficients, rtol=1e-5)


def test_first_stage_matches_linearmodels_and_the_textbook(sample):
    ours = instrumented(sample).first_stage
    theirs = IV2SLS(*sample).fit(cov_type="unadjusted", debiased=True).first_stage.diagnostics
    assert np.isnan(ours.f_statistic[:2]).all()
    close(ours.partial_r2[2:], theirs["partial.rsquared"])
    close(ours.shea_r2[2:], theirs["shea.rsquared"])
    _, exogenous, endogenous, excluded = sample
    full = [sm.OLS(column, np.hstack([exogenous, excluded])).fit() for column in endogenous.T]
    short = [sm.OLS(column, exogenous).fit() for column in endogenous.T]
    close(ours.f_statistic[2:], [a.compare_f_test(b)[0] for a, b in zip(full, short, strict=True)])
    left, net = np.array([fit.resid for fit in full]), np.array([fit.resid for fit in short])
    ratio = np.linalg.solve(left @ left.T / 194, (net @ net.T - left @ left.T) / 4)
    close(ours.cragg_donald, np.linalg.eigvals(ratio).min())


def test_periods_around_a_hole_are_not_neighbours():
    assert long_run_sum(np.array([[1.0], [2.0]]), np.array([True, False, True]), 1) == 5
    assert long_run_sum(np.array([[1.0], [2.0]]), np.array([True, True, False]), 1) == 7


def test_a_repeated_instrument_changes_nothing(sample):
    fit = instrumented((*sample[:3], np.column_stack([sample[3], sample[3][:, :2].sum(axis=1)])))
    assert fit.redundant == (6,)
    close(fit.j_test, instrumented(sample).j_test)


def test_refusals(sample):
    y, exogenous, endogenous, excluded = sample
    with pytest.raises(RegressionError, match="collinear") as caught:
        ols(y, np.column_stack([exogenous, endogenous[:, 0], 2 * exogenous[:, 1]]))
    assert caught.value.columns == (1, 3)
    with pytest.raises(RegressionError, match="2 complete observations"):
        ols(y[:2], exogenous[:2])
    with pytest.raises(RegressionError, match="3 independent instruments are too few for 4"):
        instrumented((y, exogenous, endogenous, excluded[:, :1]))
    with pytest.raises(RegressionError, match="HAC lags"):
        instrumented(sample, hac_lags=200)
