"""The unconditional distribution of the state for many draws, as `kalman.start.unconditional` has it."""

from typing import NamedTuple

import numpy as np

from kalman.batched.series import stationary_moments
from kalman.batched.tracing import Array, Traced, derived, value_of
from kalman.batched.unit_roots import UnitRoots
from kalman.simd.workspace import as_input, run
from kalman.start import UNIT

_SURELY_STABLE = 22  # this many doublings would not bring the powers of a root above UNIT near zero


class Starts(NamedTuple):
    mean: Array  # (draws, 1, n)
    variance: Array  # (draws, n, n)
    diffuse: Array  # (draws, n, d), orthonormal
    moved: np.ndarray  # (draws,): whether the unit roots differ from the reference's
    found: np.ndarray  # (draws,): whether the other roots are surely stable; if not, the rest is rubbish
    explosive: np.ndarray  # (draws,): whether one of them is surely too large


def unconditional_starts(
    transition: Array, intercept: Array, innovation: Array, roots: UnitRoots, refused: float, alone: bool
) -> Starts:
    """For s_t = intercept + transition s_{t-1} + a shock of variance `innovation`. Intercepts are rows.

    A draw is explosive if it has a root above `refused`, which is UNIT or more, besides the reference's unit roots.
    """
    count, size = transition.shape[:2]
    bases, moved, alike = np.empty((count, size, 0)), np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
    if roots.count:
        bases, moved, alike = roots(transition, alone)
        # The innovation may keep its part along the unit roots, which a diffuse variance swamps.
        transition, intercept = (
            transition - bases @ (bases.mT @ transition),
            intercept - intercept @ bases @ bases.mT,
        )
    moments, doublings = _moments(transition, innovation, intercept, alone)
    radius = np.where(doublings < np.inf, 0.0, np.inf)  # the largest modulus, where it is in no doubt
    unclear = alike & ~(doublings <= _SURELY_STABLE) & ((doublings != np.inf) | (refused > UNIT))
    if unclear.any():
        radius[unclear] = np.abs(np.linalg.eigvals(value_of(transition)[unclear])).max(axis=1)
    found, explosive = (doublings < np.inf) & (radius < UNIT - 1e-11), radius > refused + 1e-11
    return Starts(moments[:, size:], moments[:, :size], bases, moved, alike & found, alike & explosive)


def _moments(transition: Array, innovation: Array, intercept: Array, alone: bool) -> tuple[Array, np.ndarray]:
    """The stationary variance with the mean in a last row, and the doublings that they took."""
    values, (count, size, _) = value_of(transition), transition.shape
    moments, doublings = np.empty((count, size + 1, size)), np.empty((count, 1, 1))
    inputs = values, value_of(innovation), value_of(intercept)
    run(stationary_moments, alone, *map(as_input, inputs), moments, doublings)
    if not isinstance(transition, Traced):
        return moments, doublings[:, 0, 0]

    # The slopes of the innovation and the intercept are the moments of the transposed process.
    def to_terms(slope: np.ndarray) -> np.ndarray:
        return _moments(values.mT, 0.5 * (slope[:, :size] + slope[:, :size].mT), slope[:, size:], alone)[0]

    def to_transition(terms: np.ndarray) -> np.ndarray:
        return 2 * terms[:, :size] @ (values @ moments[:, :size]) + terms[:, size:].mT * moments[:, size:]

    links = [(innovation, lambda terms: terms[:, :size]), (intercept, lambda terms: terms[:, size:])]
    terms = derived(moments, (transition, to_transition), *links)
    return derived(moments, (terms, to_terms)), doublings[:, 0, 0]
