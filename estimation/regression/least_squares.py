"""Ordinary and nonlinear least squares."""

import numpy as np

from estimation.regression.fit import Fit, RegressionError, Residual
from estimation.regression.hac import long_run_sum
from estimation.regression.minimum import inverse_gram, linear_solution, minimise


def ols(dependent: np.ndarray, regressors: np.ndarray, *, ar: int = 0, hac_lags: int | None = None) -> Fit:
    """y_t = x_t b + u_t, for y (T,) and x (T, k), on the periods without a missing value.

    With `ar`, u_t = r_1 u_{t-1} + ... + r_ar u_{t-ar} + e_t, by conditional least squares. The r then follow
    b among the coefficients, and the residuals are e.
    """
    y = np.asarray(dependent, dtype=float)
    x = np.asarray(regressors, dtype=float).reshape(len(y), -1)
    used = np.isfinite(y) & np.isfinite(x).all(axis=1)
    require_observations(used, x.shape[1], "coefficients")
    coefficients = linear_solution(x[used], y[used])
    if not ar:
        return _fit(coefficients, y[used] - x[used] @ coefficients, x[used], y, used, hac_lags)
    residual, start = _autoregressive_errors(y, x, ar), np.append(coefficients, np.zeros(ar))
    return least_squares(residual, start, np.isfinite(residual(start)[0]), dependent=y, hac_lags=hac_lags)


def least_squares(
    residual: Residual,
    start: np.ndarray,
    used: np.ndarray,
    *,
    dependent: np.ndarray,
    hac_lags: int | None = None,
) -> Fit:
    """Minimise sum_t e_t(b)^2 over the periods `used` (T,), from `start` (k,)."""
    require_observations(used, len(start), "coefficients")
    selected = select(residual, used)
    coefficients = minimise(selected, start)
    return _fit(coefficients, *selected(coefficients), dependent, used, hac_lags)


def select(residual: Residual, used: np.ndarray) -> Residual:
    """The same residual on some periods only."""

    def selected(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        errors, slopes = residual(coefficients)
        return errors[used], slopes[used]

    return selected


def spread(values: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Put values back among all periods."""
    dated = np.full(len(used), np.nan)
    dated[used] = values
    return dated


def require_observations(used: np.ndarray, count: int, what: str) -> None:
    if used.sum() <= count:
        raise RegressionError(f"{used.sum()} complete observations are too few for {count} {what}")


def covariance(slopes: np.ndarray, errors: np.ndarray, used: np.ndarray, hac_lags: int | None) -> np.ndarray:
    """s^2 inv(X'X), or with `hac_lags` the Newey-West sandwich. Both divide by n - k."""
    bread, degrees = inverse_gram(slopes), len(errors) - slopes.shape[1]
    if hac_lags is None:
        return bread * (errors @ errors) / degrees
    return bread @ long_run_sum(slopes * errors[:, None], used, hac_lags) @ bread * len(errors) / degrees


def _fit(
    coefficients: np.ndarray,
    errors: np.ndarray,
    slopes: np.ndarray,
    dependent: np.ndarray,
    used: np.ndarray,
    hac_lags: int | None,
) -> Fit:
    variance = covariance(slopes, errors, used, hac_lags)
    return Fit(coefficients, variance, spread(errors, used), dependent, hac_lags)


def _autoregressive_errors(y: np.ndarray, x: np.ndarray, order: int) -> Residual:
    padded = np.vstack([np.full((order, x.shape[1] + 1), np.nan), np.column_stack([y, x])])
    lagged = np.stack([padded[order - lag : -lag] for lag in range(1, order + 1)], axis=2)  # (T, 1+k, ar)

    def residual(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        slope, persistence = coefficients[:-order], coefficients[-order:]
        past_errors = lagged[:, 0] - np.einsum("tkl,k->tl", lagged[:, 1:], slope)
        errors = y - x @ slope - past_errors @ persistence
        return errors, -np.column_stack([x - lagged[:, 1:] @ persistence, past_errors])

    return residual
