"""An approximation of a posterior that can be sampled: a mixture of t distributions, warped."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from estimation.coordinates import Array
from estimation.proposal.metric import Metric, symmetric_power
from estimation.proposal.mixture import Mixture
from estimation.proposal.mixture_fit import covering, fit_mixture, moments, regular
from estimation.proposal.mixture_polish import polished
from estimation.proposal.pool import Pool
from estimation.proposal.warp import Warp, fit_warp

_LEAST_WEIGHT = 0.03
_MOST_REMOTE = 4
_GUIDE_WORTH = 30  # draws a parameter that a fit to gradients counts for
_VARIANCE_WORTH = 50  # and the draws that it counts for in a single variance


@dataclass(frozen=True, eq=False)
class Proposal:
    """The last component of `mixture` is a wide, heavy-tailed guard against tails that the fit missed."""

    warp: Warp
    mixture: Mixture

    def log_density(self, points: Array) -> Array:
        warped, log_jacobian = self.warp.forward(points)
        return self.mixture.log_density(warped) + log_jacobian

    def sample(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Independent points (count, k) and their log density."""
        return self._unwarped(self.mixture.sample(rng, count))

    def crank_nicolson(self, rng: np.random.Generator, points: Array, step: float) -> tuple[Array, Array]:
        """Points near these, by a move that is reversible for the proposal, and their log density.

        Steps vary around `step`, since no one size suits both the bulk and the corners of a posterior.
        """
        steps = np.minimum(step * np.exp(rng.uniform(-1.3, 0.5, len(points))), 1.0)
        return self._unwarped(self.mixture.crank_nicolson(rng, self.warp.forward(points)[0], steps))

    def shares(self, points: Array) -> Array:
        """Each point's shares (m, n) in the components other than the guard."""
        mixture = self.mixture.part(np.arange(len(self.mixture.weights) - 1))
        return mixture.shares(mixture.distances(self.warp.forward(points)[0]))

    def _unwarped(self, warped: Array) -> tuple[Array, Array]:
        points, log_jacobian = self.warp.backward(warped)
        return points, self.mixture.log_density(warped) + log_jacobian


def guarded(warp: Warp, mixture: Mixture, mean: Array, covariance: Array) -> Proposal:
    """The proposal with a guard around this mean and covariance of the warped points."""
    factor = np.linalg.cholesky(1.2 * regular(covariance)).astype(float)
    mixture = mixture.joined(Mixture(np.zeros(1), mean[None], factor[None], np.array([3.0])))
    weights = np.maximum(mixture.weights, _LEAST_WEIGHT)
    return Proposal(warp, replace(mixture, weights=weights / weights.sum()))


def around(mean: Array, covariance: Array) -> Proposal:
    """A t distribution with about this mean and covariance."""
    size = len(mean)
    mixture = Mixture(
        np.ones(1), mean[None], np.linalg.cholesky(covariance).astype(float)[None], np.array([12.0])
    )
    return guarded(Warp(np.zeros(size), np.ones(size), np.zeros(size)), mixture, mean, covariance)


def fit_proposal(
    pool: Pool, *, earlier: Proposal | None = None, splits: int = 1, guide: Metric | None = None
) -> Proposal:
    """Fit to a pool, keeping the components of an `earlier` fit and adding up to `splits` more.

    A `guide` lends its warp, and steadies the mean and correlations of a small pool.
    """
    worth, pool = pool.worth, _evened(pool)
    points, log_density, weights = pool.points, pool.log_density, pool.weights
    shares = np.ones((1, len(points)))
    if earlier is not None:
        shares, remote = _memberships(earlier, points, weights)
        is_near = shares[remote].sum(axis=0) < 0.5
        points, log_density, weights = points[is_near], log_density[is_near], weights[is_near]
        shares = shares[~remote][:, is_near] / shares[~remote][:, is_near].sum(axis=0)
    warp = fit_warp(points, weights) if guide is None else guide.warp
    warped, log_jacobian = warp.forward(points)
    log_density = log_density - log_jacobian
    steady = warped if guide is None else _steadied(warped, weights, worth, guide)
    mixture = fit_mixture(steady, weights, shares, splits=splits)
    mixture = covering(mixture, steady, weights, lambda fit: log_density - fit.log_density(warped))
    mixture = polished(mixture, warped, log_density)
    if earlier is not None and remote.any():
        mixture = mixture.joined(_rewarped(earlier.mixture.part(np.flatnonzero(remote)), earlier.warp, warp))
    return guarded(warp, mixture, *moments(warped, weights))


def _steadied(warped: Array, weights: Array, worth: float, guide: Metric) -> Array:
    """The points, moved linearly so that their mean and covariance lie nearer to the guide's.

    With few draws in many dimensions a covariance is mostly noise, which a fit to gradients is spared.
    """
    mean, covariance = moments(warped, weights)
    guided = guide.factor @ guide.factor
    # The guide is too narrow where a tail is long. Single variances are soon known well enough to mend that.
    stretch = (np.diag(covariance) / np.diag(guided)) ** (0.5 * worth / (worth + _VARIANCE_WORTH))
    trust = worth / (worth + _GUIDE_WORTH * len(mean))
    wanted = trust * covariance + (1 - trust) * guided * np.outer(stretch, stretch)
    change = symmetric_power(regular(covariance), -0.5) @ symmetric_power(wanted, 0.5)
    return guide.mean + trust * (mean - guide.mean) + (warped - mean) @ change


def _memberships(earlier: Proposal, points: Array, weights: Array) -> tuple[Array, NDArray[np.bool_]]:
    """Each point's shares (m, n) in the components, and which of those are remote.

    A remote component lies apart from the rest and has too few points to be fitted again. It is kept as it
    is, for it may be a minor mode that the particles visit too seldom to describe.
    """
    mixture = earlier.mixture.part(np.arange(len(earlier.mixture.weights) - 1))
    shares = earlier.shares(points) + 1e-12
    counts = shares @ weights
    is_starved = counts < min(2 * points.shape[1], counts.max() / 10)
    is_apart = mixture.distances(mixture.means)[~is_starved].min(axis=0) > 16 + 2 * points.shape[1]
    remote = is_starved & is_apart
    return shares, remote & (np.cumsum(remote) <= _MOST_REMOTE)


def _rewarped(mixture: Mixture, old: Warp, new: Warp) -> Mixture:
    """The components under another warp, to first order."""
    centres = old.backward(mixture.means)[0]
    factors = mixture.factors * (new.slopes(centres) / old.slopes(centres))[:, :, None]
    return Mixture(np.zeros(len(centres)), new.forward(centres)[0], factors, mixture.dof)


def _evened(pool: Pool) -> Pool:
    """Enough points to fit to, with weights that add up to their effective number."""
    cap = pool.worth / np.sqrt(len(pool.points))  # no stuck point rules the fit
    pool = replace(pool, weights=np.minimum(pool.weights, cap)).thinned(max(3000, 200 * pool.points.shape[1]))
    pool = pool.part(pool.weights > 1e-6 * pool.weights.max())
    return pool.scaled(pool.worth / float(pool.weights @ pool.weights))
