"""The smoother: the start, shocks and states that are most likely given all the data."""

from dataclasses import dataclass

import numpy as np

from kalman.filter import ForwardPass
from kalman.propagation import simulate
from kalman.recursions import backward_pass
from kalman.representation import Start, StateSpace


@dataclass(frozen=True, eq=False)
class Smoothed:
    """states[t] = intercept + transition states[t-1] + impact shocks[t], from `initial`, exactly."""

    initial: np.ndarray  # (n,)
    states: np.ndarray  # (periods, n)
    shocks: np.ndarray  # (periods, q)
    end: Start  # the state's distribution in the last period, given the (first set of) data
    levels: np.ndarray  # (n,): the part of `initial` that the data put along the start's diffuse directions


def smooth(space: StateSpace, data: np.ndarray, *, check: bool = True) -> Smoothed:
    """Smooth `data`, (periods, p), or (periods, p, sets) with the same holes; results gain that last axis.

    An observation that the earlier ones determine is left out. If it contradicts them, and `check` is
    on, that raises `SingularError`.
    """
    if data.ndim == 2:
        sets = smooth(space, data[..., None], check=check)
        return Smoothed(
            sets.initial[..., 0], sets.states[..., 0], sets.shocks[..., 0], sets.end, sets.levels[..., 0]
        )
    forward, start, size = ForwardPass(space, data), space.start, len(space.transition)
    if check:
        forward.refuse_singular(allow_redundant=True)
    scores = np.zeros((len(data), space.impact.shape[1], data.shape[2]))
    finite, infinite = backward_pass(
        forward.transition.T.copy(), forward.impact.T.copy(), forward.design,
        forward.kinds, forward.sizes, forward.gains, forward.corrections, forward.errors, scores,
    )  # fmt: skip
    stderr = forward.stderr[..., None]
    shocks = stderr * (space.correlation @ (stderr * scores)) + space.dated_means(len(data))[..., None]
    levels = start.diffuse @ (start.diffuse.T @ infinite[:size])
    initial = start.mean[:, None] + (start.variance @ finite[:size] + levels)
    states = simulate(space.transition, space.intercept[:, None] + space.impact @ shocks, initial)
    return Smoothed(initial, states, shocks, forward.end(start), levels)
