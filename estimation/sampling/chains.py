"""Markov chains whose draws are kept, and when to look at them."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from estimation.coordinates import Array
from estimation.diagnostics import diagnose, effective_size, rough_shortfall, sd_errors, split
from estimation.proposal.basins import Basins
from estimation.proposal.mixture_fit import moments, regular
from estimation.proposal.pool import Pool, even_rows
from estimation.sampling.kernels.adaptive import Adaptive
from estimation.sampling.kernels.ensemble import Ensemble
from estimation.sampling.kernels.metropolis import Metropolis
from estimation.sampling.warm_up import explored, scouts_in
from estimation.target import Target

Kernel = Adaptive | Metropolis | Ensemble

_BLOCK = 3072  # evaluations between chances to save
_SHORTEST = 16
NOTABLE_SHARE = 0.01  # a mode with more must be sampled in its share before the run has converged
_LEAST_SHARE = 0.001  # and so must one with more than this, if it lies far from the rest
_SHARE_PRECISION = 0.2  # the largest standard error of such a share, relative to it
_SD_PRECISION = 0.06  # and the largest that any mode's share may give a parameter's standard deviation
_WHOLE_SD_PRECISION = (
    0.08  # from all causes, such as a long tail: an error of a fifth is then one in a hundred
)
_MOST_FOR_SD = 2.0  # times the effective size asked for, beyond which no chain is lengthened for a long tail
_ENOUGH_VISITS = 20  # after which the chains know a mode's share better than its scouts did


@dataclass(frozen=True, eq=False)
class Chains:
    """Every `thinning`-th state of each chain, (chains, length + 1, k), from the one that it began at.

    The kernel was last fitted after `fits[-1]` draws. The first `skipped` draws are not counted, for the kernel
    was poor then. The chains are next looked at when they hold `due` draws each. At the last look they seemed
    to need `shortfall` times their length, which is 0 once they have converged.
    """

    kernel: Kernel
    paths: Array
    log_density: Array
    due: int
    thinning: int = 1
    shortfall: float = np.inf
    fits: tuple[int, ...] = (0,)
    skipped: int = 0

    @property
    def length(self) -> int:
        return self.paths.shape[1] - 1

    @property
    def draws(self) -> tuple[Array, Array]:
        """The points (chains, draws, k) that count, and their log densities."""
        return self.paths[:, 1 + self.skipped :], self.log_density[:, 1 + self.skipped :]

    @property
    def since_fit(self) -> tuple[Array, Array]:
        """Those that the kernel was not fitted to."""
        return self.paths[:, 1 + self.fits[-1] :], self.log_density[:, 1 + self.fits[-1] :]


def started(kernel: Kernel, target: Target, *, ess: float) -> Chains:
    """Chains that begin far apart, and in every notable mode, so that a failure to cross between them shows."""
    basins, count = kernel.basins, kernel.chains(target.size)
    weights = np.where(basins.shares > NOTABLE_SHARE, np.maximum(basins.shares, 1.5 / count), 0)
    labels, counts = np.unique(even_rows(weights, count), return_counts=True)
    pools = [basins.each[label].pool for label in labels]
    points = np.concatenate(
        [pool.points[even_rows(pool.weights, some)] for pool, some in zip(pools, counts, strict=True)]
    )
    values = target(points)
    points[values == -np.inf], values[values == -np.inf] = points[values.argmax()], values.max()
    due = max(int(min(4 * ess, 1.5 * _BLOCK) / kernel.cost(target) / count), _SHORTEST)
    return Chains(kernel, points[:, None], values[:, None], due)


def extended(chains: Chains, target: Target, rng: np.random.Generator, *, budget: int) -> Chains:
    """The chains after one more block of about `budget` evaluations at most."""
    thinning = chains.thinning
    cost = len(chains.paths) * thinning * chains.kernel.cost(target)
    draws = max(
        min(chains.due - chains.length, int(min(_BLOCK, budget) / cost)), _SHORTEST - chains.length, 1
    )
    present = chains.paths[:, -1], chains.log_density[:, -1]
    paths, log_density, kernel = chains.kernel.advance(target, rng, *present, draws * thinning)
    return replace(
        chains,
        kernel=kernel,
        paths=np.concatenate([chains.paths, paths[:, thinning - 1 :: thinning]], axis=1),
        log_density=np.concatenate([chains.log_density, log_density[:, thinning - 1 :: thinning]], axis=1),
    )


def inspected(chains: Chains, target: Target, *, ess: float, r_hat: float) -> Chains:
    """The chains with a new `shortfall` and `due`; thinned by half if they have grown long."""
    if chains.length > 2048 and chains.length * len(chains.paths) > max(32_768, 32 * ess):
        chains = _halved(chains)
    # Draws from before a refit count too, unless the rest do better without them.
    starts = [
        fit
        for fit in chains.fits
        if chains.skipped <= fit <= min(0.6 * chains.length, chains.length - _SHORTEST)
    ]
    needs = {
        start: rough_shortfall(chains.paths[:, 1 + start :].transpose(2, 0, 1), ess=ess, r_hat=r_hat)
        for start in {chains.skipped, *starts[-2:]}
    }
    skipped = min(sorted(needs), key=lambda start: needs[start] * (1 if start == chains.skipped else 1.2))
    chains, shortfall = replace(chains, skipped=skipped), needs[skipped]
    if shortfall < 1.1:
        points = chains.draws[0]
        theta = target.coordinates.to_params(points)[0].transpose(2, 0, 1)
        found = diagnose(theta)
        shortfall = max((found.r_hat.max() - 1) / (r_hat - 1), ess / max(found.least_ess, 1))
        if found.meet(ess=ess, r_hat=r_hat):
            of_shares = share_shortfall(chains.kernel.basins, points)
            of_spreads = min(_sd_shortfall(theta, target), _MOST_FOR_SD * ess / found.least_ess)
            # A run that asks for few draws asks as little of these.
            shortfall = max(of_shares, of_spreads) * min(ess / 1000, 1)
            if shortfall <= 1:
                return replace(chains, shortfall=0.0)
    more = (chains.length - skipped) * np.clip(shortfall**0.7 - 1, 0.12, 0.7)
    return replace(chains, shortfall=float(shortfall), due=chains.length + max(int(more), 1))


def _sd_shortfall(theta: Array, target: Target) -> float:
    """How many times longer the chains must be to have settled the standard deviations of draws (k, chains, n).

    Where a prior has no variance the posterior may have none, and no length would do.
    """
    has_variance = [np.isfinite(prior.sd) for prior in target.prior.priors]
    return float(sd_errors(theta)[0][has_variance].max(initial=0) / _WHOLE_SD_PRECISION) ** 2


def share_shortfall(basins: Basins, paths: Array) -> float:
    """How many times longer the chains must be to have settled the share of every notable mode."""
    if len(basins) == 1:
        return 0.0
    labels = basins.labels(np.concatenate(paths)).reshape(paths.shape[:2])
    worst, least_shares = 0.0, _least_notable(basins)
    for label, basin in enumerate(basins.each):
        inside = labels == label
        share, visits = inside.mean(), (inside[:, 1:] & ~inside[:, :-1]).sum()
        expected = basins.shares[label] * np.exp(-2 * min(basin.error, 0.5))
        if least_shares[label] < share < 0.5:
            # The part of some parameter's variance that is owed to this mode.
            owed = 1 - 1 / (1 + share * _remoteness(basins, label))
            precision = min(2 * _SD_PRECISION / owed, _SHARE_PRECISION if share > NOTABLE_SHARE else np.inf)
            size = max(effective_size(split(1.0 * inside[None]))[0], 1)
            worst = max(worst, (1 - share) / (share * size) / precision**2)
        if expected > max(least_shares[label], 2 * share):
            worst = max(worst, _ENOUGH_VISITS / (visits + 1))
    return float(worst)


def _remoteness(basins: Basins, label: int) -> float:
    """The largest squared gap of any parameter between a basin and the heaviest, in that one's variances."""
    main, other = (
        moments(basin.pool.points, basin.pool.weights) for basin in (basins.each[0], basins.each[label])
    )
    return float(((other[0] - main[0]) ** 2 / np.diag(regular(main[1]))).max()) + 1e-9


