"""Rank-normalised split R-hat and effective sample sizes, for all parameters at once.

Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021). The figures are ArviZ's, which takes longer to
import than a small model takes to estimate. Draws have shape (k, chains, draws) throughout.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import fft, special

from estimation.coordinates import Array


class Diagnostics(NamedTuple):
    """Each of shape (k,). A parameter that never moved has an infinite R-hat and no effective draws."""

    ess_bulk: Array
    ess_tail: Array
    r_hat: Array

    @property
    def least_ess(self) -> float:
        return float(min(self.ess_bulk.min(), self.ess_tail.min()))

    def meet(self, *, ess: float, r_hat: float) -> bool:
        return self.least_ess >= ess and bool(self.r_hat.max() <= r_hat)


def diagnose(draws: Array) -> Diagnostics:
    """Bulk and tail effective sample size, and the larger of the bulk and folded R-hat."""
    halves = split(draws)
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    low, high = np.quantile(draws, [0.05, 0.95], axis=(1, 2), keepdims=True)
    tail = np.minimum(effective_size(1.0 * (halves <= low)), effective_size(1.0 * (halves <= high)))
    return Diagnostics(effective_size(scores), tail, np.maximum(_r_hat(scores), _r_hat(folded)))


def rough_shortfall(draws: Array, *, ess: float, r_hat: float) -> float:
    """About how many times longer the chains must be, at a fifth of the cost: nothing is ranked."""
    halves = split(draws)
    halves -= halves.mean(axis=(1, 2), keepdims=True)
    limit = 2.5 * np.abs(halves).mean(axis=(1, 2), keepdims=True)
    np.clip(halves, -limit, limit, out=halves)
    largest = max(_r_hat(halves).max(), _r_hat(np.sqrt(np.abs(halves))).max())
    return float(max((largest - 1) / (r_hat - 1), ess / halves[0].size))


def sd_errors(draws: Array) -> tuple[Array, Array]:
    """The Monte Carlo error of each standard deviation, as a share of it, and the kurtosis that drives it."""
    squares = (draws - draws.mean(axis=(1, 2), keepdims=True)) ** 2
    with np.errstate(invalid="ignore", divide="ignore"):
        variation = squares.std(axis=(1, 2)) / squares.mean(axis=(1, 2))
        return variation / np.sqrt(effective_size(split(squares))) / 2, 1 + variation**2


def split(draws: Array) -> Array:
    """Each chain as two, (k, 2 chains, draws // 2)."""
    half = draws.shape[2] // 2
    return np.ascontiguousarray(np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1))


def effective_size(draws: Array) -> Array:
    """Effective draws for the mean, by Geyer's initial monotone sequence of autocorrelations."""
    count, chains, length = draws.shape
    correlation = _autocorrelation(draws)
    last = max((length - 3) // 2, 0)
    pairs = correlation[:, 0 : 2 * last + 2 : 2] + correlation[:, 1 : 2 * last + 2 : 2]
    ends = np.where((pairs <= 0).any(axis=1), (pairs <= 0).argmax(axis=1), last)
    total = np.where(np.arange(last + 1) < ends[:, None], np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1)
    even = correlation[np.arange(count), 2 * ends]
    remainder = np.where((even > 0) | (pairs[np.arange(count), ends] >= 0), even, 0)
    time = np.maximum(2 * total - 1 + remainder, 1 / np.log10(chains * length))
    return np.nan_to_num(chains * length / time)


def _autocorrelation(draws: Array) -> Array:
    length = draws.shape[2]
    means = draws.mean(axis=2, keepdims=True)
    padded = fft.next_fast_len(2 * length, real=True)
    spectrum = fft.rfft(draws - means, padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = fft.irfft(power, padded)[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    with np.errstate(invalid="ignore", divide="ignore"):
        correlation = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    correlation[:, 0] = np.where(np.isnan(correlation[:, 0]), np.nan, 1.0)
    return correlation


def _r_hat(draws: Array) -> Array:
    length = draws.shape[2]
    between, within = draws.mean(axis=2).var(axis=1, ddof=1), draws.var(axis=2, ddof=1).mean(axis=1)
    ratio = np.divide(between, within, out=np.full(len(draws), np.inf), where=within > 0)
    return np.sqrt(ratio + (length - 1) / length)


def _normal_scores(draws: Array) -> Array:
    """Normal quantiles of each parameter's ranks, ties sharing their mean rank."""
    rows = draws.reshape(len(draws), -1)
    size = rows.shape[1]
    by_twice_the_rank = special.ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))
    scores = np.empty_like(rows)
    for row, out in zip(rows, scores, strict=True):
        order = np.argsort(row)
        edges = np.concatenate([[0], np.flatnonzero(np.diff(row[order])) + 1, [size]])
        out[order] = np.repeat(by_twice_the_rank[edges[:-1] + edges[1:] - 1], np.diff(edges))
    return scores.reshape(draws.shape)
