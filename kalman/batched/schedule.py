"""What is the same for all draws: the data, and which rows of the joint form each period has to filter.

A state that has just been observed has no variance, and nor has a lag of one. The filters leave such states out
of their variances, and with them the series that a period lacks.
"""

from typing import NamedTuple

import numpy as np

# The columns of `Schedule.periods`. The last says whether the rows or columns differ from the period before.
SEEN, KEPT, SIZE, CARRIED, REGIME, CHANGED = range(6)


class Schedule(NamedTuple):
    data: np.ndarray  # (periods, p), with NaN for what is missing
    time: np.ndarray  # (periods,)
    periods: np.ndarray  # (periods, 6)
    rows: np.ndarray  # (periods, m): SEEN series, KEPT states, then states that the series pin; SIZE in all
    columns: np.ndarray  # (periods, n): the CARRIED states, which were kept in the period before
    pairs: np.ndarray  # (entries, 2): where the shocks' covariance matrix is not zero, in both triangles
    reach: np.ndarray  # (1, m, n): one where the feed may be other than zero
    presample: int  # periods that are filtered but not summed
    head: int  # periods that take Riccati's recursions; any others can be inverted
    faint: float  # a diffuse variance is zero below this share of the largest


def row_lists(
    seen: np.ndarray, before: np.ndarray, after: np.ndarray, regime: np.ndarray, top: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The `periods`, `rows` and `columns` of a schedule, whose first state is in row `top`.

    `seen`, (periods, p), marks the data. `before` and `after`, (periods, n), mark the states that are in doubt
    before and after a period's data.
    """
    count, states = before.shape
    periods, rows, columns = (np.zeros((count, width), dtype=np.int64) for width in (6, top + states, states))
    carried = np.arange(states)
    for t in range(count):
        series, kept = np.flatnonzero(seen[t]), np.flatnonzero(after[t])
        pinned = np.setdiff1d(top + np.flatnonzero(before[t] & ~after[t]), series, assume_unique=True)
        listed = np.concatenate([series, top + kept, pinned])
        rows[t, : len(listed)], columns[t, : len(carried)] = listed, carried
        periods[t, :REGIME] = len(series), len(kept), len(listed), len(carried)
        carried = kept
    changes = np.diff(np.hstack([periods, rows, columns]), axis=0).any(axis=1)
    periods[:, REGIME], periods[:, CHANGED] = regime, np.append(True, changes)
    return periods, rows, columns
