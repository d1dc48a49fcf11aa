"""Proposals that another disturbance takes over an outlier, in the same period or the next.

Given the disturbances an outlier stays where it is, since one of them is large and the others are small. And
its owner's degrees of freedom are low because of it. So these moves integrate the disturbances out, and may
exchange the degrees of freedom too. Arrays are (chains, heavy-tailed disturbances, periods).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import digamma, gammaln, zeta

SHIFTS = np.array([-1, 0, 1])  # from the giver's period to the taker's
STRANGERS = 0.002  # the likeness of disturbances that have none, so that every move can happen
RESIZING = 1.2  # the s.d. of the log multiplier around the one that gives an outlier of the same effect
EXCHANGING = 0.7  # the share of proposals that exchange estimated degrees of freedom


@dataclass(frozen=True, eq=False)
class Likeness:
    """How well each disturbance can stand in for each other. It must not depend on the outliers."""

    weights: np.ndarray  # (chains, giver, taker, shift), the same for the move back
    effects: np.ndarray  # (chains, disturbances): the log of how clearly the data show one of usual size

    @classmethod
    def of(cls, scores: np.ndarray) -> Likeness:
        """From the disturbances' scores in simulated data, which are correlated if the data confuse them."""
        squares = (scores**2).sum(axis=2) + 1e-12
        unit = scores / np.sqrt(squares)[..., None]
        later = unit @ np.roll(unit, -1, axis=2).transpose(0, 2, 1)
        correlations = np.stack([later.transpose(0, 2, 1), unit @ unit.transpose(0, 2, 1), later], axis=3)
        others = 1 - np.eye(scores.shape[1])[..., None]
        return cls((np.abs(correlations) ** 3 + STRANGERS) * others, np.log(squares))

    def chances(self, logs: np.ndarray) -> np.ndarray:
        """Of each log multiplier's being offered, (chains, all): next to none unless it is large."""
        size = np.clip(logs, 0.1, 6.0) ** 2
        weights = (size * size * size * self.weights.sum(axis=(2, 3))[..., None]).reshape(len(logs), -1)
        return weights / weights.sum(axis=1, keepdims=True)


def handed_over(
    multipliers: np.ndarray,
    df: np.ndarray,
    log_volatility: np.ndarray,
    likeness: Likeness,
    log_prior: Callable[[np.ndarray], np.ndarray] | None,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """New multipliers and df, and the log of Metropolis and Hastings's ratio without the likelihood.

    `log_prior` is that of df, and NaN for one that is fixed.
    """
    (chains, _, periods), logs = multipliers.shape, np.log(multipliers)
    each, before = np.arange(chains), likeness.chances(logs)
    giver, period = np.divmod(_chosen(before, rng), periods)
    taker, shift = np.divmod(_chosen(likeness.weights[each, giver].reshape(chains, -1), rng), len(SHIFTS))
    pair, dates = (
        np.stack([giver, taker], axis=1),
        np.stack([period, (period + SHIFTS[shift]) % periods], axis=1),
    )
    rows = each[:, None], pair
    cells, own_cells = (*rows, dates), (each[:, None], np.arange(2), dates)

    new_df, log_ratio = df.copy(), np.zeros(chains)
    if log_prior is not None:
        priors = log_prior(df)[rows].sum(axis=(1, 2))
        is_exchanged = np.isfinite(priors) & (rng.uniform(size=chains) < EXCHANGING)
        new_df[rows] = np.where(is_exchanged[:, None, None], df[rows][:, ::-1], df[rows])
        log_ratio = np.where(is_exchanged, log_prior(new_df)[rows].sum(axis=(1, 2)) - priors, 0.0)

    # The two rows keep their standardised log multipliers under the new df, but for the two that change hands.
    (mean, sd), (new_mean, new_sd) = _moments(df[rows]), _moments(new_df[rows])
    moved = new_mean + (logs[rows] - mean) * new_sd / sd
    effects = likeness.effects[rows] + 2 * log_volatility[cells]
    resized = logs[cells][:, 0] + effects[:, 0] - effects[:, 1] + RESIZING * rng.standard_normal(chains)
    moved[own_cells] = np.stack([logs[cells][:, 1], resized], axis=1)  # the rows' Jacobians cancel
    log_ratio += _log_density(moved, new_df[rows]) - _log_density(logs[rows], df[rows])

    logs[rows] = moved
    back = likeness.chances(logs)[each, taker * periods + dates[:, 1]] / likeness.weights[each, taker].sum(
        axis=(1, 2)
    )
    forth = before[each, giver * periods + period] / likeness.weights[each, giver].sum(axis=(1, 2))
    proposed = multipliers.copy()
    proposed[rows] = np.exp(moved)
    return proposed, new_df, log_ratio + np.log(back / forth)


def _chosen(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """One column in each row, in proportion to the weights."""
    totals = weights.cumsum(axis=1)
    return (totals[:, :-1] <= totals[:, -1:] * rng.uniform(size=(len(weights), 1))).sum(axis=1)


def _moments(df: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation of a log multiplier."""
    return np.log(df / 2) - digamma(df / 2), np.sqrt(zeta(2, df / 2))


def _log_density(logs: np.ndarray, df: np.ndarray) -> np.ndarray:
    """Of each chain's log multipliers."""
    half = df / 2
    return (half * np.log(half) - gammaln(half) - half * (logs + np.exp(-logs))).sum(axis=(1, 2))
