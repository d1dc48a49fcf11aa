"""The log evidence by bridge sampling (Meng and Wong 1996), with the error of Fruehwirth-Schnatter (2004)."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from estimation.coordinates import Array
from estimation.diagnostics import effective_size, split
from estimation.proposal.basins import Basins
from estimation.proposal.warped_mixture import Proposal
from estimation.target import Target

_WANTED_ERROR = 0.03
_ROUGH_ERROR = 0.1
_BATCHES = (1024, 1024, 2048, 4096, 8192)


def log_evidence(
    target: Target, rng: np.random.Generator, basins: Basins, paths: Array, log_density: Array
) -> tuple[float, float]:
    """The log of the density's integral and its standard error.

    `paths` (chains, draws, k) are draws from the posterior to which the `basins` were not fitted.
    """
    at_posterior = log_density - basins.log_density(np.concatenate(paths)).reshape(log_density.shape)
    at_proposal, error = np.empty(0), np.inf
    for count in _BATCHES:
        points, log_proposal = basins.sample(rng, count)
        at_proposal = np.append(at_proposal, target(points) - log_proposal)
        before, (estimate, error) = error, bridge(at_posterior, at_proposal)
        # Where more draws help little, the error that is left comes from the chains.
        if error <= _WANTED_ERROR or 0.9 * before < error < 2 * _WANTED_ERROR:
            break
    return estimate, error


def importance(target: Target, rng: np.random.Generator, proposal: Proposal) -> tuple[float, float]:
    """The same, more roughly, by importance sampling: no posterior draws are needed."""
    log_weights = np.empty(0)
    for count in _BATCHES[:3]:
        points, log_proposal = proposal.sample(rng, count)
        log_weights = np.append(log_weights, target(points) - log_proposal)
        if log_weights.max() == -np.inf:
            return -np.inf, np.inf
        weights = np.exp(log_weights - log_weights.max())
        error = weights.std() / weights.mean() / np.sqrt(len(weights))
        if error <= _ROUGH_ERROR:
            break
    return float(log_weights.max() + np.log(weights.mean())), float(error)


def bridge(at_posterior: Array, at_proposal: Array) -> tuple[float, float]:
    """From log(density / proposal) at posterior draws (chains, draws) and at independent proposals (n,)."""
    log_odds = np.log(max(_effective(at_posterior), 1.0) / len(at_proposal))
    estimate = float(np.median(at_posterior))
    for _ in range(200):
        above = expit(at_proposal - estimate + log_odds)
        below = expit(estimate - at_posterior - log_odds)
        if not above.mean() > 0 or not below.mean() > 0:
            return np.nan, np.inf
        change = np.log(above.mean() / below.mean()) - log_odds
        estimate += change
        if abs(change) < 1e-6:
            break
    variance = np.var(above / above.mean()) / len(above) + np.var(below / below.mean()) / max(
        _effective(below), 1.0
    )
    return float(estimate), float(np.sqrt(variance))


def _effective(values: Array) -> float:
    return float(effective_size(split(values[None]))[0])
