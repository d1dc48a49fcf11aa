"""Jumps between modes, each to the matching point of another mode, fitted to what the chains have seen of both."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

_DRAWS_PER_EFFECTIVE = (
    2.0  # about so many of a chain's draws tell as much of a covariance as one independent draw
)
_LEAST_SHARE = 0.02  # a mode with so much of the mass is not to be missed:
_ENTRIES = 5  # the chains would have entered it so often, and then stay out once in 150 runs


@dataclass(frozen=True, eq=False)
class Jumps:
    """Mode j is about normal, with the mean `means[j]` and the covariance `roots[j]` times its transpose."""

    means: np.ndarray
    roots: np.ndarray

    @cached_property
    def _inverses(self) -> np.ndarray:
        return np.linalg.inv(self.roots)

    @cached_property
    def _log_volumes(self) -> np.ndarray:
        return np.linalg.slogdet(self.roots)[1]

    def _standardised(self, points: np.ndarray) -> np.ndarray:
        """Points (n, size) as each mode sees them, (modes, n, size)."""
        return (points - self.means[:, None]) @ self._inverses.transpose(0, 2, 1)

    def labels(self, points: np.ndarray) -> np.ndarray:
        """The mode in which each of the points (n, size) lies."""
        return ((self._standardised(points) ** 2).sum(axis=2) / 2 + self._log_volumes[:, None]).argmin(axis=0)

    def proposed(self, points: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Points in other modes, and the log Jacobian of each jump; -inf where no jump would lead back."""
        count, here = len(self.means), self.labels(points)
        there = (here + rng.integers(1, count, len(points))) % count
        standard = self._standardised(points)[here, np.arange(len(points))]
        moved = self.means[there] + np.einsum("nij,nj->ni", self.roots[there], standard)
        log_jacobian = self._log_volumes[there] - self._log_volumes[here]
        return moved, np.where(self.labels(moved) == there, log_jacobian, -np.inf)


@dataclass(frozen=True, eq=False)
class Visits:
    """The number of points seen in each mode, their sum (modes, size), and that of their outer products.

    `moves` (modes, modes) counts the iterations that went from each mode to each, since jumps began.
    """

    counts: np.ndarray
    sums: np.ndarray
    products: np.ndarray
    moves: np.ndarray

    @classmethod
    def none(cls, modes: int, size: int) -> Visits:
        shapes = (modes,), (modes, size), (modes, size, size), (modes, modes)
        return cls(*map(np.zeros, shapes))

    def plus(self, points: np.ndarray, labels: np.ndarray, *, with_jumps: bool) -> Visits:
        """With further points (chains, iterations, size), in the modes `labels` (chains, iterations)."""
        each, moves = [points[labels == mode] for mode in range(len(self.counts))], self.moves.copy()
        if with_jumps:
            np.add.at(moves, (labels[:, :-1], labels[:, 1:]), 1)
        return Visits(
            self.counts + [len(some) for some in each],
            self.sums + [some.sum(axis=0) for some in each],
            self.products + [some.T @ some for some in each],
            moves,
        )

    def shortfall(self, labels: np.ndarray) -> float:
        """How many times more draws than those with these `labels` would show whether each lesser mode has mass.

        In balance chains enter a mode as often as they leave it, so one that is slow to leave is slow to find.
        """
        shares = np.bincount(labels.ravel(), minlength=len(self.counts)) / labels.size
        stays = self.moves.sum(axis=1)
        leaving = (stays - self.moves.diagonal() + 1) / (stays + 1)
        entries = labels.size * np.maximum(shares, _LEAST_SHARE) * leaving
        return float(np.delete(_ENTRIES / entries, shares.argmax()).max(initial=0))

    def jumps(self, root: np.ndarray) -> Jumps:
        """`root` is that of a covariance which suits all modes roughly, and steadies each one's own."""
        size, counts, inverse = len(root), self.counts[:, None, None], np.linalg.inv(root)
        means = self.sums / self.counts[:, None]
        squares = self.products - counts * means[:, :, None] * means[:, None, :]
        covariances = (inverse @ squares @ inverse.T + size * np.eye(size)) / (counts + size)

        # A mode takes the shape of the best known, but for differences that noise cannot explain. Noise alone
        # spreads the log eigenvalues by about 2 sqrt(size / draws) (Marchenko and Pastur 1967).
        common = np.linalg.cholesky(covariances[self.counts.argmax()])
        whitener = np.linalg.inv(common)
        ratios, axes = np.linalg.eigh(whitener @ covariances @ whitener.T)
        noise = 2 * np.sqrt(size * _DRAWS_PER_EFFECTIVE * (1 / self.counts + 1 / self.counts.max()))[:, None]
        logs = np.log(ratios) - np.clip(np.log(ratios), -noise, noise)
        return Jumps(means, root @ common @ (axes * np.exp(logs / 2)[:, None]) @ axes.transpose(0, 2, 1))
