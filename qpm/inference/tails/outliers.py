"""Student's t as a normal whose variance has a multiplier in each period, and the draws of those multipliers.

A multiplier is df over a chi-squared with df degrees of freedom. Arrays are (chains, disturbances, periods),
and `df` is (chains, disturbances, 1).
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.special import gammaincinv, gammaln

from qpm.inference.tails.volatility import SizeLikelihood, accepted

DF_STEPS = (0.8, 0.25)  # of the random walk on log df: one for what the data barely know, one for the rest
MULTIPLIER_STEP = 1.5  # of the random walk on a log multiplier


def prior_multipliers(df: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    """Multipliers of periods about which the data say nothing, from uniform draws."""
    return df / (2 * gammaincinv(df / 2, uniforms))


def drawn_multipliers(
    multipliers: np.ndarray, df: np.ndarray, likelihood: SizeLikelihood, rng: np.random.Generator
) -> np.ndarray:
    """Inverse gamma draws, which are exact for a disturbance that is correlated with no other."""
    drawn = (df + likelihood.square) / (2 * rng.standard_gamma((df + 1) / 2, multipliers.shape))
    if not np.any(likelihood.cross):
        return drawn
    # Otherwise they are proposals, judged on the term that they leave out.
    taken = accepted(likelihood.cross * (multipliers**-0.5 - drawn**-0.5), rng)
    logs = np.log(np.where(taken, drawn, multipliers))

    def log_density(logs: np.ndarray) -> np.ndarray:
        inverse = np.exp(-logs / 2)
        return -(df + 1) / 2 * logs - ((df + likelihood.square) / 2 * inverse + likelihood.cross) * inverse

    # That term can be so large that no such proposal is ever taken. A random walk then finds the way.
    proposed = logs + MULTIPLIER_STEP * rng.standard_normal(logs.shape)
    return np.exp(np.where(accepted(log_density(proposed) - log_density(logs), rng), proposed, logs))


def drawn_df(
    multipliers: np.ndarray,
    df: np.ndarray,
    likelihood: SizeLikelihood,
    log_prior: Callable[[np.ndarray], np.ndarray],
    rng: np.random.Generator,
) -> np.ndarray:
    """Metropolis steps on log df. `drawn_multipliers` must follow, since they are integrated out if they can be."""
    periods = multipliers.shape[-1]
    is_correlated = np.any(np.atleast_3d(likelihood.cross), axis=-1, keepdims=True)
    spread = (np.log(multipliers) + 1 / multipliers).sum(axis=-1, keepdims=True) if is_correlated.any() else 0

    def log_density(df: np.ndarray) -> np.ndarray:
        half = df / 2
        kernel = np.log1p(likelihood.square / df).sum(axis=-1, keepdims=True)
        student = periods * (gammaln(half + 0.5) - gammaln(half) - np.log(df) / 2) - (half + 0.5) * kernel
        given_multipliers = periods * (half * np.log(half) - gammaln(half)) - half * spread
        return np.where(is_correlated, given_multipliers, student) + log_prior(df) + np.log(df)

    current = log_density(df)
    for size in DF_STEPS:
        proposed = df * np.exp(size * rng.standard_normal(df.shape))
        found = log_density(proposed)
        taken = accepted(found - current, rng)
        df, current = np.where(taken, proposed, df), np.where(taken, found, current)
    return df
