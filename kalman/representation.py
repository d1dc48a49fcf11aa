"""A linear Gaussian state-space model, as arrays."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Start:
    """The state in period 0, before any observation: N(mean, variance + k diffuse diffuse'), k -> inf."""

    mean: np.ndarray  # (n,)
    variance: np.ndarray  # (n, n)
    diffuse: np.ndarray  # (n, d)


@dataclass(frozen=True, eq=False)
class StateSpace:
    """x_t = intercept + transition x_{t-1} + impact e_t and y_t = design x_t + u_t, for t = 1, 2, ..."""

    transition: np.ndarray  # (n, n)
    intercept: np.ndarray  # (n,)
    impact: np.ndarray  # (n, q)
    stderr: np.ndarray  # of e: (q,), or (periods, q) if it changes by date
    correlation: np.ndarray  # of e: (q, q)
    design: np.ndarray  # (p, n)
    noise: np.ndarray  # the covariance of u: (p, p)
    start: Start

    def dated_stderr(self, periods: int) -> np.ndarray:
        """(periods, q)."""
        return np.array(np.broadcast_to(self.stderr, (periods, self.impact.shape[1])), dtype=float, order="C")


class SingularError(ArithmeticError):
    """The model leaves no room for surprise in one observation, given those before it."""

    def __init__(self, period: int, series: int) -> None:
        super().__init__(period, series)
        self.period, self.series = period, series

    def __str__(self) -> str:
        return f"series {self.series} has no prediction variance in row {self.period}"
