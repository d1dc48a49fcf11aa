"""An autoregression that behaves like a given trend: the same autocorrelations and the same spread."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, optimize

LARGEST_ROOT = 0.9999


def autocorrelations(values: np.ndarray, lags: int) -> np.ndarray:
    """The sample autocorrelations (lags,) from lag 1 on, about the mean. Missing values are passed over."""
    centred = np.nan_to_num(values - np.nanmean(values))
    return np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]) / (centred @ centred)


def largest_root(coefficients: np.ndarray) -> float:
    """Of x_t = c_1 x_{t-1} + ... + c_p x_{t-p} + e_t, for the coefficients c (p,)."""
    return float(np.abs(np.roots([1, *-coefficients])).max(initial=0.0))


def autocovariances(coefficients: np.ndarray, lags: int) -> np.ndarray:
    """Those (lags + 1,) of a stationary autoregression whose shock has variance 1, from lag 0 on."""
    transition = linalg.companion([1, *-coefficients])
    shock = np.diag(np.arange(len(coefficients)) == 0).astype(float)
    moment, found = linalg.solve_discrete_lyapunov(transition, shock)[:, 0], []
    for _ in range(lags + 1):
        found.append(moment[0])
        moment = transition @ moment
    return np.array(found)


def fit_persistence(
    coefficients: Callable[[np.ndarray], np.ndarray], start: np.ndarray, trend: np.ndarray, lags: int
) -> np.ndarray:
    """The parameters whose lag `coefficients` best match the trend's first `lags` autocorrelations."""
    target = autocorrelations(trend, lags)

    def misses(point: np.ndarray) -> np.ndarray:
        root = largest_root(coefficients(point))
        if root >= LARGEST_ROOT:
            return np.full(lags, 2 + root)
        moments = autocovariances(coefficients(point), lags)
        return moments[1:] / moments[0] - target

    scales = (scale for scale in 0.9 ** np.arange(50) if largest_root(coefficients(scale * start)) < 0.99)
    return optimize.least_squares(misses, start * next(scales, 1.0), xtol=1e-14, ftol=1e-14, gtol=1e-14).x


def shock_size(coefficients: np.ndarray, trend: np.ndarray, steady_state: float, lags: int) -> float:
    """The s.d. of the shock that gives the process the trend's root mean square distance from `steady_state`.

    A process with a unit root has no such spread. It is given the trend's changes over `lags` periods.
    """
    if largest_root(coefficients) < LARGEST_ROOT:
        return float(np.sqrt(np.nanmean((trend - steady_state) ** 2) / autocovariances(coefficients, 0)[0]))
    transition = linalg.companion([1, *-coefficients])
    effects = np.array([np.linalg.matrix_power(transition, lag)[0, 0] for lag in range(lags)])
    return float(np.sqrt(np.nanmean((trend[lags:] - trend[:-lags]) ** 2) / (effects @ effects)))
