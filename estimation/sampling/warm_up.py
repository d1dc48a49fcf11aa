"""Before any draw is kept: scouts explore each basin by itself, so that it can be fitted and weighed."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp, softmax

from estimation.coordinates import Array
from estimation.evidence import bridge
from estimation.modes.climbing import Peak
from estimation.modes.search import log_mass
from estimation.modes.valleys import groups
from estimation.proposal.basins import Basin, Basins
from estimation.proposal.pool import Pool, even_rows
from estimation.sampling.kernels.adaptive import Adaptive
from estimation.target import Target

_WALKERS = 16
_MOST_ROUNDS = 10
_NEGLIGIBLE = 7.0  # in log mass below the heaviest basin: less than a draw in a thousand
_FIRST_EFFORT = 50  # evaluations a parameter in a basin's first rounds
_GROWTH = 1.3  # of the effort from round to round, after the second
_LEAST_STEPS = 9


@dataclass(frozen=True, eq=False)
class Scouts:
    """The walkers (n, k) of one basin, which is their kernel's only one, and their log densities (n,)."""

    kernel: Adaptive
    points: Array
    log_density: Array
    rounds: int = 0
    is_settled: bool = False

    @property
    def basin(self) -> Basin:
        return self.kernel.basins.each[0]


@dataclass(frozen=True, eq=False)
class WarmUp:
    """Each basin's scouts, those of the heaviest first."""

    scouts: tuple[Scouts, ...]

    @property
    def basins(self) -> Basins:
        return Basins(tuple(each.basin for each in self.scouts))

    @property
    def is_over(self) -> bool:
        return all(each.is_settled or each.rounds >= _MOST_ROUNDS for each in self.scouts)


def begun(
    peaks: Sequence[Peak],
    target: Target,
    rng: np.random.Generator,
    known: Callable[[Basins, int], Pool | None] = lambda basins, label: None,
) -> WarmUp:
    """Scouts around each peak. `known` gives a basin's draws from earlier work, if there are any."""
    basins = Basins(tuple(Basin.normal(peak.point, peak.spread, log_mass(peak)) for peak in peaks))
    scouts = []
    for label, basin in enumerate(basins.each):
        region, pool = basins.only(label, target), known(basins, label)
        if pool is None or pool.worth < 2 * target.size + 10:
            scouts.append(Scouts(Adaptive.tuned(Basins((basin,)), target), *_near_peak(basin, region, rng)))
        else:
            basin = basin.fitted(pool, target, splits=3, afresh=True)
            scouts.append(scouts_in(basin, region))
    return WarmUp(tuple(scouts))


def scouts_in(basin: Basin, region: Target) -> Scouts:
    """Scouts from a basin's own pool."""
    points = basin.pool.points[even_rows(basin.pool.weights, _WALKERS)]
    values = region(points)
    # The basin's border may have moved past some of them.
    points[values == -np.inf], values[values == -np.inf] = points[values.argmax()], values.max()
    alone = Basins((basin,))
    return Scouts(Adaptive.tuned(alone, region).with_basins(alone), points, values, rounds=1)


def advanced(warm_up: WarmUp, target: Target, rng: np.random.Generator) -> WarmUp:
    """One more round for every basin that needs it. Basins then merge, or are dropped for want of mass."""
    basins, scouts = warm_up.basins, list(warm_up.scouts)
    for label, each in enumerate(scouts):
        if not each.is_settled and each.rounds < _MOST_ROUNDS:
            scouts[label] = explored(each, basins.only(label, target), rng, share=basins.shares[label])
    most = max(each.basin.log_mass for each in scouts)
    scouts = [
        each for each in scouts if each.basin.log_mass + 3 * min(each.basin.error, 1) > most - _NEGLIGIBLE
    ]
    pools = [
        each.basin.pool.scaled(np.exp(each.basin.log_mass - most) / each.basin.pool.worth) for each in scouts
    ]
    members = groups([(pool.points, pool.weights) for pool in pools])
    scouts = [_merged([scouts[label] for label in group], target) for group in members]
    return WarmUp(tuple(sorted(scouts, key=lambda each: -each.basin.log_mass)))


