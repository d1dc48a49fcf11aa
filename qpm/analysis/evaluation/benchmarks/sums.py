"""Find the series, such as annual inflation, that are moving sums of another.

Three quarters of next quarter's annual inflation are known already. A model knows that, and so must its rivals.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qpm.analysis.evaluation.benchmarks.var import windows

FEWEST_ROWS = 6
# What may be left over, as a share of the variation in a series and in its changes. It admits rounding, and the
# difference between percentages and logs.
SLACK = 0.15


@dataclass(frozen=True)
class MovingSum:
    """constant + weight times the sum over `window` periods of a `column`, or `of_changes` in it."""

    column: int
    window: int = 1
    of_changes: bool = False
    weight: float = 1.0
    constant: float = 0.0


def moving_sums(values: np.ndarray, lengths: Sequence[int]) -> list[MovingSum]:
    """What each column of `values` is: a moving sum of another over one of these `lengths`, or else itself."""
    changes = np.diff(values, axis=0, prepend=np.nan)
    candidates = [
        (length, of_changes, windows(changes if of_changes else values, length).sum(axis=2))
        for of_changes in (False, True)
        for length in lengths
    ]
    found = []
    for column, series in enumerate(values.T):
        found.append(MovingSum(column))
        for length, of_changes, sums in candidates:
            weights, constants, fits = _lines(series[length - 1 :], sums)
            fits[column] = False
            if fits.any():
                other = int(fits.argmax())
                found[-1] = MovingSum(other, length, of_changes, weights[other], constants[other])
                break
    return found


def _lines(series: np.ndarray, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The slope and intercept of `series` on each column of `sums`, and whether the line fits all but exactly."""
    both = np.isfinite(sums) & np.isfinite(series)[:, None]
    outcomes, sums = np.where(both, series[:, None], np.nan), np.where(both, sums, np.nan)
    with np.errstate(invalid="ignore", divide="ignore"):
        weights = _mean((sums - _mean(sums)) * outcomes) / _variance(sums)
        left = outcomes - weights * sums
        fits = _variance(left) < SLACK**2 * _variance(outcomes)
        fits &= _variance(np.diff(left, axis=0)) < SLACK**2 * _variance(np.diff(outcomes, axis=0))
        return weights, _mean(left), fits & (both.sum(axis=0) >= FEWEST_ROWS)


def _mean(values: np.ndarray) -> np.ndarray:
    return np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0)


def _variance(values: np.ndarray) -> np.ndarray:
    return _mean((values - _mean(values)) ** 2)
