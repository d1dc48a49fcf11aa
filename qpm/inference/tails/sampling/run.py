"""Tune the moves, then sample until the chains have converged."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from estimation.diagnostics import diagnose
from qpm.inference.tails.sampling.moves import Trace, Tuning
from qpm.inference.tails.sampling.target import Draws

CHAINS = 8  # more would each be shorter for the same effective size, and R-hat needs them long
BLOCK = 5  # iterations between changes of the step, and between chances to save
REFITS = (15, 40, 90, 190)  # the iterations after which the metric is fitted to those since the last
WARM_UP = 210
WARM_START = 40  # the iteration at which chains begin that come from an earlier posterior
ACCEPTANCE = 0.75
FEWEST_DRAWS = 60  # in each chain, before diagnostics mean anything

Advance = Callable[
    [Draws, Tuning, int], tuple[Draws, Trace]
]  # one block, which starts at the given iteration


@dataclass(frozen=True, eq=False)
class State:
    """All that a run needs to go on. Random numbers come from the seed and the `iteration`."""

    draws: Draws
    tuning: Tuning
    iteration: int
    evaluations: int
    points: np.ndarray  # since the metric was fitted, during warm-up: (chains, iterations, size)
    gradients: np.ndarray
    theta: np.ndarray  # since warm-up: (chains, iterations, k)
    log_density: np.ndarray
    next_check: int = FEWEST_DRAWS
    shortfall: float = np.inf  # how many times longer the chains must be, at the last check

    @classmethod
    def first(cls, draws: Draws, tuning: Tuning, iteration: int) -> State:
        chains, size = len(draws.theta), len(tuning.root)
        none = np.empty((chains, 0, size))
        kept = np.empty((chains, 0, draws.theta.shape[1])), np.empty((chains, 0))
        return cls(draws, tuning, iteration, 0, none, none, *kept)

    @property
    def length(self) -> int:
        return self.theta.shape[1]

    @property
    def description(self) -> tuple[str, float]:
        """What the run is doing, and roughly what share of it is done."""
        if self.iteration < WARM_UP:
            return "Tuning the sampler", 0.05 + 0.25 * self.iteration / WARM_UP
        return ("Converged", 1.0) if self.shortfall <= 1 else ("Sampling", 0.3 + 0.65 / self.shortfall)


def stepped(state: State, advance: Advance, *, ess: float, r_hat: float) -> State:
    """The state after one more block."""
    draws, trace = advance(state.draws, state.tuning, state.iteration)
    evaluations = state.evaluations + int(trace.evaluations.sum())
    state = replace(state, draws=draws, iteration=state.iteration + BLOCK, evaluations=evaluations)
    if state.iteration <= WARM_UP:
        return _tuned(state, trace)
    theta = np.concatenate([state.theta, trace.theta], axis=1)
    state = replace(
        state, theta=theta, log_density=np.concatenate([state.log_density, trace.log_density], axis=1)
    )
    return checked(state, ess=ess, r_hat=r_hat) if state.length >= state.next_check else state


def checked(state: State, *, ess: float, r_hat: float) -> State:
    """The state with its shortfall, which is at most 1 if it has converged."""
    found = diagnose(state.theta.transpose(2, 0, 1))
    # R-hat less 1 falls, and the effective size grows, about in proportion to the length.
    shortfall = max(ess / max(found.least_ess, 1e-3), (float(found.r_hat.max()) - 1) / (r_hat - 1))
    growth = float(np.clip(np.sqrt(shortfall), 1.05, 1.5))
    return replace(state, shortfall=shortfall, next_check=int(state.length * growth))


def _tuned(state: State, trace: Trace) -> State:
    gain = (
        1.5 if state.iteration <= REFITS[-1] else 0.75
    )  # the last changes are gentler, so that the step settles
    step = min(state.tuning.step * np.exp(gain * (trace.acceptance.mean() - ACCEPTANCE)), 1.0)
    points = np.concatenate([state.points, trace.points], axis=1)
    gradients = np.concatenate([state.gradients, trace.gradients], axis=1)
    root = state.tuning.root
    if state.iteration in REFITS and points.size:
        root = _fitted_root(points, gradients, root)
        points = gradients = points[:, :0]
    return replace(state, tuning=Tuning(root, float(step)), points=points, gradients=gradients)


def _fitted_root(points: np.ndarray, gradients: np.ndarray, root: np.ndarray) -> np.ndarray:
    """A better root of the covariance, from draws (chains, iterations, size) and their gradients.

    For a normal posterior the gradients' covariance is the inverse of the draws'. The geometric mean of these two
    estimates needs far fewer draws than either.
    """
    size = len(root)
    points = np.linalg.solve(root, points.reshape(-1, size).T).T  # in the units of the present metric
    gradients = gradients.reshape(-1, size) @ root
    spreads, slopes = points.std(axis=0), gradients.std(axis=0)
    scale = np.sqrt(np.divide(spreads, slopes, out=np.ones(size), where=slopes > 0))
    scale = np.clip(np.where(slopes > 0, scale, spreads), 0.03, 30.0)

    def covariance(rows: np.ndarray) -> np.ndarray:
        """Shrunk towards the identity, the more so the fewer the rows."""
        found, weight = np.atleast_2d(np.cov(rows.T)), 0.25 * size / (size + len(rows))
        return (1 - weight) * found + weight * np.eye(size)

    of_points, of_gradients = covariance(points / scale), covariance(gradients * scale)
    half = _power(of_gradients, 0.5)
    return (root * scale) @ np.linalg.solve(half, _power(half @ of_points @ half, 0.25))


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12) ** exponent) @ vectors.T
