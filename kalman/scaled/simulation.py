"""The simulation smoother for the shocks of many models at once (Durbin and Koopman 2002)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kalman.filter import run_filter
from kalman.propagation import propagate
from kalman.representation import Start, StateSpace
from kalman.smoother import smooth


@dataclass(frozen=True, eq=False)
class ScaledForm:
    """[y_t; s_t] = intercept + feed s_{t-1} + impact (stderr_t scale_t z_t), with z_t ~ N(0, correlation).

    The last observations may be the first states, and then share their rows. The scales are still to be given.
    """

    feed: np.ndarray  # (draws, m, n)
    intercept: np.ndarray  # (draws, 1, m), or (draws, periods, m)
    impact: np.ndarray  # (draws, m, q)
    stderr: np.ndarray  # (draws, periods, q)
    correlation: np.ndarray  # (draws, q, q)
    mean: np.ndarray  # of s_0: (draws, 1, n)
    variance: np.ndarray  # (draws, n, n)
    diffuse: np.ndarray  # (draws, n, d)
    data: np.ndarray  # (draws, periods, p), with NaN in the same places for all draws
    in_lanes: bool = True  # or else one draw at a time, by the plain filter

    @cached_property
    def _roots(self) -> tuple[np.ndarray, np.ndarray]:
        return _root(self.variance), _root(self.correlation)

    def drawn_shocks(self, scales: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A draw of z (draws, periods, q) given the data and the `scales`, which have the same shape."""
        # Invent a start and shocks, and smooth as if they were the means: the sum is a draw.
        start_root, correlation_root = self._roots
        start = self.mean + rng.standard_normal(self.mean.shape) @ start_root
        invented = rng.standard_normal(scales.shape) @ correlation_root
        stderr = self.stderr * scales
        scores = self._run(stderr, stderr * invented, start)[0]
        return invented + (stderr * scores) @ self.correlation

    def simulated_scores(self, rng: np.random.Generator) -> np.ndarray:
        """The slopes of the log likelihood by the means of z, (draws, periods, q), for data from invented shocks."""
        blank = replace(self, intercept=0 * self.intercept, data=0 * self.data)
        invented = rng.standard_normal(self.stderr.shape) @ self._roots[1]
        return self.stderr * blank._run(self.stderr, self.stderr * invented, 0 * self.mean)[0]

    def log_likelihood(self, scales: np.ndarray) -> np.ndarray:
        """(draws,), up to a term that the scales do not change."""
        return self._run(self.stderr * scales, np.zeros(scales.shape), self.mean)[1]

    def _run(self, stderr: np.ndarray, means: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The scores of the shocks and the log likelihood, given the means of the shocks and of the start."""
        if not self.in_lanes:
            found = [self._plain(draw, stderr[draw], means[draw], start[draw]) for draw in range(len(start))]
            return np.array([scores for scores, _ in found]), np.array([fit for _, fit in found])
        from kalman.scaled.recursions import shock_scores
        from kalman.simd import workspace

        model = self.feed, self.intercept, self.impact, self.correlation, stderr, means
        rest = start, self.variance, self.diffuse, self.data
        arrays = [np.require(array, float, ("C", "W")) for array in (*model, *rest)]
        scores, fits = np.empty(stderr.shape), np.empty((len(stderr), 1, 1))
        workspace.run(shock_scores, False, *arrays, scores, fits)
        return scores, fits[:, 0, 0]

    def _plain(
        self, draw: int, stderr: np.ndarray, means: np.ndarray, start: np.ndarray
    ) -> tuple[np.ndarray, float]:
        (size, states), count = self.feed.shape[1:], self.data.shape[2]
        below = np.eye(size, states, states - size)  # puts the state at the foot of the joint vector
        space = StateSpace(
            transition=self.feed[draw] @ below.T,
            intercept=np.zeros(size),
            impact=self.impact[draw],
            stderr=stderr,
            correlation=self.correlation[draw],
            design=np.eye(count, size),
            noise=np.zeros((count, count)),
            start=Start(below @ start[0], below @ self.variance[draw] @ below.T, below @ self.diffuse[draw]),
            shock_means=means,
        )
        intercepts = np.broadcast_to(self.intercept[draw], (len(stderr), size))
        data = self.data[draw] - propagate(space.transition, intercepts)[:, :count]
        # A shock without variance has a score of no consequence.
        inverse = np.divide(1.0, stderr, out=np.zeros_like(stderr), where=stderr > 0)
        moved = (smooth(space, data).shocks - means) * inverse
        among = space.correlation * (inverse[:, :, None] * inverse[:, None, :] > 0)
        scores = inverse * np.einsum("tij,tj->ti", np.linalg.pinv(among, hermitian=True), moved)
        return scores, float(run_filter(space, data, allow_redundant=True).log_likelihood.sum())


def _root(variances: np.ndarray) -> np.ndarray:
    """The symmetric square roots of variances (draws, n, n), which may be singular."""
    values, vectors = np.linalg.eigh(variances)
    largest = values.max(axis=1, keepdims=True, initial=0.0)
    sizes = np.sqrt(np.where(values > 1e-15 * largest, values, 0.0))
    return (vectors * sizes[:, None]) @ vectors.transpose(0, 2, 1)
