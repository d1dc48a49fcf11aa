"""A Yeo-Johnson (2000) power transformation of each coordinate, which takes the skew out of a posterior."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from estimation.coordinates import Array
from estimation.proposal.mixture_fit import moments, regular

_MOST_SKEW = 0.7
_CAUTION = 15.0  # the precision of a prior that holds each skew near zero while points are few


@dataclass(frozen=True, eq=False)
class Warp:
    """z = sign(x) ((1 + |x|)^p - 1) / p, with x = (point - centre) / scale and p = 1 + sign(x) skew."""

    centre: Array
    scale: Array
    skew: Array

    def forward(self, points: Array) -> tuple[Array, Array]:
        """z (n, k) and the log Jacobian (n,) of z with respect to the point."""
        standard = (points - self.centre) / self.scale
        sign, log_size = np.sign(standard), np.log1p(np.abs(standard))
        power = 1 + sign * self.skew
        return sign * np.expm1(power * log_size) / power, self._log_jacobian(sign * log_size)

    def backward(self, warped: Array) -> tuple[Array, Array]:
        """The points (n, k), and the same log Jacobian as `forward` gives there."""
        sign = np.sign(warped)
        power = 1 + sign * self.skew
        log_size = np.log1p(power * np.abs(warped)) / power
        return self.centre + self.scale * sign * np.expm1(log_size), self._log_jacobian(sign * log_size)

    def slopes(self, points: Array) -> Array:
        """The derivative of each coordinate of z, (n, k)."""
        standard = (points - self.centre) / self.scale
        return (1 + np.abs(standard)) ** (np.sign(standard) * self.skew) / self.scale

    def gradients(self, points: Array, gradients: Array) -> Array:
        """Those of z's log density, from those of the points'."""
        stretch = self.skew / (self.scale + np.abs(points - self.centre))  # the gradient of the log Jacobian
        return (gradients - stretch) / self.slopes(points)

    def _log_jacobian(self, signed_log_size: Array) -> Array:
        return signed_log_size @ self.skew - np.log(self.scale).sum()


def fit_warp(points: Array, weights: Array) -> Warp:
    """The powers under which the points are most nearly jointly normal, by Fisher scoring.

    `weights` add up to the points' effective number.
    Fitting the powers jointly keeps straight a narrow ridge that powers fitted one by one would bend.
    """
    size, ridge = points.shape[1], _CAUTION / weights.sum()
    weights = weights / weights.sum()
    centre, covariance = moments(points, weights)
    warp = Warp(centre, np.sqrt(np.diag(regular(covariance))), np.zeros(size))
    standard = (points - centre) / warp.scale
    sign, log_size = np.sign(standard), np.log1p(np.abs(standard))
    stretch = weights @ (sign * log_size)
    for _ in range(3):
        power = 1 + sign * warp.skew
        grown = np.exp(power * log_size)
        unsigned = (grown - 1) / power
        joint = moments(np.hstack([sign * unsigned, (grown * log_size - unsigned) / power]), weights)[1]
        precision, cross = np.linalg.inv(regular(joint[:size, :size])), joint[:size, size:]
        slopes = precision @ cross
        unexplained = joint[size:, size:] - cross.T @ slopes
        information = precision * unexplained + np.diag(
            2 * np.abs(np.diag(unexplained) / np.diag(joint)[:size]) + 0.01 + ridge
        )
        step = np.linalg.solve(information, stretch - np.diag(slopes) - ridge * warp.skew)
        warp = replace(warp, skew=np.clip(warp.skew + step, -_MOST_SKEW, _MOST_SKEW))
    return warp
