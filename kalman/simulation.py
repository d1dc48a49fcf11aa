"""Draws given the data: of the start, shocks and states (Durbin and Koopman 2002), or of the future alone."""

from dataclasses import replace

import numpy as np

from kalman.filter import run_filter
from kalman.propagation import simulate
from kalman.representation import Start, StateSpace
from kalman.smoother import Smoothed, smooth


def simulation_smoother(
    space: StateSpace, data: np.ndarray, rng: np.random.Generator, draws: int
) -> Smoothed:
    """Draws along a last axis. A diffuse direction that no data pin down stays at its mean."""
    periods = len(data)
    initial = normal(rng, space.start.variance, 1, draws)[0]
    shocks = space.dated_stderr(periods)[..., None] * normal(rng, space.correlation, periods, draws)
    states = simulate(space.transition, space.impact @ shocks, initial)
    invented = space.design @ states
    if space.noise.any():
        invented += space.dated_noise_scales(periods)[..., None] * normal(rng, space.noise, periods, draws)
    # The data themselves go first, so that the same pass gives their distribution at the end.
    rest = smooth(space, np.dstack([data, data[..., None] - invented]), check=False)
    states += rest.states[..., 1:]
    initial, shocks = rest.initial[:, 1:] + initial, rest.shocks[..., 1:] + shocks
    return Smoothed(initial, states, shocks, rest.end, rest.levels[:, 1:])


def simulated_future(
    space: StateSpace, data: np.ndarray, periods: int, rng: np.random.Generator, draws: int
) -> np.ndarray:
    """Draws (periods, n, draws) of the states after `data`. What is dated must cover both.

    Only the states that are observed or carried forward are filtered. Diffuse directions are as above.
    """
    stderr, start = space.dated_stderr(len(data) + periods), space.start
    rows = np.flatnonzero(space.transition.any(axis=0) | space.design.any(axis=0))
    among = np.ix_(rows, rows)
    needed = replace(
        space.during(slice(len(data))),
        transition=space.transition[among],
        intercept=space.intercept[rows],
        impact=space.impact[rows],
        design=space.design[:, rows],
        start=Start(start.mean[rows], start.variance[among], start.diffuse[rows]),
    )
    end = run_filter(needed, data, allow_redundant=True).end
    initial = np.zeros((len(space.transition), draws))
    initial[rows] = end.mean[:, None] + normal(rng, end.variance, 1, draws)[0]
    shocks = stderr[len(data) :, :, None] * normal(rng, space.correlation, periods, draws)
    shocks += space.dated_means(len(stderr))[len(data) :, :, None]
    return simulate(space.transition, space.intercept[:, None] + space.impact @ shocks, initial)


def normal(rng: np.random.Generator, variance: np.ndarray, periods: int, draws: int) -> np.ndarray:
    """(periods, n, draws) from N(0, variance), which may be singular."""
    values, vectors = np.linalg.eigh(variance)
    values = np.where(values > 1e-15 * values.max(initial=0.0), values, 0.0)
    root = (vectors * np.sqrt(values)) @ vectors.T
    return root @ rng.standard_normal((periods, len(variance), draws))
