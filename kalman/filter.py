"""The exact Kalman filter: missing values anywhere, dated variances and a diffuse start."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from kalman.recursions import DIFFUSE, FAINT, REGULAR, SINGULAR, mean_pass, variance_pass
from kalman.representation import SingularError, Start, StateSpace

CONTRADICTION = 1e-5  # how far an observation that the others imply may be from what they imply


@dataclass(frozen=True, eq=False)
class Filtered:
    log_likelihood: np.ndarray  # (periods,)
    means: np.ndarray  # (periods, n): the state given the data up to each period
    end: Start  # its distribution in the last period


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
    size = len(space.transition)
    means = forward.means[:, :size]
    directions, lengths, _ = np.linalg.svd(forward.diffuse[:size], full_matrices=False)
    left = lengths**2 > FAINT * max((space.start.diffuse**2).sum(), (lengths**2).sum())
    mean = means[-1] if len(data) else space.start.mean
    end = Start(mean, forward.variance[:size, :size], (directions * lengths)[:, left])
    return Filtered(-0.5 * terms.sum(axis=1), means, end)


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
        changes = np.concatenate([[True], np.diff(self.stderr, axis=0).any(axis=1)])[:periods]
        scaled = self.impact * self.stderr[changes, None, :]
        innovations = scaled @ space.correlation @ scaled.transpose(0, 2, 1)
        if self.extra:
            innovations += block_diag(np.zeros_like(space.transition), space.noise[np.ix_(noisy, noisy)])

        size, states = len(self.transition), np.flatnonzero(self.transition.any(axis=0))
        feed = np.ascontiguousarray(self.transition[:, states])
        self.kinds, self.sizes = np.zeros((periods, count), dtype=np.int64), np.ones((periods, count))
        self.gains, self.corrections = np.zeros((periods, count, size)), np.zeros((periods, count, size))
        self.variance, self.diffuse = variance_pass(
            feed, states, np.ascontiguousarray(innovations), np.cumsum(changes, dtype=np.int64) - 1, self.design,
            np.ascontiguousarray(~np.isnan(data[..., 0])),
            self._widened(space.start.variance, axes=2), self._widened(space.start.diffuse),
            self.kinds, self.sizes, self.gains, self.corrections,
        )  # fmt: skip
        self.errors, self.means = np.array(data, dtype=float, order="C"), np.empty((periods, size))
        mean = np.repeat(self._widened(space.start.mean)[:, None], sets, axis=1)
        intercept = self._widened(space.intercept)
        mean_pass(feed, states, intercept, self.design, self.kinds, self.gains, mean, self.errors, self.means)

    def _widened(self, array: np.ndarray, axes: int = 1) -> np.ndarray:
        wide = np.zeros([length + self.extra * (axis < axes) for axis, length in enumerate(array.shape)])
        wide[tuple(slice(length) for length in array.shape)] = array
        return wide

    def refuse_singular(self, allow_redundant: bool) -> None:
        for period, series in np.argwhere(self.kinds == SINGULAR):
            room = CONTRADICTION * (1 + np.abs(self.data[period, series]))
            if not allow_redundant or not (np.abs(self.errors[period, series]) <= room).all():
                raise SingularError(int(period), int(series))
