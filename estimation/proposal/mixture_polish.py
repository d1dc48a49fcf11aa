"""Move a mixture toward a known log density, by least squares.

Moments of a few thousand draws are noisy in many dimensions. The density's values at the same draws say
much more: a normal density is determined exactly by as many values as it has parameters.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from estimation.coordinates import Array
from estimation.proposal.mixture import Mixture

_RIDGE = 0.2
_ITERATIONS = 8
_LARGEST_CHANGE = 0.7  # of a log variance or a log weight


def polished(mixture: Mixture, points: Array, log_density: Array) -> Mixture:
    """A Gauss-Newton step that lowers the variance of log_density - log mixture over the points (n, k).

    The unknowns are a symmetric matrix C for each component, which adds v'Cv / 2 to the log of a normal
    component's density, with v the whitened point followed by a 1.
    """
    white, size = mixture.whitened(points), points.shape[1]
    distances, dof = np.einsum("mnk,mnk->mn", white, white), mixture.dof[:, None]
    shares = mixture.shares(distances)
    pull = shares * (dof + size) / (dof + distances)
    errors = log_density - np.logaddexp.reduce(mixture.log_parts(distances), axis=0)
    errors -= np.median(errors)
    spread = 1.5 * np.median(np.abs(errors))
    residuals = np.clip(errors, -3 * spread, 6 * spread)
    vectors = np.concatenate([white, np.ones_like(white[..., :1])], axis=2)
    identity = np.diag(np.append(np.ones(size), 0))
    counts = shares.sum(axis=1)[:, None, None] + size

    def correlated(values: Array) -> Array:
        values = values - values.mean()
        outer = (vectors * (pull * values)[..., None]).transpose(0, 2, 1) @ vectors
        return (outer - (shares @ values)[:, None, None] * identity) / 2

    def normal_equations(change: Array) -> Array:
        forms = np.einsum("mnk,mnk->mn", vectors @ change, vectors)
        effect = (pull * forms - shares * np.einsum("mij,ij->m", change, identity)[:, None]).sum(axis=0) / 2
        return correlated(effect) + (_RIDGE * spread**2 * counts + size) * change

    moved = _changed(mixture, _conjugate_gradients(normal_equations, correlated(residuals), counts))
    return moved if np.var(log_density - moved.log_density(points)) < errors.var() else mixture


def _changed(mixture: Mixture, change: Array) -> Mixture:
    bends, axes = np.linalg.eigh(change[:, :-1, :-1])
    growth = np.exp(np.clip(bends, -_LARGEST_CHANGE, _LARGEST_CHANGE))
    weights = mixture.weights * np.exp(np.clip(change[:, -1, -1] / 2, -_LARGEST_CHANGE, _LARGEST_CHANGE))
    return replace(
        mixture,
        weights=weights / weights.sum(),
        means=mixture.means + (mixture.factors @ change[:, :-1, -1:])[..., 0],
        factors=mixture.factors @ np.linalg.cholesky((axes * growth[:, None]) @ axes.transpose(0, 2, 1)),
    )


def _conjugate_gradients(operator: Callable[[Array], Array], right: Array, diagonal: Array) -> Array:
    """A few preconditioned steps; importing scipy.sparse.linalg would take longer than all of a run's."""
    solution, direction = np.zeros_like(right), right / diagonal
    size = first = np.vdot(right, direction)
    for _ in range(_ITERATIONS):
        if not size > 1e-4 * first:
            break
        image = operator(direction)
        length = size / np.vdot(direction, image)
        solution, right = solution + length * direction, right - length * image
        before, size = size, np.vdot(right, right / diagonal)
        direction = right / diagonal + size / before * direction
    return solution
