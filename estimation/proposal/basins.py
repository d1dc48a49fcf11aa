"""A posterior as a sum of basins, one for each mode, each with approximations of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import softmax

from estimation.coordinates import Array
from estimation.proposal.metric import Metric, fit_metric
from estimation.proposal.pool import Pool
from estimation.proposal.warped_mixture import Proposal, around, fit_proposal
from estimation.target import Target

_FIRST_STEP = 0.5  # of a Hamiltonian move, in the metric's units
_TAIL_FAVOUR = 0.6  # the power of an importance weight by which a point in a thin tail counts more


@dataclass(frozen=True, eq=False)
class Basin:
    """The region around one `peak`: draws from it, two fits to them, and the log of its mass.

    `step` is the tuned size of a Hamiltonian step there, and `error` the standard error of `log_mass`.
    """

    peak: Array
    pool: Pool
    proposal: Proposal
    metric: Metric
    log_mass: float
    error: float = np.inf
    step: float = _FIRST_STEP

    @classmethod
    def normal(cls, peak: Array, covariance: Array, log_mass: float) -> Basin:
        """Laplace's approximation, before there are draws."""
        empty = Pool.of(np.empty((0, len(peak))), np.empty(0))
        return cls(peak, empty, around(peak, covariance), Metric.normal(peak, covariance), log_mass)

    def fitted(self, pool: Pool, target: Target, *, splits: int, afresh: bool = False) -> Basin:
        """With both approximations fitted to this pool; the mixture grows by up to `splits` components."""
        weights = pool.weights
        if not afresh:
            # Too thin a tail costs much more than too thick a one, so where the last fit was thin counts more.
            excess = pool.log_density - self.proposal.log_density(pool.points)
            weights = weights * np.exp(_TAIL_FAVOUR * np.clip(excess - np.median(excess) - 1, 0, 4))
        earlier = None if afresh else self.proposal
        metric = fit_metric(pool, target)
        proposal = fit_proposal(replace(pool, weights=weights), earlier=earlier, splits=splits, guide=metric)
        return replace(self, pool=pool, proposal=proposal, metric=metric)


@dataclass(frozen=True, eq=False)
class Basins:
    """A proposal for the whole posterior.

    It gives each basin the square root of its mass, because small modes take longest to settle their share.
    """

    each: tuple[Basin, ...]

    def __len__(self) -> int:
        return len(self.each)

    @cached_property
    def shares(self) -> Array:
        """Each basin's estimated share of the mass."""
        return softmax([basin.log_mass for basin in self.each])

    @cached_property
    def weights(self) -> Array:
        return softmax([basin.log_mass / 2 for basin in self.each])

    def log_parts(self, points: Array) -> Array:
        """The log of each basin's weight times its proposal's density, (basins, n)."""
        parts = np.array([basin.proposal.log_density(points) for basin in self.each])
        return parts + np.log(self.weights)[:, None]

    def log_density(self, points: Array) -> Array:
        return np.logaddexp.reduce(self.log_parts(points), axis=0)

    def labels(self, points: Array) -> NDArray[np.intp]:
        """The basin in which each point lies."""
        return self.log_parts(points).argmax(axis=0) if len(self) > 1 else np.zeros(len(points), np.intp)

    def only(self, label: int, target: Target) -> Target:
        """The part of the posterior that lies in one basin."""
        return target.where(lambda points: self.labels(points) == label) if len(self) > 1 else target

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Independent points (count, k) and their log density."""
        if len(self) == 1:
            return self.each[0].proposal.sample(rng, count)
        counts = rng.multinomial(count, self.weights)
        parts = [basin.proposal.sample(rng, some)[0] for basin, some in zip(self.each, counts, strict=True)]
        points = rng.permutation(np.concatenate(parts))
        return points, self.log_density(points)
