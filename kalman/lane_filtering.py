"""What the two filters of a group of draws at once have in common.

Both take the model in joint form, with the observations stacked above the smallest state:

    [y_t; s_t] = intercept + feed s_{t-1} + impact e_t

An observation that is itself a state has one row, among the last of y and the first of s.
`offsets[:, :, 0] + offsets[:, :, 1] * time[t]` is first taken off the data. A draw whose prediction
variances lose too many digits gets NaN, and is left to a plainer filter.
"""

import numpy as np

from kalman.jit import kernel
from kalman.lanes import Lanes, anywhere, get, logarithm, put, where

LOG_TWO_PI = np.log(2 * np.pi)


@kernel
def accumulate(total: Lanes, running: Lanes) -> tuple[Lanes, Lanes]:
    """Logs are dear, so variances are multiplied up, and go into the total only before they overflow."""
    far = (running > 1e100) + (running < 1e-100)
    if anywhere(far):
        return where(far, total + logarithm(running), total), where(far, 1.0, running)
    return total, running


@kernel
def floors(out: np.ndarray, joint: np.ndarray, feed: np.ndarray, variance: np.ndarray, share: float) -> None:
    """For each series, a share of the terms that its variance is summed from.

    `variance` is that of the last states, as many as it has rows.
    """
    skipped = feed.shape[1] - len(variance)
    for s in range(len(out)):
        scale = get(joint, s, s)
        for j in range(len(variance)):
            scale += get(feed, s, skipped + j) * get(feed, s, skipped + j) * get(variance, j, j)
        put(out, s, 0, share * scale)
