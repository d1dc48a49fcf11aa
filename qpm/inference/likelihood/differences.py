"""Gradients by differences, for what reverse mode does not cover."""

from collections.abc import Callable

import numpy as np

from priors.joint import JointPrior

_STEP = 1e-5  # of a parameter's size, which balances rounding against curvature


def differenced(
    function: Callable[[np.ndarray], np.ndarray], draws: np.ndarray, prior: JointPrior
) -> np.ndarray:
    """The gradients, (n, k), of a function of many draws that is -inf where it has no value.

    Differences are central, or one-sided beside such a place, and zero between two.
    """
    count, size = draws.shape
    sizes = np.maximum(np.abs(draws), 0.1 * np.fmin([one.sd for one in prior.priors], 1.0))
    # A density may bend sharply near the end of its prior's support, as near a root of one.
    room = np.minimum(draws - prior.support[:, 0], prior.support[:, 1] - draws)
    steps = _STEP * np.clip(100 * room, 1e-3 * sizes, sizes)
    moves = steps[:, :, None] * np.eye(size)
    points = np.concatenate([draws[:, None] + moves, draws[:, None] - moves, draws[:, None]], axis=1)
    above, below, middle = np.split(
        function(points.reshape(-1, size)).reshape(count, -1), [size, 2 * size], axis=1
    )
    has_above, has_below = np.isfinite(above), np.isfinite(below)
    rise = np.where(has_above, above, middle) - np.where(has_below, below, middle)
    return rise / (steps * np.where(has_above & has_below, 2.0, 1.0))
