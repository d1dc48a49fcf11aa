"""From monthly percent changes to longer rates. Time is the last axis of every array."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def compounded(changes: np.ndarray, months: int) -> np.ndarray:
    """The percent change over the last `months` months, for each month that has so many behind it."""
    return 100 * (sliding_window_view(1 + changes / 100, months, axis=-1).prod(axis=-1) - 1)


def yearly_contributions(contributions: np.ndarray) -> np.ndarray:
    """(components, T) monthly contributions to (components, T - 11) year-on-year ones.

    c12_t = sum over the 12 months s of c_s * P_{s-1} / P_{t-12}, which adds up to the yearly rate exactly.
    """
    level = np.cumprod(np.r_[1, 1 + contributions.sum(axis=0) / 100])[:-1]
    return sliding_window_view(contributions * level, 12, axis=-1).sum(axis=-1) / level[:-11]


def quarterly_rates(changes: np.ndarray) -> np.ndarray:
    """400 times the log change of the mean level, from (3 Q,) months of whole quarters to (Q - 1,)."""
    return 400 * np.diff(np.log(np.cumprod(1 + changes / 100).reshape(-1, 3).mean(axis=1)))
