"""The exact Kalman filter: missing values anywhere, dated variances and a diffuse start."""

from dataclasses import dataclass

import numpy as np

from kalman.recursions import DIFFUSE, FAINT, REGULAR, SINGULAR, mean_pass, variance_pass
from kalman.representation import SingularError, Start, StateSpace
from kalman.start import leakage, split_roots

CONTRADICTION = 1e-5  # how far an observation that the others imply may be from what they imply


@dataclass(frozen=True, eq=False)
class Filtered:
    log_likelihood: np.ndarray  # (periods,)
    means: np.ndarray  # (periods, n): the state given the data up to each period
    end: Start  # its distribution in the last period
    squared_errors: (
        np.ndarray
    )  # (periods, p): in units of their variances; NaN if missing, diffuse or implied
    fixes_level: np.ndarray  # (periods, p): whether the observation pins down a diffuse direction


def run_filter(space: StateSpace, data: np.ndarray, *, allow_redundant: bool = False) -> Filtered:
    """Filter `data`, (periods, p) with NaN for what is missing.

    An observation with no prediction variance has no density, and raises `SingularError`. With
    `allow_redundant` it is left out if it agrees with its prediction.
    """
    forward = ForwardPass(space, data[..., None])
    forward.refuse_singular(allow_redundant)
    used = (forward.kinds == REGULAR) | (forward.kinds == DIFFUSE)
    squares = np.where(forward.kinds == REGULAR, forward.errors[..., 0], 0.0) ** 2
    terms = used * (np.log(2 * np.pi * forward.sizes) + squares / forward.sizes)
    means, end = forward.means[:, : len(space.transition)], forward.end(space.start)
    squared_errors = np.where(forward.kinds == REGULAR, squares / forward.sizes, np.nan)
    return Filtered(-0.5 * terms.sum(axis=1), means, end, squared_errors, forward.kinds == DIFFUSE)


def faint_share(space: StateSpace) -> float:
    """The share of the diffuse variance below which a series does not count as having any."""
    if not space.start.diffuse.size:
        return FAINT
    # The start may be the end of an earlier part, and hold only some of the unit roots.
    return max(FAINT, leakage(space.transition, split_roots(space.transition)))


class ForwardPass:
    """Gains and prediction errors for data (periods, p, sets). Measurement errors become extra states."""

    def __init__(self, space: StateSpace, data: np.ndarray) -> None:
        periods, count, sets = data.shape
        noisy = np.flatnonzero(np.diag(space.noise))
        self.data, self.extra = data, len(noisy)
        self.transition = self._widened(space.transition, axes=2)
        self.impact = self._widened(space.impact)
        self.design = np.hstack([space.design, np.eye(count)[:, noisy]]).astype(float, order="C")
        self.stderr = space.dated_stderr(periods)
        innovations, regime = self._innovations(space, noisy)

        size, states = len(self.transition), np.flatnonzero(self.transition.any(axis=0))
        feed = np.ascontiguousarray(self.transition[:, states])
        self.kinds, self.sizes = np.zeros((periods, count), dtype=np.int64), np.ones((periods, count))
        self.gains, self.corrections = np.zeros((periods, count, size)), np.zeros((periods, count, size))
        self.variance, self.diffuse = variance_pass(
            feed, states, innovations, regime, self.design,
            np.ascontiguousarray(~np.isnan(data[..., 0])),
            self._widened(space.start.variance, axes=2), self._widened(space.start.diffuse),
            faint_share(space),
            self.kinds, self.sizes, self.gains, self.corrections,
        )  # fmt: skip
        self.errors, self.means = np.array(data, dtype=float, order="C"), np.empty((periods, size))
        mean = np.repeat(self._widened(space.start.mean)[:, None], sets, axis=1)
        intercepts = self._widened(space.intercept) + space.dated_means(periods) @ self.impact.T
        mean_pass(
            feed, states, intercepts, self.design, self.kinds, self.gains, mean, self.errors, self.means
        )

    def _innovations(self, space: StateSpace, noisy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The innovation's variance for each run of periods with the same sizes, and each period's run."""
        periods, size = len(self.stderr), len(space.transition)
        noise_scales = space.dated_noise_scales(periods)[:, noisy]
        sizes = np.hstack([self.stderr, noise_scales])
        begins = np.concatenate([[True], np.diff(sizes, axis=0).any(axis=1)])[:periods]
        loadings = self.impact * self.stderr[begins, None, :]
        innovations = loadings @ space.correlation @ loadings.transpose(0, 2, 1)
        factors = noise_scales[begins, :, None] * noise_scales[begins, None, :]
        innovations[:, size:, size:] = factors * space.noise[np.ix_(noisy, noisy)]
        return np.ascontiguousarray(innovations), np.cumsum(begins, dtype=np.int64) - 1

    def end(self, start: Start) -> Start:
        """The state's distribution in the last period, given the first set of data."""
        size = len(start.mean)
        directions, lengths, _ = np.linalg.svd(self.diffuse[:size], full_matrices=False)
        left = lengths**2 > FAINT * max((start.diffuse**2).sum(), (lengths**2).sum())
        mean = self.means[-1, :size] if len(self.means) else start.mean
        return Start(mean, self.variance[:size, :size], (directions * lengths)[:, left])

    def _widened(self, array: np.ndarray, axes: int = 1) -> np.ndarray:
        wide = np.zeros([length + self.extra * (axis < axes) for axis, length in enumerate(array.shape)])
        wide[tuple(slice(length) for length in array.shape)] = array
        return wide

    def refuse_singular(self, allow_redundant: bool) -> None:
        for period, series in np.argwhere(self.kinds == SINGULAR):
            room = CONTRADICTION * (1 + np.abs(self.data[period, series]))
            if not allow_redundant or not (np.abs(self.errors[period, series]) <= room).all():
                raise SingularError(int(period), int(series))
