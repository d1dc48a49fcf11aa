"""Tune the moves, then sample until the chains have converged."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from estimation.diagnostics import diagnose
from estimation.proposal.metric import symmetric_power
from qpm.inference.tails.sampling.jumps import Visits
from qpm.inference.tails.sampling.moves import Trace, Tuning
from qpm.inference.tails.sampling.target import Draws

BLOCK = 5  # iterations between changes of the step, and between chances to save
REFITS = (15, 40, 90, 190)  # the iterations after which the metric is fitted to those since the last
WARM_UP = 210
CROSSING = 150  # further iterations of it among several modes, for chains to leave the light ones
WARM_START = 40  # the iteration at which chains begin that come from an earlier posterior
ACCEPTANCE = 0.75
FEWEST_DRAWS = 60  # in each chain, before diagnostics mean anything
_LEAST_VARIANCE = 1e-12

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
    origins: np.ndarray  # the mode in which each chain began
    visits: Visits  # since the chains settled there
    theta: np.ndarray  # since warm-up: (chains, iterations, k)
    log_density: np.ndarray
    labels: np.ndarray  # each draw's mode
    searches_agree: bool = True
    next_check: int = FEWEST_DRAWS
    shortfall: float = np.inf  # how many times longer the chains must be, at the last check

    @classmethod
    def first(cls, draws: Draws, tuning: Tuning, iteration: int, origins: np.ndarray) -> State:
        chains, size = len(draws.theta), len(tuning.root)
        none, visits = np.empty((chains, 0, size)), Visits.none(origins.max() + 1, size)
        kept = (
            np.empty((chains, 0, draws.theta.shape[1])),
            np.empty((chains, 0)),
            np.empty((chains, 0), np.intp),
        )
        return cls(draws, tuning, iteration, 0, none, none, origins, visits, *kept)

    @property
    def warm_up(self) -> int:
        return WARM_UP + (CROSSING if self.origins.any() else 0)

    @property
    def length(self) -> int:
        return self.theta.shape[1]

    @property
    def description(self) -> tuple[str, float]:
        """What the run is doing, and roughly what share of it is done."""
        if self.iteration < self.warm_up:
            return "Tuning the sampler", 0.05 + 0.25 * self.iteration / self.warm_up
        return ("Converged", 1.0) if self.shortfall <= 1 else ("Sampling", 0.3 + 0.65 / self.shortfall)


def stepped(state: State, advance: Advance, *, ess: float, r_hat: float) -> State:
    """The state after one more block."""
    tuning = _among_modes(state) if state.origins.any() else state.tuning
    draws, trace = advance(state.draws, tuning, state.iteration)
    labels = (
        tuning.jumps.labels(np.concatenate(trace.points)) if tuning.jumps else state.origins.repeat(BLOCK)
    )
    labels, visits = labels.reshape(-1, BLOCK), state.visits
    if state.iteration >= REFITS[-2]:
        visits = visits.plus(trace.points, labels, with_jumps=tuning.jumps is not None)
    evaluations = state.evaluations + int(trace.evaluations.sum())
    state = replace(
        state, draws=draws, iteration=state.iteration + BLOCK, evaluations=evaluations, visits=visits
    )
    if state.iteration <= state.warm_up:
        return _tuned(state, trace)
    state = replace(
        state,
        theta=np.concatenate([state.theta, trace.theta], axis=1),
        log_density=np.concatenate([state.log_density, trace.log_density], axis=1),
        labels=np.concatenate([state.labels, labels], axis=1),
    )
    return checked(state, ess=ess, r_hat=r_hat) if state.length >= state.next_check else state


def _among_modes(state: State) -> Tuning:
    """Chains keep to their own modes until the metric is fitted, so that even a light one is learnt."""
    if state.iteration >= REFITS[-1]:
        return replace(state.tuning, jumps=state.visits.jumps(state.tuning.root))
    return replace(state.tuning, centres=_centres(state.points, state.origins) if state.points.size else None)


def _centres(points: np.ndarray, origins: np.ndarray) -> np.ndarray:
    return np.array([points[origins == origin].mean(axis=(0, 1)) for origin in np.unique(origins)])


def checked(state: State, *, ess: float, r_hat: float) -> State:
    """The state with its shortfall, which is at most 1 if it has converged."""
    found = diagnose(state.theta.transpose(2, 0, 1))
    # R-hat less 1 falls, and the effective size grows, about in proportion to the length.
    shortfall = max(ess / max(found.least_ess, 1e-3), (float(found.r_hat.max()) - 1) / (r_hat - 1))
    shortfall = max(shortfall, state.visits.shortfall(state.labels))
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
        within_modes = points - _centres(points, state.origins)[state.origins, None]
        root = _fitted_root(within_modes, gradients, root)
        points, gradients = points[:, -1:], gradients[:, -1:]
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
    half = symmetric_power(of_gradients, 0.5, least=_LEAST_VARIANCE)
    between = symmetric_power(half @ of_points @ half, 0.25, least=_LEAST_VARIANCE)
    return (root * scale) @ np.linalg.solve(half, between)
