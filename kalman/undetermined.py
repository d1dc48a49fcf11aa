"""The states that a diffuse start leaves undetermined, because no observation pins their level down."""

import numpy as np

from kalman.filter import faint_share
from kalman.propagation import decay
from kalman.representation import StateSpace

NEGLIGIBLE = 1e-7  # a state's loading on the free directions, as a share of the largest of any state


def free_directions(space: StateSpace, fixes_level: np.ndarray, known_until: np.ndarray) -> np.ndarray:
    """How the states can move without changing the fit to the data, (1 + periods, n, d), from the start on.

    `fixes_level` (periods, p) comes from the filter. Period t's estimate rests on the data up to period
    `known_until[t]`. The largest loading, before any direction was pinned down, counts as one.
    """
    periods, (size, count) = len(fixes_level), space.start.diffuse.shape
    if not count or not periods:
        return np.zeros((1 + periods, size, count))
    loadings = np.array(list(decay(space.transition, space.start.diffuse, 1 + periods)))
    free, projections = np.eye(count), np.empty((periods, count, count))
    for period, loading in enumerate(loadings[1:]):
        for series in np.flatnonzero(fixes_level[period]):
            pinned = free @ (free @ (space.design[series] @ loading))  # twice, against rounding
            free = free - np.outer(pinned, pinned) / (pinned @ pinned)
        projections[period] = free
    left = loadings @ projections[np.append(known_until[0], known_until)] / np.abs(loadings).max()
    # What the filter takes for no loading is none here either.
    return np.where((left**2).sum(axis=2, keepdims=True) > faint_share(space), left, 0.0)


def is_free(loadings: np.ndarray) -> np.ndarray:
    """Whether states, or combinations of them with weights of about one, move along the free directions."""
    return np.asarray(np.abs(loadings).max(axis=-1, initial=0.0) > NEGLIGIBLE)
