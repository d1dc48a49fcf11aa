"""Hamiltonian moves (Neal 2011), for chains side by side.

In a metric's coordinates the posterior is a standard normal distribution times a remainder. The normal part's
motion is a rotation, which is exact, and only the remainder gives kicks (Shahbaba, Lan, Johnson and Neal
2014). Each step rotates, kicks and rotates (Casas, Sanz-Serna and Shaw 2022), so that no gradient is
needed at either end. Beyond the edge of determinacy there is no kick: a trajectory may leave and come back.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from estimation.coordinates import Array
from estimation.proposal.basins import Basin
from estimation.proposal.metric import Metric
from estimation.target import Target

_QUARTER_TURN = np.pi / 2  # takes a normal distribution to an independent draw
_MOST_STEPS = 24
_WIDEST = 2.0
_FARTHEST = 50.0  # standard deviations: a trajectory that goes further has diverged


def step_count(basin: Basin) -> int:
    """The steps of a trajectory that is long enough to renew the slowest parameter."""
    return int(np.clip(round(_duration(basin) / basin.step), 1, _MOST_STEPS))


def _duration(basin: Basin) -> float:
    return _QUARTER_TURN * float(np.clip(basin.metric.width, 1, _WIDEST))


def trajectories(
    target: Target, rng: np.random.Generator, points: Array, basins: Sequence[Basin], labels: NDArray[np.intp]
) -> tuple[Array, Array]:
    """The ends (n, k) of trajectories from points, each in the metric of the basin that its label names.

    Also the log of the factor (n,) by which the ratio of densities is multiplied in the acceptance ratio.
    """
    members = [(basins[label].metric, np.flatnonzero(labels == label)) for label in np.unique(labels)]

    def in_each_metric(
        mapping: Callable[[Metric, Array], tuple[Array, Array]], values: Array
    ) -> tuple[Array, Array]:
        mapped, log_jacobian = np.empty_like(values), np.empty(len(values))
        for metric, rows in members:
            mapped[rows], log_jacobian[rows] = mapping(metric, values[rows])
        return mapped, log_jacobian

    def force(position: Array) -> Array:
        """The gradient of the remainder."""
        places = in_each_metric(Metric.backward, position)[0]
        values, gradients = target.with_gradient(places)
        for metric, rows in members:
            gradients[rows] = metric.gradients(places[rows], gradients[rows])
        return np.where(np.isfinite(values)[:, None], gradients + position, 0.0)

    # All chains take as many steps, so that the lanes stay full. Their sizes vary, now and then by much,
    # since no one size suits both the bulk of a posterior and its stiff corners.
    count = step_count(basins[0])
    sizes = np.array([min(basin.step, 1.15 * _duration(basin) / count) for basin in basins])[labels]
    sizes *= rng.uniform(0.8, 1.2, len(points))
    sizes *= np.where(rng.uniform(size=len(points)) < 0.15, rng.uniform(0.1, 0.6, len(points)), 1.0)
    position, first_log_jacobian = in_each_metric(Metric.forward, points)
    momentum = rng.standard_normal(points.shape)
    end, last_momentum = integrate(force, position, momentum, sizes[:, None], count)
    ends, last_log_jacobian = in_each_metric(Metric.backward, end)
    kinetic_change = ((last_momentum**2).sum(axis=1) - (momentum**2).sum(axis=1)) / 2
    return ends, first_log_jacobian - last_log_jacobian - kinetic_change


def integrate(
    force: Callable[[Array], Array], position: Array, momentum: Array, size: Array, count: int
) -> tuple[Array, Array]:
    """The position and momentum after `count` steps. The map is reversible and keeps volume."""
    cosine, sine = np.cos(size / 2), np.sin(size / 2)
    for _ in range(count):
        position, momentum = cosine * position + sine * momentum, cosine * momentum - sine * position
        # Any force that depends on the position alone is valid, so a huge one may be cut down.
        momentum = momentum + np.clip(size * force(position), -_FARTHEST, _FARTHEST)
        position, momentum = cosine * position + sine * momentum, cosine * momentum - sine * position
    return position, momentum
