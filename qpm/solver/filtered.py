"""The moments of a model's variables after a Hodrick-Prescott or band-pass filter, from their spectrum."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import schur, solve_triangular

from qpm.errors import SolutionError
from qpm.language.model import MomentFilter


def filtered_autocovariances(
    transition: np.ndarray, impact: np.ndarray, wanted: MomentFilter, lags: int
) -> tuple[np.ndarray, np.ndarray]:
    """For x_t = transition x_{t-1} + impact e_t, with independent shocks of unit variance.

    Returns the covariance matrix, (n, n), and each variable's own autocovariances, (lags, n).
    """
    covariance, own = np.zeros(transition.shape), np.zeros((lags, len(transition)))
    for frequency, response in _weighted_responses(transition, impact, wanted, lags):
        covariance += (response @ response.conj().T).real
        own += np.outer(np.cos(frequency * np.arange(1, lags + 1)), (np.abs(response) ** 2).sum(axis=1))
    return covariance, own


def filtered_variance_by_shock(
    transition: np.ndarray, impact: np.ndarray, wanted: MomentFilter
) -> np.ndarray:
    """Each shock's part of each variable's variance, (n, shocks)."""
    parts = np.zeros(impact.shape)
    for _, response in _weighted_responses(transition, impact, wanted, 0):
        parts += np.abs(response) ** 2
    return parts


def _weighted_responses(
    transition: np.ndarray, impact: np.ndarray, wanted: MomentFilter, lags: int
) -> Iterator[tuple[float, np.ndarray]]:
    """The filtered response at each frequency of the grid, scaled so that its squares sum to the variance."""
    triangle, basis = schur(transition.astype(complex), output="complex")
    roots = np.diag(triangle)
    # Both filters remove a unit root at frequency zero, but no other root on or outside the circle.
    if ((np.abs(roots) > 1 - 1e-6) & (np.abs(roots - 1) > 1e-3)).any():
        raise SolutionError("The filter leaves a root that does not die out, so there are no such moments.")
    points = max(wanted.points, 4 * lags)
    rotated = basis.conj().T @ impact
    for step in range(1, points // 2 + 1):
        frequency = 2 * np.pi * step / points
        copies = 1 if 2 * step == points else 2  # the frequencies above pi mirror those below
        if gain := _gain(frequency, wanted):
            lagged = np.eye(len(roots)) - np.exp(-1j * frequency) * triangle
            yield frequency, gain * np.sqrt(copies / points) * (basis @ solve_triangular(lagged, rotated))


def _gain(frequency: float, wanted: MomentFilter) -> float:
    if wanted.band:
        shortest, longest = wanted.band
        return float(2 * np.pi / longest <= frequency <= 2 * np.pi / shortest)
    curvature = 4 * wanted.smoothing * (1 - np.cos(frequency)) ** 2
    return float(curvature / (1 + curvature))