def _least_notable(basins: Basins) -> Array:
    """The share from which each basin matters. A light one does if it lies far enough to widen a parameter."""
    remoteness = np.array([_remoteness(basins, label) for label in range(len(basins))])
    return np.clip(0.2 / remoteness, _LEAST_SHARE, NOTABLE_SHARE)


def refitted(chains: Chains, target: Target, rng: np.random.Generator) -> Chains:
    """The same chains, with each basin fitted again if they have added much to what was known of it."""
    kernel = chains.kernel
    assert isinstance(kernel, Adaptive)
    paths, log_density = chains.since_fit
    points, values = np.concatenate(paths), log_density.ravel()
    labels, basins = kernel.basins.labels(points), list(kernel.basins.each)
    news = [Pool.of(points[labels == label], values[labels == label]) for label in range(len(basins))]
    if sum(pool.worth for pool in news) < 0.6 * sum(basin.pool.worth for basin in basins[:1]):
        return chains
    least_shares = _least_notable(kernel.basins)
    for label, (basin, new) in enumerate(zip(kernel.basins.each, news, strict=True)):
        share, pool = kernel.basins.shares[label], basin.pool.joined(new)
        basins[label] = replace(basin, pool=pool)
        if new.worth > 0.3 * basin.pool.worth:
            basins[label] = basin.fitted(pool, target, splits=2)
        elif share > least_shares[label] / 2:  # chains come here too seldom to teach us much, so send scouts
            region = kernel.basins.only(label, target)
            scouts = replace(scouts_in(basins[label], region), rounds=2 + len(chains.fits))
            basins[label] = explored(scouts, region, rng, share=share).basin
    return replace(
        chains, kernel=kernel.with_basins(Basins(tuple(basins))), fits=(*chains.fits, chains.length)
    )


def _halved(chains: Chains) -> Chains:
    kept = slice(chains.length % 2, None, 2)
    return replace(
        chains,
        paths=chains.paths[:, kept],
        log_density=chains.log_density[:, kept],
        thinning=2 * chains.thinning,
        fits=tuple(fit // 2 for fit in chains.fits),
        skipped=chains.skipped // 2,
    )
