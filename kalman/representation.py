"""A linear Gaussian state-space model, as arrays."""

from dataclasses import dataclass, replace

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
    shock_means: np.ndarray | None = None  # of e, (periods, q), where they are not all zero
    noise_scales: np.ndarray | None = None  # (periods, p): factors on u, where they change by date

    def dated_stderr(self, periods: int) -> np.ndarray:
        """(periods, q)."""
        return np.array(np.broadcast_to(self.stderr, (periods, self.impact.shape[1])), dtype=float, order="C")

    def dated_means(self, periods: int) -> np.ndarray:
        """(periods, q)."""
        return np.zeros((periods, self.impact.shape[1])) if self.shock_means is None else self.shock_means

    def dated_noise_scales(self, periods: int) -> np.ndarray:
        """(periods, p)."""
        return np.ones((periods, len(self.design))) if self.noise_scales is None else self.noise_scales

    def during(self, periods: slice) -> "StateSpace":
        """The same with what is dated cut to these periods. The start stays as it is."""
        return replace(
            self,
            stderr=self.stderr if self.stderr.ndim == 1 else self.stderr[periods],
            shock_means=None if self.shock_means is None else self.shock_means[periods],
            noise_scales=None if self.noise_scales is None else self.noise_scales[periods],
        )


def scaled(space: StateSpace, scales: np.ndarray) -> StateSpace:
    """Multiply the sizes of e, then of the first elements of u, by the columns of `scales` (periods, ...)."""
    periods, shocks = len(scales), space.impact.shape[1]
    noise_scales = space.dated_noise_scales(periods).copy()
    noise_scales[:, : scales.shape[1] - shocks] *= scales[:, shocks:]
    return replace(space, stderr=space.stderr * scales[:, :shocks], noise_scales=noise_scales)


class SingularError(ArithmeticError):
    """The model leaves no room for surprise in one observation, given those before it."""

    def __init__(self, period: int, series: int) -> None:
        super().__init__(period, series)
        self.period, self.series = period, series

    def __str__(self) -> str:
        return f"series {self.series} has no prediction variance in row {self.period}"
