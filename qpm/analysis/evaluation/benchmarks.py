"""The forecasts to beat: an AR(2) and a random walk, each with a normal predictive distribution."""

import numpy as np

ORDER = 2


def autoregression(past: np.ndarray, fitted_on: np.ndarray, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """Means and standard deviations (horizon,) of y = c + a y(-1) + b y(-2) + e after the end of `past`.

    The coefficients are least squares on `fitted_on`. Values missing at the end of `past` are forecast too.
    """
    rows = _windows(fitted_on, ORDER + 1)
    rows = rows[np.isfinite(rows).all(axis=1)]
    complete = np.flatnonzero(np.isfinite(_windows(past, ORDER)).all(axis=1))
    if len(rows) < 2 * (ORDER + 1) or not len(complete):
        return np.full(horizon, np.nan), np.full(horizon, np.nan)
    regressors = np.column_stack([np.ones(len(rows)), rows[:, :-1]])
    coefficients = np.linalg.lstsq(regressors, rows[:, -1])[0]
    variance = np.sum((rows[:, -1] - regressors @ coefficients) ** 2) / (len(rows) - ORDER - 1)
    known = complete[-1] + ORDER
    path, responses = list(past[:known]), [*[0.0] * (ORDER - 1), 1.0]
    for at in range(known, len(past) + horizon):
        seen = at < len(past) and np.isfinite(past[at])
        path.append(past[at] if seen else coefficients[0] + coefficients[1:] @ path[-ORDER:])
        responses.append(coefficients[1:] @ responses[-ORDER:])
    variances = variance * np.cumsum(np.square(responses[ORDER - 1 :]))
    return np.array(path[-horizon:]), np.sqrt(variances[_unseen(past) :][:horizon])


def random_walk(past: np.ndarray, fitted_on: np.ndarray, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """The last value in `past`, with a variance that grows by the mean squared change in `fitted_on`."""
    changes = np.diff(fitted_on)
    if not np.isfinite(past).any() or not np.isfinite(changes).any():
        return np.full(horizon, np.nan), np.full(horizon, np.nan)
    steps = _unseen(past) + np.arange(1, horizon + 1)
    return np.full(horizon, past[-1 - _unseen(past)]), np.sqrt(steps * np.nanmean(changes**2))


def _unseen(past: np.ndarray) -> int:
    """How many values are missing at the end."""
    return int(np.isfinite(past)[::-1].argmax())


def _windows(values: np.ndarray, length: int) -> np.ndarray:
    if len(values) < length:
        return np.empty((0, length))
    return np.lib.stride_tricks.sliding_window_view(values, length)


BENCHMARKS = {"AR(2)": autoregression, "random walk": random_walk}
