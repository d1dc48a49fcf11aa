"""Moves between modes, for kernels that cannot cross a valley by themselves."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from estimation.coordinates import Array
from estimation.proposal.basins import Basins
from estimation.sampling.kernels.local import Walkers
from estimation.target import Target

_STEPS_BETWEEN = 8

Walk = Callable[[Array, Array, int], tuple[Array, Array]]


def with_jumps(
    walk: Walk,
    basins: Basins,
    target: Target,
    rng: np.random.Generator,
    points: Array,
    log_density: Array,
    steps: int,
) -> tuple[Array, Array]:
    """The states (chains, steps, k) and log densities of a `walk`, with a jump now and then if there are modes."""
    if len(basins) == 1:
        return walk(points, log_density, steps)
    stretches = []
    for done in range(0, steps, _STEPS_BETWEEN):
        walkers = Walkers(target, basins, rng, points, log_density)
        walkers.jump()
        paths, values = walk(walkers.points, walkers.log_density, min(_STEPS_BETWEEN, steps - done))
        points, log_density = paths[:, -1], values[:, -1]
        stretches.append((paths, values))
    paths, values = (np.concatenate(part, axis=1) for part in zip(*stretches, strict=True))
    return paths, values
