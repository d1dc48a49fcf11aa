"""Random walks in log volatility, and their draws given the disturbances.

A walk is held as the cosine coefficients of its standardised steps. They are independent standard normals
beforehand, and nearly independent given the disturbances: the data pin down the slow waves and say little of
the fast ones. Arrays are (chains, disturbances, periods), and `drift` is (chains, disturbances, 1).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

INFORMATION = 2.0  # Fisher's, that one normal draw holds about its log standard deviation
TURNS = 2  # steps of each Hamiltonian move
ANGLE = 0.8  # the largest of a step, so that a move can make a quarter turn
DRIFT_STEP = 0.35  # of the random walk on the log of a drift


def walk(waves: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """The log volatility in each period. It is zero before the first."""
    return drift * np.cumsum(dct(waves, type=4, norm="ortho"), axis=-1)


def slope_of_waves(slope: np.ndarray, drift: np.ndarray) -> np.ndarray:
    """The gradient with respect to the waves, from that with respect to the log volatility."""
    later = np.cumsum(slope[..., ::-1], axis=-1)[..., ::-1]
    return drift * dct(later, type=4, norm="ortho")


def precision_of_waves(drift: np.ndarray, periods: int) -> np.ndarray:
    """About the inverse of each wave's variance given the disturbances."""
    gain = 0.5 / np.sin((np.arange(periods) + 0.5) * np.pi / (2 * periods))  # what summing does to a wave
    return 1 + INFORMATION * (drift * gain) ** 2


@dataclass(frozen=True, eq=False)
class SizeLikelihood:
    """The log density of a disturbance, given the others, as a function of h, the log of its scale.

    It is -h - square exp(-2h) / 2 - cross exp(-h), where `cross` is zero unless disturbances are correlated.
    """

    square: np.ndarray
    cross: np.ndarray | float

    def __call__(self, log_scale: np.ndarray) -> np.ndarray:
        """The sum over the periods, (chains, disturbances, 1)."""
        inverse = np.exp(-log_scale)
        return -(log_scale + (self.square * inverse / 2 + self.cross) * inverse).sum(axis=-1, keepdims=True)

    def slope(self, log_scale: np.ndarray) -> np.ndarray:
        inverse = np.exp(-log_scale)
        return (self.square * inverse + self.cross) * inverse - 1


def drawn_waves(
    waves: np.ndarray, drift: np.ndarray, likelihood: SizeLikelihood, rng: np.random.Generator
) -> np.ndarray:
    """A Hamiltonian move that follows the normal approximation exactly, and is pushed by the rest."""
    root = np.sqrt(precision_of_waves(drift, waves.shape[-1]))
    # One step in four is far shorter, so that a walk can leave a place where the approximation is poor.
    angle = ANGLE * rng.uniform(0.6, 1.0, drift.shape)
    angle *= np.where(rng.uniform(size=drift.shape) < 0.25, 100 ** -rng.uniform(size=drift.shape), 1.0)

    def push(waves: np.ndarray, path: np.ndarray) -> np.ndarray:
        return (slope_of_waves(likelihood.slope(path), drift) - waves) / root + root * waves

    def log_density(waves: np.ndarray, path: np.ndarray, momentum: np.ndarray) -> np.ndarray:
        return likelihood(path) - (waves**2 + momentum**2).sum(axis=-1, keepdims=True) / 2

    moved, path, momentum = waves, walk(waves, drift), rng.standard_normal(waves.shape)
    before, force = log_density(moved, path, momentum), push(moved, path)
    for _ in range(TURNS):
        momentum = momentum + angle / 2 * force
        place = root * moved
        moved = (np.cos(angle) * place + np.sin(angle) * momentum) / root
        path = walk(moved, drift)
        force = push(moved, path)
        momentum = np.cos(angle) * momentum - np.sin(angle) * place + angle / 2 * force
    return np.where(accepted(log_density(moved, path, momentum) - before, rng), moved, waves)


def drawn_drift(
    waves: np.ndarray,
    drift: np.ndarray,
    likelihood: SizeLikelihood,
    log_prior: Callable[[np.ndarray], np.ndarray],
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """New waves and drift. The move keeps the part of the walk that the data know, and stretches the rest."""
    step = DRIFT_STEP * rng.standard_normal(drift.shape) * rng.uniform(0.2, 1.5, drift.shape)
    proposed = drift * np.exp(step)
    # Taken halfway between the two drifts, the share is the same for the move back.
    known = 1 - 1 / precision_of_waves(np.sqrt(drift * proposed), waves.shape[-1])
    moved = waves * np.exp(-step * known)

    def log_density(waves: np.ndarray, drift: np.ndarray) -> np.ndarray:
        return likelihood(walk(waves, drift)) - (waves**2).sum(axis=-1, keepdims=True) / 2 + log_prior(drift)

    log_jacobian = step * (1 - known.sum(axis=-1, keepdims=True))
    taken = accepted(log_density(moved, proposed) - log_density(waves, drift) + log_jacobian, rng)
    return np.where(taken, moved, waves), np.where(taken, proposed, drift)


def accepted(log_ratio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Metropolis's rule. A ratio that is not a number is refused."""
    return log_ratio > -rng.standard_exponential(log_ratio.shape)
