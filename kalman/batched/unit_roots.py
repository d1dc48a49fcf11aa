"""The subspace of the unit roots for many draws, which most often is that of a reference draw."""

import numpy as np

from kalman.batched.series import summed_series
from kalman.batched.tracing import Array, derived, value_of
from kalman.simd.workspace import as_input, run
from kalman.start import UNIT, split_roots

_SAME = 1e-12  # a change that is rounding
_NEWTON_STEPS = 6


class UnitRoots:
    """`basis` is the reference's orthonormal basis, and `motion` what its transition does within it."""

    def __init__(self, transition: np.ndarray, largest: float) -> None:
        basis = split_roots(transition)
        self.basis = np.where(np.abs(basis) > 1e-15, basis, 0.0)
        self.image, self.count, self.largest = transition @ self.basis, basis.shape[1], largest
        self.motion = self.basis.T @ self.image
        # Rows that measure the trends in a state, and that the stable part of it does not touch.
        left = split_roots(transition.T).T
        fits = left.shape == self.basis.T.shape
        self.gauge = np.linalg.pinv(left @ self.basis) @ left if fits else self.basis.T

    def __call__(self, transitions: Array, alone: bool) -> tuple[Array, np.ndarray, np.ndarray]:
        """Bases (draws, n, d); which draws differ from the reference; and which have unit roots like its own."""
        values = value_of(transitions)
        bases, alike = self.basis[None].repeat(len(values), axis=0), np.ones(len(values), dtype=bool)
        moved = np.abs(values @ self.basis - self.image).max(axis=(1, 2)) > _SAME
        if not moved.any():
            return bases, moved, alike
        bases[moved], alike[moved] = self._followed(values[moved], alone)

        def pull(slope: np.ndarray) -> np.ndarray:
            total, own = np.zeros(values.shape), moved & alike
            total[own] = _transition_slope(values[own], bases[own], slope[own], alone)
            return total

        return derived(bases, (transitions, pull)), moved, alike

    def _followed(self, transitions: np.ndarray, alone: bool) -> tuple[np.ndarray, np.ndarray]:
        """By Newton's method from the reference, which takes one step if the trends are exogenous."""
        bases = self.basis[None].repeat(len(transitions), axis=0)
        for step in range(_NEWTON_STEPS + 1):
            motions = self.gauge @ transitions @ bases
            misses = transitions @ bases - bases @ motions
            found = np.abs(misses).max(axis=(1, 2)) < 0.1 * _SAME * np.abs(bases).max(axis=(1, 2))
            busy = ~found & (np.abs(np.linalg.det(motions)) > 0.1)
            if step == _NEWTON_STEPS or not busy.any():
                break
            inverse, own = np.linalg.inv(motions[busy]), transitions[busy]
            bases[busy] += _series(
                misses[busy] @ inverse, own - bases[busy] @ (self.gauge @ own), inverse, alone
            )
        alike = found & (np.abs(motions - self.motion).max(axis=(1, 2)) < 100 * _SAME)
        for draw in np.flatnonzero(~alike):
            alike[draw] = found[draw] and self._are_unit(motions[draw])
            if not alike[draw] and (basis := split_roots(transitions[draw])).shape == self.basis.shape:
                bases[draw], alike[draw] = basis, self._are_unit(basis.T @ transitions[draw] @ basis)
        bases[~alike] = self.basis
        return np.linalg.qr(bases)[0], alike

    def _are_unit(self, motion: np.ndarray) -> bool:
        moduli = np.abs(np.linalg.eigvals(motion))
        as_near = abs(moduli.prod() - abs(np.linalg.det(self.motion))) < 1e-10
        return bool(as_near and moduli.min() > UNIT and moduli.max() < self.largest)


def _transition_slope(
    transitions: np.ndarray, bases: np.ndarray, slope: np.ndarray, alone: bool
) -> np.ndarray:
    """With T B = B S and Q = I - B B', a change in T moves the basis by dB = (Q T dB + Q dT B) / S."""
    inverse = np.linalg.inv(bases.mT @ transitions @ bases).mT
    stable = transitions - bases @ (bases.mT @ transitions)
    total = _series(slope @ inverse, stable.mT, inverse, alone)
    return (total - bases @ (bases.mT @ total)) @ bases.mT


def _series(terms: np.ndarray, left: np.ndarray, right: np.ndarray, alone: bool) -> np.ndarray:
    sums = np.empty(terms.shape)
    run(summed_series, alone, as_input(terms), as_input(left), as_input(right), sums)
    return sums


def rescaled(bases: Array, loadings: Array) -> Array:
    """As `unit_diffuse`: bases (draws, n, d) with the same span, whose image under `loadings` is orthonormal.

    Slopes are right for a result that depends on the scale of this basis, but not on its rotation.
    """
    images = loadings @ bases
    factor = np.array(np.linalg.qr(value_of(images), mode="r"))
    # A draw without an image gets NaN, where an inverse would fail for all.
    factor[~np.abs(np.diagonal(factor, axis1=1, axis2=2)).all(axis=1)] = np.nan
    scale = np.linalg.inv(factor)

    def pull(slope: np.ndarray) -> np.ndarray:
        stretch = scale.mT @ slope
        return -0.5 * value_of(images) @ scale @ (stretch + stretch.mT) @ scale.mT

    return bases @ derived(scale, (images, pull))


def projection(directions: Array) -> Array:
    """(draws, n, n): the orthogonal projection on the span of `directions`, (draws, n, d)."""
    basis = rescaled(directions, np.eye(directions.shape[1]))
    return basis @ basis.mT