def explored(scouts: Scouts, region: Target, rng: np.random.Generator, *, share: float) -> Scouts:
    """The scouts after a round in their `region`, with the basin fitted and weighed again."""
    kernel, size = replace(scouts.kernel, ahead=()), region.size
    effort = _FIRST_EFFORT * max(size, 12) * _GROWTH ** max(scouts.rounds - 1, 0)
    paths, values, kernel = _walked(kernel, scouts, region, rng, effort)
    basin, third = kernel.basins.each[0], paths.shape[1] // 3
    # Walkers that still drift have not yet reached the bulk of the mass.
    is_first = scouts.rounds == 0
    before = values[:, third : 2 * third] if is_first else values[:, :third]
    change = values[:, -third:].mean(axis=1) - before.mean(axis=1)
    drifts = abs(change.mean()) > 3.5 * change.std() / np.sqrt(len(change)) + 0.1 * np.sqrt(size)
    recent = slice(third if is_first or drifts else 0, None)
    pool = Pool.of(paths[:, recent], values[:, recent])
    basin = _weighed(basin, paths[:, recent], values[:, recent], kernel.proposed)
    pool = pool.joined(basin.pool.scaled(0.1 if drifts else 1.0))
    if len(pool.points) > 1.5 * size + 4:
        basin = basin.fitted(pool, region, splits=int(pool.worth > 10 * size), afresh=is_first)
    basin = replace(basin, pool=pool)
    is_enough = pool.worth > (1 + 2 * np.sqrt(share)) * size + 20
    kernel = kernel.with_basins(Basins((basin,)))
    return Scouts(kernel, paths[:, -1], values[:, -1], scouts.rounds + 1, bool(is_enough and not drifts))


def _walked(
    kernel: Adaptive, scouts: Scouts, region: Target, rng: np.random.Generator, effort: float
) -> tuple[Array, Array, Adaptive]:
    """The walkers' states for about `effort` evaluations, in short blocks so that the kernel can tune itself."""
    paths, values, goal = scouts.points[:, None], scouts.log_density[:, None], region.evaluations + effort
    # However dear the moves, a round must give enough points to fit a covariance to.
    while region.evaluations < goal or paths.shape[1] <= max(_LEAST_STEPS, 3 * region.size // _WALKERS):
        steps = int(np.clip(effort / 4 / _WALKERS / kernel.cost(region), 3, paths.shape[1] + 5))
        more_paths, more_values, kernel = kernel.advance(region, rng, paths[:, -1], values[:, -1], steps)
        paths, values = np.hstack([paths, more_paths]), np.hstack([values, more_values])
    return paths[:, 1:], values[:, 1:], kernel


def _near_peak(basin: Basin, region: Target, rng: np.random.Generator) -> tuple[Array, Array]:
    """The better half of some draws from Laplace's approximation, drawn in toward the peak where none will do."""
    normal = rng.standard_normal((2 * _WALKERS, region.size))
    points = basin.metric.backward(normal)[0]
    values = region(points)
    for shrinkage in (0.5, 0.1, 0.0):
        poor = ~(values > region(basin.peak[None])[0] - 2 * region.size - 10)
        if poor.sum() <= _WALKERS:
            break
        points[poor] = basin.metric.backward(shrinkage * normal[poor])[0]
        values[poor] = region(points[poor])
    best = np.argsort(-values, kind="stable")[:_WALKERS]
    return points[best], values[best]


def _weighed(basin: Basin, paths: Array, log_density: Array, proposed: Array) -> Basin:
    """With the mass that bridges these states and the independent draws made beside them."""
    log_proposal = basin.proposal.log_density(np.concatenate(paths)).reshape(log_density.shape)
    mass, error = bridge(log_density - log_proposal, proposed)
    if not np.isfinite(mass + error):
        return basin
    # The last estimate counts too, with its error doubled, since the walkers may have come further since.
    trust = 1 / (1 + (error / (2 * basin.error)) ** 2)
    return replace(basin, log_mass=trust * mass + (1 - trust) * basin.log_mass, error=error * trust**0.5)


def _merged(members: list[Scouts], target: Target) -> Scouts:
    if len(members) == 1:
        return members[0]
    basins = sorted((each.basin for each in members), key=lambda basin: -basin.log_mass)
    masses = np.array([basin.log_mass for basin in basins])
    shares = softmax(masses)
    worth = 1 / sum(share**2 / basin.pool.worth for share, basin in zip(shares, basins, strict=True))
    pools = [
        basin.pool.scaled(worth * share / basin.pool.worth)
        for share, basin in zip(shares, basins, strict=True)
    ]
    whole = replace(basins[0], log_mass=float(logsumexp(masses)))
    scouts = scouts_in(whole.fitted(Pool.of_all(pools), target, splits=len(members), afresh=True), target)
    # The heaviest member's tuning still holds.
    heaviest = max(members, key=lambda each: each.basin.log_mass)
    kernel = heaviest.kernel.with_basins(scouts.kernel.basins)
    return replace(scouts, kernel=kernel, is_settled=all(each.is_settled for each in members))
