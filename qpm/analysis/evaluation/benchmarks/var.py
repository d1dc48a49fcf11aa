"""A vector autoregression and its forecasts. Every benchmark is one, in one series or in several."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Var:
    """y = constant + lags[0] y(-1) + lags[1] y(-2) + ... + e, for some `columns` of the data."""

    columns: list[int]
    constant: np.ndarray  # (p,)
    lags: np.ndarray  # (order, p, p)
    covariance: np.ndarray  # of e: (p, p)

    def forecast(self, past: np.ndarray, column: int, horizon: int, window: int = 1) -> np.ndarray:
        """Means and standard deviations (2, horizon) of a column's sum over the last `window` periods.

        Values missing at the end of `past` (periods, all columns) are forecast too.
        """
        past, place, order = past[:, self.columns], self.columns.index(column), len(self.lags)
        complete = np.flatnonzero(np.isfinite(windows(past, order)).all(axis=(1, 2)))
        if not len(complete) or len(past) < window:
            return np.full((2, horizon), np.nan)
        path = np.concatenate([past, np.full((horizon, len(self.columns)), np.nan)])
        for period in range(complete[-1] + order, len(path)):
            expected = self.constant + np.einsum("lij,lj->i", self.lags, path[period - order : period][::-1])
            path[period] = np.where(np.isfinite(path[period]), path[period], expected)
        means = windows(path[:, [place]], window)[-horizon:].sum(axis=(1, 2))

        unseen = int(np.isfinite(past[::-1, place]).argmax())
        responses = np.cumsum(self._responses(unseen + horizon)[:, place], axis=0)
        responses[window:] -= responses[:-window].copy()  # what is left is the response of the moving sum
        variances = np.cumsum(np.einsum("hi,ij,hj->h", responses, self.covariance, responses))
        return np.array([means, np.sqrt(variances[unseen:])])

    def _responses(self, periods: int) -> np.ndarray:
        """(periods, p, p): how each series responds to each error."""
        responses = [np.eye(len(self.columns))]
        for _ in range(periods - 1):
            terms = [lag @ past for lag, past in zip(self.lags, responses[::-1], strict=False)]
            responses.append(np.sum(terms, axis=0))
        return np.array(responses)


def windows(values: np.ndarray, length: int) -> np.ndarray:
    """Each run of `length` rows of values (periods, p), as (runs, p, length)."""
    if len(values) < length:
        return np.empty((0, values.shape[1], length))
    return np.lib.stride_tricks.sliding_window_view(values, length, axis=0)


def regression(values: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """The complete rows of y (rows, p), and of its regressors 1, y(-1), y(-2), ... (rows, 1 + order p)."""
    runs = windows(values, order + 1)
    runs = runs[np.isfinite(runs).all(axis=(1, 2))]
    lagged = [runs[:, :, order - lag] for lag in range(1, order + 1)]
    return runs[:, :, order], np.hstack([np.ones((len(runs), 1)), *lagged])


def var_of(columns: list[int], coefficients: np.ndarray, covariance: np.ndarray) -> Var:
    """From the coefficients (1 + order p, p) of `regression`'s regressors."""
    lags = coefficients[1:].reshape(-1, len(columns), len(columns)).transpose(0, 2, 1)
    return Var(columns, coefficients[0], lags, covariance)
