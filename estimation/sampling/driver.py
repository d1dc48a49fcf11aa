"""Run a sampler until it converges, saving on the way."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from estimation.sampling.chains import Chains, inspected
from estimation.sampling.draws import Draws, draws_of
from estimation.sampling.run import Settings, State, step
from estimation.target import EstimationError, Target

SECONDS_BETWEEN_SAVES = 0.5


def sample(
    target: Target,
    settings: Settings,
    *,
    state: State | None = None,
    save: Callable[[State], None] | None = None,
    show: Callable[[State], None] = lambda state: None,
) -> Draws:
    """Sample the target, from `state` on if one is given.

    `save` gets the state now and then, and always at the end or on an interruption; `show` at every step.
    """
    state = State() if state is None else state
    next_save = time.monotonic() + SECONDS_BETWEEN_SAVES
    # One BLAS thread is faster on matrices this small, and makes the draws the same on any number of cores.
    with threadpool_limits(1, user_api="blas"):
        try:
            state = _judged_anew(state, settings, target)
            while not state.is_over(settings):
                show(state)
                state = step(state, settings, target)
                if save and (began := time.monotonic()) >= next_save:
                    save(state)
                    # Saving may take a thirtieth of the time at most.
                    next_save = time.monotonic() + max(SECONDS_BETWEEN_SAVES, 30 * (time.monotonic() - began))
            show(state)
            return draws_of(state, settings, target)
        except np.linalg.LinAlgError as failure:
            raise EstimationError("the draws collapsed or ran off to infinity") from failure
        finally:
            if save and state.steps:
                save(state)


def _judged_anew(state: State, settings: Settings, target: Target) -> State:
    """A run that had converged goes on if the settings now ask for more."""
    if state.has_mixed and isinstance(state.stage, Chains):
        return replace(state, stage=inspected(state.stage, target, ess=settings.ess, r_hat=settings.r_hat))
    return state
