"""One iteration of a group of chains: sweeps over the scales, then moves of the parameters."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from qpm.inference.tails.sampling.jumps import Jumps
from qpm.inference.tails.sampling.target import Draws, ScaledTarget
from qpm.inference.tails.sweeps import SWEEPS, passes, sweeps_of
from qpm.inference.tails.volatility import accepted

LENGTHS = (1.0, 2.4)  # of a trajectory, in posterior standard deviations: about a quarter turn
MOST_STEPS = 32
MOST_SWEEPS = 6
APART = 5.0  # in standard deviations: between nearer modes, Hamiltonian moves pass unaided
JUMPS = 2  # tried in each iteration, where there are several modes


@dataclass(frozen=True, eq=False)
class Tuning:
    """`root` times its transpose is about the covariance of the points, and `step` is in those units.

    Where there are several modes, chains are first kept near the modes' `centres`, and later make `jumps`.
    """

    root: np.ndarray
    step: float
    centres: np.ndarray | None = None
    jumps: Jumps | None = None

    def keeps_mode(self, start: np.ndarray, end: np.ndarray) -> np.ndarray | bool:
        """Whether each move ends nearest to the centre where it began, or to one that is hardly apart from it."""
        if self.centres is None:
            return True
        centres, start, end = (np.linalg.solve(self.root, each.T).T for each in (self.centres, start, end))
        left, reached = (centres[cdist(points, centres).argmin(axis=1)] for points in (start, end))
        return np.linalg.norm(reached - left, axis=1) < APART


class Trace(NamedTuple):
    """What each chain did in each iteration, (chains, iterations, ...)."""

    theta: np.ndarray
    log_density: np.ndarray
    points: np.ndarray
    gradients: np.ndarray
    acceptance: np.ndarray
    evaluations: np.ndarray


def advanced(
    target: ScaledTarget,
    draws: Draws,
    tuning: Tuning,
    iterations: int,
    rng: np.random.Generator,
) -> tuple[Draws, Trace]:
    """The chains after some iterations."""
    records = []
    with np.errstate(all="ignore"):  # a trajectory that runs away overflows, and is refused
        for _ in range(iterations):
            draws = _swept(target, draws, rng)
            if tuning.jumps:
                draws = _jumped(target, draws, tuning.jumps, rng)
            draws, record = _hamiltonian(target, draws, tuning, rng)
            records.append(record)
    return draws, Trace(*(np.stack(part, axis=1) for part in zip(*records, strict=True)))


def _swept(target: ScaledTarget, draws: Draws, rng: np.random.Generator) -> Draws:
    sweeps = sweeps_of(
        target.laws, target.disturbances(draws.theta), target.values(draws.theta), target.presample, rng
    )
    return target.with_scales(draws, sweeps.round(draws.scales, rng, _sweep_count(target)))


def _sweep_count(target: ScaledTarget) -> int:
    """Degrees of freedom move only in the sweeps, and the more slowly the more shocks share the data."""
    return min(SWEEPS + len(target.laws.heavy) // 3, MOST_SWEEPS)


def _jumped(target: ScaledTarget, draws: Draws, jumps: Jumps, rng: np.random.Generator) -> Draws:
    points = target.points(draws)
    value = target(draws, points)[0]
    for _ in range(JUMPS):
        proposed, log_jacobian = jumps.proposed(points, rng)
        found = target(draws, proposed)[0]
        taken = accepted(found - value + log_jacobian, rng)
        points, value = np.where(taken[:, None], proposed, points), np.where(taken, found, value)
    return target.moved_to(draws, points)


def _hamiltonian(
    target: ScaledTarget, draws: Draws, tuning: Tuning, rng: np.random.Generator
) -> tuple[Draws, Trace]:
    """Leapfrog steps, as many in every chain so that they stay side by side in the lanes."""
    start = target.points(draws)
    steps = int(np.clip(np.ceil(rng.uniform(*LENGTHS) / tuning.step), 1, MOST_STEPS)) if target.size else 0
    # Now and then a chain takes far shorter steps, to get out of a place where the usual ones all fail.
    shortening = np.where(rng.uniform(size=len(start)) < 0.1, 0.25, rng.uniform(0.8, 1.1, len(start)))
    step = tuning.step * shortening[:, None]

    points, momentum = start, rng.standard_normal(start.shape)
    before = value, gradient, _ = after = target(draws, points)
    energy = (momentum**2).sum(axis=1) / 2 - value
    for _ in range(steps):
        momentum = momentum + step / 2 * (gradient @ tuning.root)
        points = points + step * (momentum @ tuning.root.T)
        value, gradient, _ = after = target(draws, points)
        momentum = momentum + step / 2 * (gradient @ tuning.root)
    log_ratio = energy - ((momentum**2).sum(axis=1) / 2 - value)

    cost = passes(target.laws, _sweep_count(target)) + (1 + JUMPS if tuning.jumps else 0) + 1 + steps
    taken = accepted(log_ratio, rng) & tuning.keeps_mode(start, points)
    points = np.where(taken[:, None], points, start)
    draws = target.moved_to(draws, points)
    return draws, Trace(
        theta=draws.theta,
        log_density=np.where(taken, after[2], before[2]),
        points=points,
        gradients=np.where(taken[:, None], after[1], before[1]),
        acceptance=np.nan_to_num(np.exp(np.minimum(log_ratio, 0.0))),
        evaluations=np.full(len(start), cost),
    )
