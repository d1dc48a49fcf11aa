"""The stationary mean and variance of a group of draws at once, by doubling."""

import numpy as np

from kalman.jit import kernel
from kalman.lane_algebra import (
    SET,
    affine,
    copy_columns,
    lane_count,
    matrix,
    mirror,
    nonzeros,
    pack,
    product,
    sandwich,
    settle,
    unpack,
)
from kalman.lanes import anywhere, put, spread, where

STEPS = 24  # enough for roots up to 1 - 2e-6, so that none is taken for stable that `start` calls a unit root
UNDECIDED, STABLE, EXPLOSIVE = 0.0, 1.0, 3.0


@kernel
def innovation_variance(out: np.ndarray, impact: np.ndarray, covariance: np.ndarray) -> None:
    """The lower triangle of impact @ covariance @ impact'."""
    size, shocks = impact.shape[0], impact.shape[1]
    copy_columns(out, out, 0, 0)
    sandwich(out, impact, nonzeros(impact, 0, shocks), covariance, matrix(out, shocks, size))


@kernel
def stationary_moments(
    like: np.ndarray,
    transitions: np.ndarray,
    impacts: np.ndarray,
    covariances: np.ndarray,
    intercepts: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
    verdicts: np.ndarray,
) -> None:
    """Fill in means (draws, n, 1), variances (draws, n, n) and verdicts (draws, 1, 1)."""
    size, shocks = impacts.shape[1], impacts.shape[2]
    power, variance, total = matrix(like, size, size), matrix(like, size, size), matrix(like, size, size)
    work, mean, last = matrix(like, size, size), matrix(like, size, 1), matrix(like, size, 1)
    impact, covariance, outcome = matrix(like, size, shocks), matrix(like, shocks, shocks), matrix(like, 1, 1)
    for first in range(0, len(transitions), lane_count(like)):
        pack(power, transitions, first)
        pack(impact, impacts, first)
        pack(covariance, covariances, first)
        pack(mean, intercepts, first)
        innovation_variance(total, impact, covariance)
        verdict, alive = spread(like, UNDECIDED), spread(like, 1.0)
        for _ in range(STEPS + 1):
            mirror(variance, total)
            norm = settle(power, 0, size, alive)
            verdict = where(
                alive, where(norm < 1e-14, STABLE, where(norm > 1e30, EXPLOSIVE, UNDECIDED)), verdict
            )
            before, alive = alive, alive * (norm > 1e-14) * (norm < 1e30)
            if not anywhere(alive):
                break
            if anywhere(before - alive):
                settle(power, 0, size, alive)
            pattern = nonzeros(power, 0, size)
            sandwich(total, power, pattern, variance, work)
            copy_columns(last, mean, 0, 1)
            affine(mean, last, power, pattern, last)
            product(work, power, pattern, power, SET)
            power, work = work, power
        put(outcome, 0, 0, verdict)
        unpack(means, first, mean)
        unpack(variances, first, variance)
        unpack(verdicts, first, outcome)
