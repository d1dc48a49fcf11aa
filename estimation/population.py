"""A population of particles, tempered from a distribution that can be sampled to the posterior.

At temperature b the particles follow reference^(1 - b) posterior^b. Each round reweights every state that
the last round visited, fits a proposal to them, resamples and moves: waste-free sequential Monte Carlo
(Dau and Chopin 2022), with temperatures chosen to keep a share of the effective sample.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from estimation.coordinates import Array
from estimation.proposal import Proposal, fit_proposal
from estimation.target import EstimationError, Target

_KEPT_SHARE = 0.4
_MOST_SWEEPS = 40


@dataclass(frozen=True, eq=False)
class Population:
    """Each particle's recent `paths` (n, steps, k), and their log posterior densities (n, steps).

    `reference` is None for the prior. `step` is the size of a local move, and `rounds` counts the
    rounds at temperature 1 since the particles last drifted.
    """

    paths: Array
    log_density: Array
    reference: Proposal | None
    proposal: Proposal | None
    temperature: float = 0.0
    step: float = 0.6
    rounds: int = 0

    @property
    def is_settled(self) -> bool:
        return self.rounds >= 2


def drawn_from(
    reference: Proposal | None, target: Target, rng: np.random.Generator, count: int
) -> Population:
    """About `count` particles at temperature 0, among the draws whose density is finite."""
    batches: list[tuple[Array, Array]] = []
    while sum(len(points) for points, _ in batches) < 0.7 * count and len(batches) < 50:
        points = target.scatter(rng, count) if reference is None else reference.sample(rng, count)[0]
        values = target(points)
        batches.append((points[values > -np.inf], values[values > -np.inf]))
    points, values = (np.concatenate(part) for part in zip(*batches, strict=True))
    if len(points) < 2 * target.size + 8:
        raise EstimationError(
            f"only {len(points)} of {count * len(batches):,} trial draws had a finite density"
        )
    return Population(points[:, None], values[:, None], reference, reference)


def advanced(population: Population, target: Target, rng: np.random.Generator, count: int) -> Population:
    """One round, which ends with `count` particles."""
    if population.temperature == 1:
        return _settling(population, target, rng)
    log_ratio = log_ratios(population, target)
    temperature = _next_temperature(log_ratio, population.temperature)
    weights = np.exp((temperature - population.temperature) * (log_ratio - log_ratio.max()))
    proposal = population.reference
    if population.temperature > 0 or proposal is None:
        tempered = population.log_density - (1 - temperature) * log_ratio
        proposal = fit_proposal(population.paths, tempered, weights=weights, earlier=population.proposal)
    population = replace(
        resampled(population, weights, rng, count), temperature=temperature, proposal=proposal
    )
    return _moved(population, target, rng, renewal=1.0)


def log_ratios(population: Population, target: Target) -> Array:
    """log posterior - log reference at every state, (n, steps)."""
    log_reference = _log_reference(population, target, population.paths.reshape(-1, target.size))
    return population.log_density - log_reference.reshape(population.log_density.shape)


def resampled(population: Population, weights: Array, rng: np.random.Generator, count: int) -> Population:
    """Systematic resampling from all states, which leaves relatives next to each other."""
    total = np.cumsum(weights)
    chosen = np.searchsorted(total, (rng.uniform() + np.arange(count)) * (total[-1] / count))
    particle, step = np.unravel_index(np.minimum(chosen, len(total) - 1), weights.shape)
    paths, log_density = population.paths[particle, step], population.log_density[particle, step]
    return replace(population, paths=paths[:, None], log_density=log_density[:, None])


def effective_share(log_weights: Array) -> float:
    """Kish's effective sample size, as a share of the sample."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.mean() ** 2 / (weights**2).mean())


def _next_temperature(log_ratio: Array, temperature: float) -> float:
    if effective_share((1 - temperature) * log_ratio) >= _KEPT_SHARE:
        return 1.0
    low, high = 1e-300, 1 - temperature
    for _ in range(18):
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (middle, high) if effective_share(middle * log_ratio) >= _KEPT_SHARE else (low, middle)
    return temperature + float(low)


def _log_reference(population: Population, target: Target, points: Array) -> Array:
    return (
        target.log_prior(points) if population.reference is None else population.reference.log_density(points)
    )


def _settling(population: Population, target: Target, rng: np.random.Generator) -> Population:
    proposal = fit_proposal(population.paths, population.log_density, earlier=population.proposal)
    moved = _moved(replace(population, proposal=proposal), target, rng, renewal=2.0)
    before, after = population.log_density[:, -1], moved.log_density[:, -1]
    if abs(after.mean() - before.mean()) > 4 * np.sqrt((before.var() + after.var()) / len(after)):
        return replace(moved, rounds=0)
    recent = slice(population.paths.shape[1] // 3, None)
    return replace(
        moved,
        paths=np.concatenate([population.paths[:, recent], moved.paths], axis=1),
        log_density=np.concatenate([population.log_density[:, recent], moved.log_density], axis=1),
        rounds=population.rounds + 1,
    )


def _moved(population: Population, target: Target, rng: np.random.Generator, *, renewal: float) -> Population:
    """Metropolis-Hastings sweeps until the particles have gone as far as `renewal` fresh draws would."""
    proposal, step = population.proposal, population.step
    assert proposal is not None
    points, values = population.paths[:, -1].copy(), population.log_density[:, -1].copy()
    log_weights = _tempered(population, target, points, values) - proposal.log_density(points)
    spread = 2 * np.maximum(points.var(axis=0), 1e-300)

    def try_out(trials: Array, log_proposal: Array) -> tuple[float, float]:
        trial_values = target(trials)
        trial_weights = _tempered(population, target, trials, trial_values) - log_proposal
        taken = trial_weights + rng.exponential(size=len(points)) > log_weights
        distance = np.minimum((trials[taken] - points[taken]) ** 2 / spread, 10).sum() / points.size
        points[taken], values[taken], log_weights[taken] = (
            trials[taken],
            trial_values[taken],
            trial_weights[taken],
        )
        return float(taken.mean()), float(distance)

    states: list[tuple[Array, Array]] = []
    acceptances: list[float] = []
    travelled = 0.0
    while travelled < renewal and len(states) < _MOST_SWEEPS:
        if not states or acceptances[-1] > 0.05 or len(states) % 4 == 0:
            acceptance, distance = try_out(*proposal.sample(rng, len(points)))
            acceptances.append(acceptance)
            travelled += distance
        if acceptances[-1] < 0.3:
            acceptance, distance = try_out(*proposal.nudge(rng, points, step))
            step = float(np.clip(step * np.exp(2 * (acceptance - 0.35)), 0.003, 0.8))
            travelled += distance
        states.append((points.copy(), values.copy()))
    paths, log_density = (np.stack(part, axis=1) for part in zip(*states, strict=True))
    return replace(population, paths=paths, log_density=log_density, step=step)


def _tempered(population: Population, target: Target, points: Array, values: Array) -> Array:
    if population.temperature == 1:
        return values
    return population.temperature * values + (1 - population.temperature) * _log_reference(
        population, target, points
    )
