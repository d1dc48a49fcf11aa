"""What a run gives in the end: its draws by mode, the evidence, and any reason to doubt them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, softmax

from estimation.coordinates import Array
from estimation.evidence import importance, log_evidence
from estimation.modes.valleys import groups
from estimation.proposal.basins import Basins
from estimation.proposal.pool import run_starts
from estimation.sampling.chains import Chains, share_shortfall
from estimation.sampling.run import Settings, State
from estimation.target import Target

FEWEST_POINTS = 8  # distinct ones, with which a part of the proposal counts as a cluster of draws


class LeftOut(NamedTuple):
    """A mode without draws: its share of the whole, and its parameters' peak, means and deviations (k,)."""

    share: float
    peak: Array
    mean: Array
    sd: Array


@dataclass(frozen=True, eq=False)
class Draws:
    """The parameters (chains, draws, k), and the log of prior times likelihood at each.

    `modes` (chains, draws) numbers each draw's mode from 0, heaviest first, and `peaks` (modes, k) has the
    highest point known in each. The evidence counts the modes that are `left_out` too.
    """

    values: Array
    log_density: Array
    modes: NDArray[np.intp]
    peaks: Array
    left_out: tuple[LeftOut, ...]
    converged: bool
    searches_agree: bool
    shares_are_settled: bool
    log_evidence: float
    log_evidence_se: float
    evaluations: int
    rejections: Mapping[str, int]


def draws_of(state: State, settings: Settings, target: Target) -> Draws:
    """The draws of a run that is over."""
    chains = state.stage
    assert isinstance(chains, Chains)
    evaluations, rejections = target.evaluations, Counter(target.rejections())
    rng, basins = np.random.default_rng([settings.seed, state.steps, 1]), chains.kernel.basins
    is_given = settings.wants_evidence and target.proper
    masses, errors = np.zeros(1), np.zeros(1)
    if is_given or state.all_basins:
        masses, errors = np.transpose(
            [_sampled_mass(chains, state.region(target), rng), *_other_masses(state, target, rng)]
        )
    shares = softmax(masses)
    points, log_density = chains.draws
    values, log_slope = target.coordinates.to_params(points)
    modes = _modes(basins, np.concatenate(points)).reshape(log_density.shape)
    return Draws(
        values=values,
        log_density=log_density - log_slope.sum(axis=2),
        modes=modes,
        peaks=target.coordinates.to_params(_peaks(basins, points, log_density, modes))[0],
        left_out=_left_out(state.all_basins, shares, target),
        converged=state.converged,
        searches_agree=state.search.agreed,
        shares_are_settled=state.has_mixed or share_shortfall(basins, points) <= 1,
        log_evidence=float(logsumexp(masses)) if is_given else np.nan,
        log_evidence_se=float(np.linalg.norm(shares * errors)) if is_given else np.nan,
        evaluations=state.evaluations + target.evaluations - evaluations,
        rejections=dict(Counter(state.rejections) + (target.rejections() - rejections)),
    )


def _sampled_mass(chains: Chains, region: Target, rng: np.random.Generator) -> tuple[float, float]:
    paths, log_density = chains.since_fit
    if paths.shape[1] < 8:  # a run that was cut short just after a fit
        paths, log_density = chains.draws
    return log_evidence(region, rng, chains.kernel.basins, paths, log_density)


def _other_masses(state: State, target: Target, rng: np.random.Generator) -> list[tuple[float, float]]:
    """The log mass and its error for each basin that was left out: the better of two estimates."""
    basins, found = state.all_basins, []
    for label in range(1, len(basins) if basins else 0):
        assert basins is not None
        basin = basins.each[label]
        again = importance(basins.only(label, target), rng, basin.proposal)
        found.append(min(again, (basin.log_mass, basin.error), key=lambda estimate: estimate[1]))
    return found


def _left_out(basins: Basins | None, shares: Array, target: Target) -> tuple[LeftOut, ...]:
    found = []
    for basin, share in zip(basins.each[1:] if basins else (), shares[1:], strict=True):
        theta = target.coordinates.to_params(basin.pool.points)[0]
        mean = np.average(theta, axis=0, weights=basin.pool.weights)
        sd = np.sqrt(np.average((theta - mean) ** 2, axis=0, weights=basin.pool.weights))
        found.append(LeftOut(float(share), target.coordinates.to_params(basin.peak)[0], mean, sd))
    return tuple(sorted(found, key=lambda mode: -mode.share))


def _modes(basins: Basins, points: Array) -> NDArray[np.intp]:
    """Each point's mode. Chains may have found one inside a basin, so every part of the proposal is tried."""
    rows = run_starts(points)
    distinct, repeats = points[rows], np.diff(rows, append=len(points)).astype(float)
    in_basin = basins.labels(distinct)
    clusters = np.empty(len(rows), dtype=np.intp)
    for label, basin in enumerate(basins.each):
        shares = basin.proposal.shares(distinct[in_basin == label])
        counts = np.bincount(shares.argmax(axis=0), minlength=len(shares))
        is_cluster = (counts >= FEWEST_POINTS + 2 * points.shape[1]) | (counts == counts.max())
        clusters[in_basin == label] = 100 * label + shares[is_cluster].argmax(axis=0)
    clusters = np.unique(clusters, return_inverse=True)[1]
    members = groups(
        [(distinct[clusters == each], repeats[clusters == each]) for each in range(clusters.max() + 1)]
    )
    members.sort(key=lambda group: -repeats[np.isin(clusters, group)].sum())
    modes = np.empty(len(rows), dtype=np.intp)
    for mode, group in enumerate(members):
        modes[np.isin(clusters, group)] = mode
    return np.repeat(modes, repeats.astype(int))


def _peaks(basins: Basins, points: Array, log_density: Array, modes: NDArray[np.intp]) -> Array:
    """Each mode's peak from the search, or its best draw where it is not the chief mode of a basin."""
    points, log_density, modes = np.concatenate(points), log_density.ravel(), modes.ravel()
    best = np.array(
        [np.where(modes == mode, log_density, -np.inf).argmax() for mode in range(modes.max() + 1)]
    )
    peaks, labels = points[best], basins.labels(points[best])
    for label, mode in zip(*np.unique(labels, return_index=True), strict=True):
        if (labels == label).sum() == 1:
            peaks[mode] = basins.each[label].peak
    return peaks
