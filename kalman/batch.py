"""Starts and log likelihoods of many draws. Every array of a draw has the draws on its first axis.

`layout` is one of those in `lanes`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from kalman.chandrasekhar import chandrasekhar
from kalman.lane_start import UNDECIDED, stationary_moments
from kalman.riccati import riccati
from kalman.start import split_roots


@dataclass(frozen=True, eq=False)
class JointForm:
    """[y_t - offsets (1, time_t)'; s_t] = intercept + feed s_{t-1} + impact e_t.

    The last observations may be the first states, and then share their rows: there are m <= p + n.
    """

    feed: np.ndarray  # (draws, m, n)
    intercept: np.ndarray  # (draws, m, 1)
    impact: np.ndarray  # (draws, m, q)
    covariances: np.ndarray  # of e: (regimes, draws, q, q)
    offsets: np.ndarray  # (draws, p, 2)


@dataclass(frozen=True, eq=False)
class Starts:
    """As `Start`, for s_0."""

    mean: np.ndarray  # (draws, n, 1)
    variance: np.ndarray  # (draws, n, n)
    diffuse: np.ndarray  # (draws, n, d)


@dataclass(frozen=True, eq=False)
class Sample:
    data: np.ndarray  # (periods, p)
    time: np.ndarray  # (periods,)
    regime: np.ndarray  # (periods,): which covariances hold
    presample: int  # periods that are filtered but not summed

    @cached_property
    def uniform(self) -> bool:
        """Whether all periods have the same series and the same covariances."""
        return not self.regime.any() and not np.isnan(self.data).any()


class UnitRoots:
    """Finds each draw's unit-root subspace, which most often is that of a reference draw."""

    def __init__(self, transition: np.ndarray) -> None:
        self.basis = split_roots(transition)
        self.image = transition @ self.basis

    def __call__(self, transitions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bases (draws, n, d), and whether each draw does have d unit roots."""
        bases, alike = (
            self.basis[None].repeat(len(transitions), axis=0),
            np.ones(len(transitions), dtype=bool),
        )
        if not self.basis.size:
            return bases, alike
        moved = np.abs(transitions @ self.basis - self.image).max(axis=(1, 2)) > 1e-12
        for draw in np.flatnonzero(moved):
            basis = split_roots(transitions[draw])
            moduli = np.abs(np.linalg.eigvals(basis.T @ transitions[draw] @ basis))
            alike[draw] = basis.shape == self.basis.shape and moduli.max() < 1 + 1e-7
            bases[draw] = basis if alike[draw] else self.basis
        return bases, alike


def unconditional_starts(
    transition: np.ndarray,
    intercept: np.ndarray,
    impact: np.ndarray,
    covariance: np.ndarray,
    roots: UnitRoots,
    layout: np.ndarray,
) -> tuple[Starts, np.ndarray]:
    """As `unconditional`, with the verdicts of `lane_start` on the roots that are not unit roots."""
    bases, alike = roots(transition)
    if bases.size:
        turned = bases.transpose(0, 2, 1)
        transition, intercept, impact = (
            part - bases @ (turned @ part) for part in (transition, intercept, impact)
        )
    mean, variance = np.empty(intercept.shape), np.empty(transition.shape)
    verdicts = np.empty((len(bases), 1, 1))
    _run(stationary_moments, layout, transition, impact, covariance, intercept, mean, variance, verdicts)
    return Starts(mean, variance, bases), np.where(alike, verdicts[:, 0, 0], UNDECIDED)


def log_likelihoods(
    form: JointForm, starts: Starts, sample: Sample, layout: np.ndarray, *, stationary: bool
) -> np.ndarray:
    """(draws,), NaN where only the plain filter can tell. `stationary`: the start is that of regime 0."""
    out = np.full((len(form.feed), 1, 1), np.nan)
    model, tail = (form.feed, form.intercept, form.impact), (sample.time, sample.data, sample.presample)
    if stationary and not starts.diffuse.size and sample.uniform:
        start = starts.mean, starts.variance, form.offsets
        _run(chandrasekhar, layout, *model, form.covariances[0], *start, *tail, out)
        if np.isfinite(out).all():
            return out[:, 0, 0]
    rest = np.flatnonzero(~np.isfinite(out[:, 0, 0]))
    again = np.empty((len(rest), 1, 1))
    own = [part[rest] for part in (*model, starts.mean, starts.variance, starts.diffuse, form.offsets)]
    _run(riccati, layout, *own[:3], form.covariances[:, rest], sample.regime, *own[3:], *tail, again)
    out[rest] = np.where(np.isfinite(again), again, np.nan)
    return out[:, 0, 0]


def _run(kernel: Callable[..., None], *arguments: np.ndarray | int) -> None:
    """Call a kernel with arrays of the one kind that it is compiled for."""
    kernel(*[a.copy() if isinstance(a, np.ndarray) and not a.flags.carray else a for a in arguments])
