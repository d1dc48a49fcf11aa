"""The state recursion x_t = transition x_{t-1} + push_t. States are (n,), or (n, k) for k paths at once."""

from collections.abc import Iterator

import numpy as np


def simulate(transition: np.ndarray, pushes: np.ndarray, initial: np.ndarray) -> np.ndarray:
    """The path from `initial`, written over `pushes` (periods, ...) to save memory."""
    for push in pushes:
        push += transition @ initial
        initial = push
    return pushes


def propagate(transition: np.ndarray, pushes: np.ndarray) -> np.ndarray:
    """The path from zero. `pushes` are left as they are."""
    return simulate(transition, pushes.copy(), np.zeros(pushes.shape[1:]))


def decay(transition: np.ndarray, state: np.ndarray, periods: int) -> Iterator[np.ndarray]:
    """The path without pushes, one period at a time, starting with `state` itself."""
    for _ in range(periods):
        yield state
        state = transition @ state
