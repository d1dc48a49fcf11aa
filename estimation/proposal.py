"""An approximation of a posterior that can be sampled: a mixture of t distributions, warped."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from estimation.coordinates import Array
from estimation.mixture import Mixture
from estimation.mixture_fit import covering, fit_mixture, moments, regular
from estimation.mixture_polish import polished
from estimation.warp import Warp, fit_warp

_LEAST_WEIGHT = 0.03
_MOST_REMOTE = 4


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

    def nudge(self, rng: np.random.Generator, points: Array, step: float) -> tuple[Array, Array]:
        """Points near these, by a move that is reversible for the proposal, and their log density.

        Steps vary around `step`, since no one size suits both the bulk and the corners of a posterior.
        """
        steps = np.minimum(step * np.exp(rng.uniform(-1.3, 0.5, len(points))), 1.0)
        return self._unwarped(self.mixture.nudge(rng, self.warp.forward(points)[0], steps))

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


def fit_proposal(
    paths: Array,
    log_density: Array,
    *,
    weights: Array | None = None,
    earlier: Proposal | None = None,
    apart: NDArray[np.bool_] | None = None,
    splits: int = 1,
) -> Proposal:
    """Fit to the paths (chains, steps, k) of Markov chains, keeping the components of an `earlier` fit.

    `log_density` (chains, steps) is that of the distribution to fit, up to a constant. Without an earlier fit,
    the states marked `apart` (chains * steps,) begin as a component of their own.
    """
    points = paths.reshape(-1, paths.shape[2])
    rows, weights = _distinct(points, np.ones(len(points)) if weights is None else weights.ravel())
    points, log_density, shares = points[rows], log_density.ravel()[rows], np.ones((1, len(rows)))
    if apart is not None:
        shares = 1.0 * np.array([~apart[rows], apart[rows]])
    if earlier is not None:
        shares, remote = _memberships(earlier, points, weights)
        is_near = shares[remote].sum(axis=0) < 0.5
        points, log_density, weights = points[is_near], log_density[is_near], weights[is_near]
        shares = shares[~remote][:, is_near] / shares[~remote][:, is_near].sum(axis=0)
    warp = fit_warp(points, weights)
    warped, log_jacobian = warp.forward(points)
    log_density = log_density - log_jacobian
    mixture = covering(fit_mixture(warped, weights, shares, splits=splits), warped, weights, log_density)
    mixture = polished(mixture, warped, log_density)
    if earlier is not None and remote.any():
        mixture = mixture.joined(_carried(earlier.mixture.part(np.flatnonzero(remote)), earlier.warp, warp))
    return guarded(warp, mixture, *moments(warped, weights))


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


def _carried(mixture: Mixture, old: Warp, new: Warp) -> Mixture:
    """The components under another warp, to first order."""
    centres = old.backward(mixture.means)[0]
    factors = mixture.factors * (new.slopes(centres) / old.slopes(centres))[:, :, None]
    return Mixture(np.zeros(len(centres)), new.forward(centres)[0], factors, mixture.dof)


def run_starts(points: Array) -> NDArray[np.intp]:
    """The first row of each run of repeats among a chain's states (n, k)."""
    return np.flatnonzero(np.append(True, points[1:, 0] != points[:-1, 0]))


def _distinct(points: Array, weights: Array) -> tuple[NDArray[np.intp], Array]:
    """Enough rows to fit to, a run of repeats as one, with weights that add up to their effective number."""
    rows = run_starts(points)
    weights, most = np.add.reduceat(weights, rows), max(3000, 250 * points.shape[1])
    weights = np.minimum(weights, weights.sum() / np.sqrt(len(rows)))  # no stuck point rules the fit
    if len(rows) > 1.5 * most:
        weights = np.diff(np.floor(np.cumsum(weights) * (most / weights.sum())), prepend=0)
    useful = weights > 1e-6 * weights.max()
    return rows[useful], weights[useful] * weights.sum() / (weights @ weights)
