"""A small mode that lies apart from the main one: weigh it and leave it out, or make sure that it is in.

Chains that seldom reach such a mode take many times longer to agree, and may agree without it. So most
samplers fence it off by a bound on one parameter, and its mass is measured and reported instead.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from estimation.coordinates import Array
from estimation.evidence import FEW, importance
from estimation.mixture import Mixture
from estimation.peaks import around, bells_at, find_peaks
from estimation.population import Population, advanced, drawn_from
from estimation.proposal import Proposal, fit_proposal
from estimation.target import EstimationError, Target

LARGEST_SHARE = 0.15  # a mode with more of the mass is sampled with the rest
_LEAST_GAP = 2.5  # standard deviations from either mode to the fence
_LEAST_VALLEY = 2.0  # in log density, below the lower mode
_LARGEST_ERROR = 0.35  # of the log mass on either side
_MOST_ROUNDS = 12


@dataclass(frozen=True, eq=False)
class Fence:
    """A `bound` on the parameter in `column`, beyond which lies the mode at the parameters `peak` (k,)."""

    column: int
    bound: float
    peak: Array

    def is_beyond(self, theta: Array) -> NDArray[np.bool_]:
        return (theta[..., self.column] < self.bound) == (self.peak[self.column] < self.bound)

    def near(self, target: Target) -> Target:
        return target.where(lambda theta: ~self.is_beyond(theta))


@dataclass(frozen=True, eq=False)
class Excluded:
    """The log of the density's integral beyond a fence, and its standard error."""

    fence: Fence
    log_mass: float
    error: float


def fence_between(target: Target, centre: Array, sd: Array, bells: Mixture) -> Fence | None:
    """Between the main mode and the heaviest of `bells` that one parameter and a valley part from it."""
    for other in np.argsort(-bells.weights, kind="stable"):
        gap = bells.means[other] - centre
        widths = sd + bells.sd[other]
        column = int(np.argmax(np.abs(gap) / widths))
        if abs(gap[column]) < _LEAST_GAP * widths[column]:
            continue
        line = centre + np.array([0, sd[column] / widths[column], 1])[:, None] * gap
        (first, valley, last), theta = target(line), target.coordinates.to_params(line)[0]
        if valley < min(first, last) - _LEAST_VALLEY:
            return Fence(column, float(theta[1, column]), theta[2])
    return None


def weighed_apart(
    target: Target, rng: np.random.Generator, fence: Fence, near: Proposal, far: Proposal, count: int
) -> tuple[Population, Excluded] | None:
    """A population on the near side, and what lies beyond; None unless that is surely small and apart."""
    try:
        _, log_mass, error = _weighed(target.where(fence.is_beyond), rng, fence, far, count * 2 // 3)
        population, main_log_mass, _ = _weighed(fence.near(target), rng, fence, near, count)
    except EstimationError:
        return None
    return (population, Excluded(fence, log_mass, error)) if _is_small(log_mass, main_log_mass) else None


def weighed_beside(
    target: Target,
    rng: np.random.Generator,
    fence: Fence,
    points: Array,
    near: Proposal,
    far: Proposal,
    count: int,
) -> Excluded | None:
    """The same when `points` (n, k) are known on the near side and `near` fits, so that it needs no tempering."""
    try:
        _refuse_cut(target, fence, points)
        main_log_mass, _ = _sure(*importance(fence.near(target), rng, near, first=FEW))
        _, log_mass, error = _weighed(target.where(fence.is_beyond), rng, fence, far, count * 2 // 3)
    except EstimationError:
        return None
    return Excluded(fence, log_mass, error) if _is_small(log_mass, main_log_mass) else None


def with_missed_mode(
    population: Population, target: Target, rng: np.random.Generator, *, budget: int
) -> Population:
    """The population, with particles added at a separate peak that tempering from the prior has lost.

    Their number is arbitrary: the moves that follow give each mode its due.
    """
    points, log_density = population.paths[:, -1], population.log_density[:, -1]
    bells = bells_at(target, find_peaks(target, rng, budget=budget))
    fence = fence_between(target, points.mean(axis=0), points.std(axis=0), bells)
    if fence is None:
        return population
    far = around(bells.part(fence.is_beyond(target.coordinates.to_params(bells.means)[0])))
    try:
        added = _tempered(target.where(fence.is_beyond), rng, far, len(points) // 3)
    except EstimationError:
        return population
    paths = np.concatenate([points, added.paths[:, -1]])[:, None]
    log_density = np.append(log_density, added.log_density[:, -1])[:, None]
    proposal = fit_proposal(paths, log_density, apart=np.arange(len(paths)) >= len(points))
    return replace(population, paths=paths, log_density=log_density, proposal=proposal)


def _tempered(side: Target, rng: np.random.Generator, reference: Proposal, count: int) -> Population:
    population = drawn_from(reference, side, rng, count)
    for _ in range(_MOST_ROUNDS):
        population = advanced(population, side, rng, count)
        if population.temperature == 1:
            return population
    raise EstimationError("one side of the fence is too unlike its peak")


def _weighed(
    side: Target, rng: np.random.Generator, fence: Fence, reference: Proposal, count: int
) -> tuple[Population, float, float]:
    """A population of one side, its log mass, and the standard error of that."""
    population = _tempered(side, rng, reference, count)
    _refuse_cut(side, fence, population.paths)
    proposal = reference
    if population.proposal is not reference:  # it took more than one round
        proposal = fit_proposal(population.paths, population.log_density, earlier=population.proposal)
    return population, *_sure(*importance(side, rng, proposal))


def _refuse_cut(target: Target, fence: Fence, points: Array) -> None:
    values = target.coordinates.to_params(points)[0][..., fence.column]
    if np.mean(np.abs(values - fence.bound) < values.std() / 2) > 0.03:
        raise EstimationError("the fence cuts through the posterior")


def _sure(log_mass: float, error: float) -> tuple[float, float]:
    if not error < _LARGEST_ERROR:
        raise EstimationError("one side of the fence cannot be weighed")
    return log_mass, error


def _is_small(log_mass: float, main_log_mass: float) -> bool:
    return bool(np.exp(log_mass - np.logaddexp(log_mass, main_log_mass)) < LARGEST_SHARE)
