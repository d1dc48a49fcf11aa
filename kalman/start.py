"""The unconditional distribution of the state, diffuse along unit roots."""

import numpy as np
import scipy.linalg

from kalman.representation import Start

UNIT = 1 - 0.999e-6  # roots of larger modulus are unit roots, as in Dynare; rounding cannot make 0.999999 one


def unconditional(
    transition: np.ndarray,
    intercept: np.ndarray,
    innovation_variance: np.ndarray,
    centre: np.ndarray | None = None,
) -> Start:
    """The start for x_t = intercept + transition x_{t-1} + innovation.

    What is orthogonal to the unit roots' subspace is stationary, and gets its own mean and variance. Along
    that subspace the mean is that of `centre`, which matters only where no observation pins the level.
    """
    basis = split_roots(transition)
    rest = np.eye(len(transition)) - basis @ basis.T
    stable = rest @ transition if basis.size else transition
    states = np.flatnonzero(transition.any(axis=0))
    feed, among, innovation = stable[:, states], np.ix_(states, states), rest @ innovation_variance @ rest
    mean = rest @ intercept
    mean = mean + feed @ np.linalg.solve(np.eye(len(states)) - stable[among], mean[states])
    variance = feed @ lyapunov(stable[among], innovation[among]) @ feed.T + innovation
    if centre is not None:
        mean = mean + basis @ (basis.T @ centre)
    return Start(mean, (variance + variance.T) / 2, basis)


def split_roots(transition: np.ndarray) -> np.ndarray:
    """An orthonormal basis, (n, d), of the invariant subspace that belongs to the unit roots."""
    states = np.flatnonzero(transition.any(axis=0))
    if not len(states):
        return np.zeros((len(transition), 0))
    _, vectors, count = scipy.linalg.schur(
        transition[np.ix_(states, states)], sort=lambda real, imaginary: real**2 + imaginary**2 > UNIT**2
    )
    return np.linalg.qr(transition[:, states] @ vectors[:, :count])[0]


def leakage(transition: np.ndarray, diffuse: np.ndarray) -> float:
    """The share of a diffuse variance that roots just off one may pass on to series that have no trend.

    A level p with a root of 1 - gap counts as a random walk, yet its change loads on it by `gap`. So little
    must not pin the level, or the likelihood would jump as the gap closes. The change may be annualised
    and in percent, hence the margin.
    """
    if not diffuse.size:
        return 0.0
    motion = np.linalg.lstsq(diffuse, transition @ diffuse, rcond=None)[0]
    gap = min(abs(1 - abs(np.linalg.det(motion))), 1 - UNIT)
    return float((1e3 * gap) ** 2)


def lyapunov(transition: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """P = transition P transition' + variance, by doubling. All roots must be inside the unit circle."""
    for _ in range(64):
        if np.abs(transition).max(initial=0.0) < 1e-12:
            return (variance + variance.T) / 2
        variance = variance + transition @ variance @ transition.T
        transition = transition @ transition
    raise np.linalg.LinAlgError("the transition matrix is not stable")


def unit_diffuse(basis: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """Rescale `basis`, (..., n, d), so that `loadings @ basis` is orthonormal.

    A diffuse likelihood is defined up to a term that this scale fixes.
    """
    if not basis.shape[-1]:
        return basis
    return basis @ np.linalg.inv(np.linalg.qr(loadings @ basis, mode="r"))


def lower_factor(variance: np.ndarray) -> np.ndarray:
    """The lower triangular L with L L' = variance, which may be singular."""
    rest, factor = np.array(variance, dtype=float), np.zeros(variance.shape)
    for column in range(len(rest)):
        if rest[column, column] > 1e-14 * variance[column, column] > 0:
            factor[column:, column] = rest[column:, column] / np.sqrt(rest[column, column])
            rest -= np.outer(factor[:, column], factor[:, column])
    return factor
