"""Two-stage least squares and efficient GMM (Hansen 1982) for the moments E z_t e_t(b) = 0."""

from typing import Literal

import numpy as np
from scipy import special

from estimation.regression.first_stage import first_stage
from estimation.regression.fit import Fit, JTest, RegressionError, Residual
from estimation.regression.hac import default_lags, long_run_sum
from estimation.regression.least_squares import covariance, require_observations, select, spread
from estimation.regression.minimum import independent_columns, inverse_gram, minimise

MAX_ITERATIONS = 1000


def gmm(
    residual: Residual,
    start: np.ndarray,
    used: np.ndarray,
    instruments: np.ndarray,
    *,
    dependent: np.ndarray,
    method: Literal["2sls", "gmm", "iterated"] = "gmm",
    hac_lags: int | None = None,
) -> Fit:
    """Minimise g(b)' inv(S) g(b), with g = sum_t z_t e_t(b), over the periods `used` (T,), for z (T, m).

    "2sls" takes S = Z'Z. Its errors are classical and its J is Sargan's, unless `hac_lags` is given.
    "gmm" then takes the Newey-West S of the 2SLS residuals, and "iterated" renews S until b settles.
    """
    basis, redundant = independent_columns(instruments[used])
    require_observations(used, instruments.shape[1], "instruments")
    if basis.shape[1] < len(start):
        count = basis.shape[1]
        raise RegressionError(f"{count} independent instruments are too few for {len(start)} coefficients")
    selected = select(residual, used)
    coefficients = minimise(_weighted(selected, basis.T), start)
    errors, slopes = selected(coefficients)
    if method == "2sls":
        variance = covariance(basis @ (basis.T @ slopes), errors, used, hac_lags)
        statistic = len(errors) * np.sum((basis.T @ errors) ** 2) / (errors @ errors)
        if hac_lags is not None:  # Sargan's statistic is not robust, and Hansen's needs the second step
            statistic = _efficient(selected, coefficients, basis, used, hac_lags, iterate=False)[2]
    else:
        hac_lags = default_lags(len(errors)) if hac_lags is None else hac_lags
        steps = _efficient(selected, coefficients, basis, used, hac_lags, iterate=method == "iterated")
        coefficients, variance, statistic = steps
        errors, slopes = selected(coefficients)
    degrees = basis.shape[1] - len(start)
    return Fit(
        coefficients,
        variance,
        spread(errors, used),
        dependent,
        hac_lags,
        asymptotic=method != "2sls",
        j_test=JTest(float(statistic), degrees, float(special.chdtrc(degrees, statistic)))
        if degrees
        else None,
        first_stage=first_stage(slopes, basis),
        redundant=redundant,
    )


def _efficient(
    residual: Residual, previous: np.ndarray, basis: np.ndarray, used: np.ndarray, lags: int, *, iterate: bool
) -> tuple[np.ndarray, np.ndarray, float]:
    """Coefficients, their covariance and Hansen's J."""
    for _ in range(MAX_ITERATIONS):
        errors = residual(previous)[0]
        weighted = _weighted(residual, _whitener(basis, errors, used, lags))
        coefficients = minimise(weighted, previous)
        moments, slopes = weighted(coefficients)
        variance = inverse_gram(slopes)
        moving = np.abs(coefficients - previous) > 1e-6 * np.sqrt(np.diag(variance))
        if not (iterate and moving.any()):
            return coefficients, variance, float(moments @ moments)
        previous = coefficients
    message = f"iterated GMM did not settle in {MAX_ITERATIONS} rounds; use fewer instruments or two-step GMM"
    raise RegressionError(message)


def _whitener(basis: np.ndarray, errors: np.ndarray, used: np.ndarray, lags: int) -> np.ndarray:
    """A (m, n), such that |A e|^2 = g' inv(S) g."""
    variances, directions = np.linalg.eigh(long_run_sum(basis * errors[:, None], used, lags))
    if variances[0] <= 1e-13 * variances[-1]:
        raise RegressionError(
            "the moments' covariance is singular: the equation fits exactly, "
            "or an instrument is nonzero in too few periods"
        )
    return (basis @ (directions / np.sqrt(variances))).T


def _weighted(residual: Residual, weights: np.ndarray) -> Residual:
    def weighted(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        errors, slopes = residual(coefficients)
        return weights @ errors, weights @ slopes

    return weighted
