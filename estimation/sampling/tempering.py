"""A population of particles, tempered from the prior to the posterior.

At temperature b the particles follow prior^(1 - b) posterior^b. Each round reweights every state that
the last round visited, fits a proposal to them, resamples and moves: waste-free sequential Monte Carlo
(Dau and Chopin 2022), with temperatures chosen to keep a share of the effective sample.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from estimation.coordinates import Array
from estimation.proposal.pool import Pool, run_starts
from estimation.proposal.warped_mixture import Proposal, fit_proposal
from estimation.target import EstimationError, Target

_KEPT_SHARE = 0.4
_MOST_SWEEPS = 40


@dataclass(frozen=True, eq=False)
class Population:
    """Each particle's recent `paths` (n, steps, k), and their log posterior densities (n, steps).

    `proposal` was fitted in the last round, and `step` is the size of a local move.
    """

    paths: Array
    log_density: Array
    proposal: Proposal | None = None
    temperature: float = 0.0
    step: float = 0.6


def from_prior(target: Target, rng: np.random.Generator) -> Population:
    """Particles at temperature 0: the draws from the prior whose density is finite."""
    count = _particles(target.size)
    batches: list[tuple[Array, Array]] = []
    while sum(len(points) for points, _ in batches) < 0.7 * count and len(batches) < 50:
        points = target.scatter(rng, count)
        values = target(points)
        batches.append((points[values > -np.inf], values[values > -np.inf]))
    points, values = (np.concatenate(part) for part in zip(*batches, strict=True))
    if len(points) < 2 * target.size + 8:
        raise EstimationError(
            f"only {len(points)} of {count * len(batches):,} trial draws had a finite density"
        )
    return Population(points[:, None], values[:, None])


def advanced(population: Population, target: Target, rng: np.random.Generator) -> Population:
    """One round."""
    points, values = np.concatenate(population.paths), population.log_density.ravel()
    log_likelihood = values - target.log_prior(points)
    temperature = _next_temperature(log_likelihood, population.temperature)
    change = (temperature - population.temperature) * log_likelihood
    pool = Pool.of(points, values - (1 - population.temperature) * log_likelihood)
    proposal = fit_proposal(pool.changed(change[run_starts(points)]), earlier=population.proposal)
    # Systematic resampling, which leaves relatives next to each other.
    total, count = np.cumsum(np.exp(change - change.max())), _particles(target.size)
    chosen = np.searchsorted(total[:-1], (rng.uniform() + np.arange(count)) * (total[-1] / count))
    resampled = Population(points[chosen, None], values[chosen, None], proposal, temperature, population.step)
    return _moved(resampled, target, rng)


def _particles(size: int) -> int:
    return 64 * max(32, size)


def _effective_share(log_weights: Array) -> float:
    """Kish's effective sample size, as a share of the sample."""
    weights = np.exp(log_weights - log_weights.max())
    return float(weights.mean() ** 2 / (weights**2).mean())


def _next_temperature(log_ratio: Array, temperature: float) -> float:
    if _effective_share((1 - temperature) * log_ratio) >= _KEPT_SHARE:
        return 1.0
    low, high = 1e-300, 1 - temperature
    for _ in range(18):
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (middle, high) if _effective_share(middle * log_ratio) >= _KEPT_SHARE else (low, middle)
    return temperature + float(low)


def _moved(population: Population, target: Target, rng: np.random.Generator) -> Population:
    """Metropolis-Hastings sweeps until the particles have gone as far as fresh draws would."""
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
    while travelled < 1 and len(states) < _MOST_SWEEPS:
        if not states or acceptances[-1] > 0.05 or len(states) % 4 == 0:
            acceptance, distance = try_out(*proposal.sample(rng, len(points)))
            acceptances.append(acceptance)
            travelled += distance
        if acceptances[-1] < 0.3:
            acceptance, distance = try_out(*proposal.crank_nicolson(rng, points, step))
            step = float(np.clip(step * np.exp(2 * (acceptance - 0.35)), 0.003, 0.8))
            travelled += distance
        states.append((points.copy(), values.copy()))
    paths, log_density = (np.stack(part, axis=1) for part in zip(*states, strict=True))
    return replace(population, paths=paths, log_density=log_density, step=step)


def _tempered(population: Population, target: Target, points: Array, values: Array) -> Array:
    if population.temperature == 1:
        return values
    return population.temperature * values + (1 - population.temperature) * target.log_prior(points)
