"""Where a linear process settles, with or without unit roots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space, solve_sylvester

from kalman.start import lyapunov, split_roots

NEGLIGIBLE = 1e-8  # a loading on a trend, relative to the size of what moves the trend


@dataclass(frozen=True, eq=False)
class LongRun:
    """x_t = mean + loading b_{t-1} + impact u_t + trends, with b_t = transition b_{t-1} + drive u_t stable.

    u is white noise of unit variance. The trends follow the unit roots and start from zero; the columns of
    `wander` span the directions in which u moves them, and those of `drift` where the intercept does.
    """

    mean: np.ndarray  # (n,)
    loading: np.ndarray  # (n, stable)
    impact: np.ndarray  # (n, shocks)
    transition: np.ndarray  # (stable, stable)
    drive: np.ndarray  # (stable, shocks)
    wander: np.ndarray  # (n, any)
    drift: np.ndarray  # (n, any)

    def wanders(self, combinations: np.ndarray) -> np.ndarray:
        """Which rows of `combinations @ x` have a variance that grows without bound."""
        return _moved(combinations, self.wander)

    def drifts(self, combinations: np.ndarray) -> np.ndarray:
        """Which rows of `combinations @ x` have a mean that never settles."""
        return _moved(combinations, self.drift)

    def autocovariances(self, lags: int = 0) -> np.ndarray:
        """Cov(x_t, x_{t-k}) less the trends, for k = 0..lags: (lags + 1, n, n)."""
        state = _variance(self.transition, self.drive)
        result = [self.loading @ state @ self.loading.T + self.impact @ self.impact.T]
        cross = self.transition @ state @ self.loading.T + self.drive @ self.impact.T
        for _ in range(lags):
            result.append(self.loading @ cross)
            cross = self.transition @ cross
        return np.array(result)

    def variance_by_shock(self) -> np.ndarray:
        """What each element of u adds to the variance of x less the trends: (n, shocks)."""
        parts = self.impact**2
        for shock in np.flatnonzero(self.drive.any(axis=0)):
            state = _variance(self.transition, self.drive[:, [shock]])
            parts[:, shock] += np.sum(self.loading @ state * self.loading, axis=1)
        return np.maximum(parts, 0.0)


def long_run(intercept: np.ndarray, transition: np.ndarray, impact: np.ndarray) -> LongRun:
    """Split x_t = intercept + transition x_{t-1} + impact u_t into a stationary part and trends."""
    states = np.flatnonzero(transition.any(axis=0))
    reach = transition[:, states]
    own = reach[states]
    unit = split_roots(own) if len(states) else np.zeros((0, 0))
    rest = null_space(unit.T) if unit.size else np.eye(len(states))
    slow, stable = unit.T @ own @ unit, rest.T @ own @ rest
    coupling = np.zeros((len(slow), len(stable)))
    if coupling.size:
        coupling = solve_sylvester(slow, -stable, -unit.T @ own @ rest)
    to_trends = unit.T - coupling @ rest.T
    loading = reach @ (rest + unit @ coupling)
    level = np.linalg.solve(np.eye(len(stable)) - stable, rest.T @ intercept[states])

    def directions(pushes: np.ndarray) -> np.ndarray:
        moved = to_trends @ pushes[states]
        moved = moved / np.maximum(np.abs(np.vstack([pushes, moved])).max(axis=0, initial=0.0), 1e-300)
        found = [np.zeros((len(transition), 0))]
        for _ in range(len(slow)):
            found.append(reach @ unit @ moved)
            moved = slow @ moved
        return np.hstack(found)

    return LongRun(
        mean=intercept + loading @ level,
        loading=loading,
        impact=impact,
        transition=stable,
        drive=rest.T @ impact[states],
        wander=directions(impact),
        drift=directions(intercept[:, None]),
    )


def steady_growth(
    transition: np.ndarray, intercept: np.ndarray, mean: np.ndarray, basis: np.ndarray
) -> np.ndarray:
    """What the intercept adds to x in each period of balanced growth, (..., n, 1).

    `basis`, (..., n, d), spans the unit roots' subspace, and `mean` is at rest outside it. The intercept may also
    shift the centre of a cycle or the level of a growth rate with a unit root, and neither counts as growth.
    """
    count, inverse = basis.shape[-1], np.linalg.pinv(basis)
    still = np.eye(count) - inverse @ transition @ basis
    step = inverse @ (intercept + transition @ mean - mean)
    one = np.broadcast_to(np.eye(count), still.shape)
    shift_and_growth = (
        np.linalg.pinv(np.block([[still, one], [0 * one, still]]), rcond=1e-6)[..., :count] @ step
    )
    return basis @ shift_and_growth[..., count:, :]


def _moved(combinations: np.ndarray, directions: np.ndarray) -> np.ndarray:
    size = np.abs(combinations).max(axis=1, initial=0.0)
    return np.abs(combinations @ directions).max(axis=1, initial=0.0) > NEGLIGIBLE * size


def _variance(transition: np.ndarray, drive: np.ndarray) -> np.ndarray:
    return lyapunov(transition, drive @ drive.T) if len(transition) else transition
