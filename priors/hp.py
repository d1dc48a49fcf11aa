"""The Hodrick-Prescott filter."""

import numpy as np
from scipy.linalg import solveh_banded


def hp_trend(values: np.ndarray, smoothing: float) -> np.ndarray:
    """The trend t that minimises sum (x - t)^2 + smoothing * sum (second difference of t)^2.

    `values` is (T,). The trend bridges missing values inside the series, and is missing before its first
    value and after its last.
    """
    values = np.asarray(values, dtype=float)
    present = np.flatnonzero(np.isfinite(values))
    if not smoothing > 0:
        raise ValueError(f"the HP filter's smoothing must be positive, not {smoothing}")
    if len(present) < 3:
        raise ValueError(f"the HP filter needs at least 3 values, and has {len(present)}")
    span = slice(present[0], present[-1] + 1)
    weights = np.isfinite(values[span]).astype(float)
    bands = smoothing * roughness_bands(len(weights))
    bands[0] += weights
    level = values[present].mean()
    trend = np.full(len(values), np.nan)
    trend[span] = level + solveh_banded(bands, np.where(weights, values[span] - level, 0), lower=True)
    return trend


def usual_smoothing(periods_a_year: float) -> float:
    """1600 for quarters, scaled by the fourth power of the frequency (Ravn and Uhlig 2002)."""
    return 1600 * (periods_a_year / 4) ** 4


def roughness_bands(length: int) -> np.ndarray:
    """The lower bands (3, length) of D'D, where D takes second differences."""
    rows = np.ones(length - 2)
    bands = np.zeros((3, length))
    bands[0] = np.convolve(rows, [1, 4, 1])
    bands[1, :-1] = np.convolve(rows, [-2, -2])
    bands[2, :-2] = rows
    return bands
