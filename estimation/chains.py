"""Markov chains whose draws are kept, and when to look at them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from estimation.coordinates import Array
from estimation.diagnostics import diagnose, rough_r_hat
from estimation.kernels import Kernel
from estimation.kernels.adaptive import Adaptive
from estimation.population import Population
from estimation.proposal import fit_proposal
from estimation.target import Target

_BLOCK = 4096  # evaluations between chances to save and to show progress
_SHORTEST = 16
REMEMBERED = 800  # past states a parameter


@dataclass(frozen=True, eq=False)
class Past:
    """Points (n, k) and their log densities (n,), evenly spaced among the `count` states visited earlier."""

    points: Array
    log_density: Array
    count: int

    def with_states(self, paths: Array, log_density: Array, count: int) -> Past:
        """These and the paths (chains, steps, k) of `count` more states, each in proportion."""
        points = np.concatenate([self.points, paths.reshape(-1, paths.shape[2])])
        values = np.append(self.log_density, log_density)
        sizes = np.array([len(self.points), log_density.size])
        weights = np.repeat(np.array([self.count, count]) / sizes, sizes)
        rows = even_rows(weights, min(len(points), REMEMBERED * points.shape[1]))
        return Past(points[rows], values[rows], self.count + count)


def even_rows(weights: Array, count: int) -> NDArray[np.intp]:
    """`count` rows at even steps of the cumulative `weights`; a heavy row repeats."""
    ends = np.cumsum(weights)
    return np.searchsorted(ends, (np.arange(count) + 0.5) * ends[-1] / count)


@dataclass(frozen=True, eq=False)
class Chains:
    """Every `thinning`-th state of each chain, (chains, draws, k), after the one that it began at.

    The chains are next looked at when they hold `due` draws each. At the last look they seemed to need
    `shortfall` times their length, which is 0 once they have converged. The kernel was tuned to `past`.
    """

    kernel: Kernel
    paths: Array
    log_density: Array
    due: int
    past: Past
    thinning: int = 1
    shortfall: float = np.inf

    @property
    def length(self) -> int:
        return self.paths.shape[1] - 1

    @property
    def evaluations(self) -> int:
        return len(self.paths) * self.length * self.thinning


def started(kernel: Kernel, population: Population, rng: np.random.Generator, *, ess: float) -> Chains:
    """Chains that begin at particles far apart in the population."""
    count, particles = kernel.chains(population.paths.shape[2]), len(population.paths)
    chosen = ((rng.uniform() + np.arange(count)) * particles / count).astype(int)
    due = max(int(4 * ess / count), 4 * _SHORTEST)
    past = Past(np.concatenate(population.paths), population.log_density.ravel(), population.log_density.size)
    return Chains(kernel, population.paths[chosen, -1:], population.log_density[chosen, -1:], due, past)


def extended(chains: Chains, target: Target, rng: np.random.Generator, *, budget: int) -> Chains:
    """The chains after one more block of about `budget` evaluations at most."""
    thinning, cost = chains.thinning, len(chains.paths) * chains.thinning
    draws = max(min(chains.due - chains.length, min(_BLOCK, budget) // cost), _SHORTEST - chains.length, 1)
    present = chains.paths[:, -1], chains.log_density[:, -1]
    paths, log_density = chains.kernel.advance(target, rng, *present, draws * thinning)
    return replace(
        chains,
        paths=np.concatenate([chains.paths, paths[:, thinning - 1 :: thinning]], axis=1),
        log_density=np.concatenate([chains.log_density, log_density[:, thinning - 1 :: thinning]], axis=1),
    )


def inspected(chains: Chains, target: Target, *, ess: float, r_hat: float) -> Chains:
    """The chains with a new `shortfall` and `due`; thinned by half if they have grown long."""
    if chains.length > 2048 and chains.length * len(chains.paths) > max(32_768, 32 * ess):
        kept = slice(chains.length % 2, None, 2)
        paths, log_density = chains.paths[:, kept], chains.log_density[:, kept]
        chains = replace(chains, paths=paths, log_density=log_density, thinning=2 * chains.thinning)
    draws = chains.paths[:, 1:]
    shortfall = (rough_r_hat(draws.transpose(2, 0, 1)) - 1) / (r_hat - 1)
    if shortfall < 1.1:
        found = diagnose(target.coordinates.to_params(draws)[0].transpose(2, 0, 1))
        if found.meet(ess=ess, r_hat=r_hat):
            return replace(chains, shortfall=0.0)
        shortfall = max((found.r_hat.max() - 1) / (r_hat - 1), ess / max(found.least_ess, 1))
    due = int(chains.length * np.clip(shortfall**0.7, 1.15, 1.6))
    return replace(chains, shortfall=float(shortfall), due=due)


def refitted(chains: Chains, *, spent: int) -> Chains:
    """New chains from where these ended, with a proposal fitted to all states so far, which are dropped.

    The more evaluations the run has `spent`, the longer they must go before they can be called converged.
    """
    kernel = chains.kernel
    assert isinstance(kernel, Adaptive)
    past = chains.past.with_states(chains.paths, chains.log_density, chains.evaluations)
    # Where the last proposal was thin counts for more: too thin a tail costs much more than too thick a one.
    excess = past.log_density - kernel.proposal.log_density(past.points) - kernel.heavy
    weights = np.exp(0.6 * np.clip(excess, 0, 4))
    proposal = fit_proposal(
        past.points[None], past.log_density[None], weights=weights, earlier=kernel.proposal, splits=3
    )
    kernel = Adaptive.of(proposal, kernel.step, past.points[::4], past.log_density[::4])
    due = int(np.clip(min(past.count, spent) // (2 * len(chains.paths)), 4 * _SHORTEST, 2048))
    return Chains(kernel, chains.paths[:, -1:], chains.log_density[:, -1:], due, past)
