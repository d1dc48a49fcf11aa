"""Starts and log likelihoods of many draws. Every array of a draw has the draws on its first axis."""

from dataclasses import dataclass

import numpy as np

from kalman.lane_filters import chandrasekhar, riccati
from kalman.lane_start import UNDECIDED, stationary_moments
from kalman.start import split_roots


@dataclass(frozen=True, eq=False)
class JointForm:
    """[y_t - offsets (1, time_t)'; s_t] = intercept + feed s_{t-1} + impact e_t."""

    feed: np.ndarray  # (draws, p + n, n)
    intercept: np.ndarray  # (draws, p + n, 1)
    impact: np.ndarray  # (draws, p + n, q)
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


class UnitRoots:
    """Finds each draw's unit-root subspace, which most often is that of a reference draw."""

    def __init__(self, transition: np.ndarray) -> None:
        self.basis = split_roots(transition)
        self.image = transition @ self.basis

    def __call__(self, transitions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bases (draws, n, d), and whether each draw does have d unit roots."""
        bases, alike = (
            np.repeat(self.basis[None], len(transitions), axis=0),
            np.ones(len(transitions), dtype=bool),
        )
        if self.basis.size:
            for draw in np.flatnonzero(
                np.abs(transitions @ self.basis - self.image).max(axis=(1, 2)) > 1e-12
            ):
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
) -> tuple[Starts, np.ndarray]:
    """As `unconditional`, with the verdicts of `lane_start` on the roots that are not unit roots."""
    bases, alike = roots(transition)
    if bases.size:
        turned = bases.transpose(0, 2, 1)
        transition, intercept, impact = (
            part - bases @ (turned @ part) for part in (transition, intercept, impact)
        )
    mean, variance, verdicts = (
        np.empty(intercept.shape),
        np.empty(transition.shape),
        np.empty((len(bases), 1, 1)),
    )
    stationary_moments(*_plain(transition, impact, covariance, intercept), mean, variance, verdicts)
    return Starts(mean, variance, bases), np.where(alike, verdicts[:, 0, 0], UNDECIDED)


def log_likelihoods(form: JointForm, starts: Starts, sample: Sample, *, stationary: bool) -> np.ndarray:
    """(draws,), NaN where only the plain filter can tell. `stationary`: the start is that of regime 0."""
    draws = len(form.feed)
    out = np.full((draws, 1, 1), np.nan)
    tail = (*_plain(sample.time, sample.data), sample.presample)
    if stationary and not starts.diffuse.size and not sample.regime.any() and not np.isnan(sample.data).any():
        model = _plain(form.feed, form.intercept, form.impact, form.covariances[0])
        chandrasekhar(*model, *_plain(starts.mean, starts.variance, form.offsets), *tail, out)
        if np.isfinite(out).all():
            return out[:, 0, 0]
    rest = np.flatnonzero(~np.isfinite(out[:, 0, 0]))
    again = np.empty((len(rest), 1, 1))
    riccati(
        *_plain(form.feed[rest], form.intercept[rest], form.impact[rest], form.covariances[:, rest]),
        sample.regime,
        *_plain(starts.mean[rest], starts.variance[rest], starts.diffuse[rest], form.offsets[rest]),
        *tail,
        again,
    )
    out[rest] = np.where(np.isfinite(again), again, np.nan)
    return out[:, 0, 0]


def _plain(*arrays: np.ndarray) -> list[np.ndarray]:
    """Arrays of the one kind that the kernels are compiled for."""
    return [array if array.flags.carray else np.array(array, order="C") for array in arrays]
