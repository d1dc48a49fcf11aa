"""Heteroskedasticity- and autocorrelation-consistent covariances (Newey and West 1987)."""

import numpy as np

from estimation.regression.fit import RegressionError


def default_lags(observations: int) -> int:
    """The rule of thumb of Newey and West (1994): 4 (T/100)^(2/9)."""
    return int(4 * (observations / 100) ** (2 / 9))


def long_run_sum(scores: np.ndarray, used: np.ndarray, lags: int) -> np.ndarray:
    """sum_t sum_{|j| <= lags} (1 - |j|/(lags + 1)) g_t g_{t-j}', for the scores g (n, m).

    `used` (T,) places the n rows in time, so that two periods around a hole are not neighbours.
    """
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    if not 0 <= lags < len(scores):
        raise RegressionError(f"the HAC lags must be from 0 to {len(scores) - 1}, not {lags}")
    dated = np.zeros((len(used), scores.shape[1]))
    dated[used] = scores
    return S_hac_simple(dated, nlags=lags)
