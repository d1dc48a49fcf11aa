"""Joint draws of the start, shocks and states given the data (Durbin and Koopman 2002)."""

import numpy as np

from kalman.representation import StateSpace
from kalman.smoother import Smoothed, simulate, smooth


def simulation_smoother(
    space: StateSpace, data: np.ndarray, rng: np.random.Generator, draws: int
) -> Smoothed:
    """Draws along a last axis. A diffuse direction that no data pin down stays at its mean."""
    periods = len(data)
    initial = _normal(rng, space.start.variance, 1, draws)[0]
    shocks = space.dated_stderr(periods)[..., None] * _normal(rng, space.correlation, periods, draws)
    states = simulate(space.transition, space.impact @ shocks, initial)
    invented = space.design @ states
    if space.noise.any():
        invented += _normal(rng, space.noise, periods, draws)
    rest = smooth(space, data[..., None] - invented, check=False)
    return Smoothed(rest.initial + initial, np.add(rest.states, states, out=states), rest.shocks + shocks)


def _normal(rng: np.random.Generator, variance: np.ndarray, periods: int, draws: int) -> np.ndarray:
    """(periods, n, draws) from N(0, variance), which may be singular."""
    values, vectors = np.linalg.eigh(variance)
    values = np.where(values > 1e-15 * values.max(initial=0.0), values, 0.0)
    root = (vectors * np.sqrt(values)) @ vectors.T
    return root @ rng.standard_normal((periods, len(variance), draws))
