"""Which clusters of draws are separate modes: those that a valley in the draws' density parts."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from itertools import combinations

import numpy as np

from estimation.coordinates import Array
from estimation.proposal.mixture_fit import moments, regular

# Points (n, k), and weights (n,) in proportion to the mass that each stands for.
Cluster = tuple[Array, Array]

_DEEPEST_DIP = 0.4  # of the lower of two tops: a density that stays above this joins them


def groups(clusters: Sequence[Cluster]) -> list[list[int]]:
    """The clusters' numbers, gathered so that a valley parts every two groups.

    The two with the least valley between them join first, and are then judged as one. So a light cluster that
    lies in a valley goes with one side, and does not bridge it.
    """
    gathered: dict[tuple[int, ...], Cluster] = {(number,): cluster for number, cluster in enumerate(clusters)}

    @cache
    def floor(pair: tuple[tuple[int, ...], tuple[int, ...]]) -> float:
        return _floor_between(gathered[pair[0]], gathered[pair[1]])

    while len(gathered) > 1 and floor(pair := max(combinations(gathered, 2), key=floor)) >= _DEEPEST_DIP:
        one, other = (gathered.pop(group) for group in pair)
        gathered[pair[0] + pair[1]] = np.vstack([one[0], other[0]]), np.append(one[1], other[1])
    return sorted(map(sorted, gathered))


def _floor_between(one: Cluster, other: Cluster) -> float:
    """The lowest that a kernel estimate of the density dips between two clusters, as a share of the lower top."""
    (mean, covariance), (other_mean, other_covariance) = moments(*one), moments(*other)
    # Fisher's discriminant is the view in which two clusters overlap least.
    view = np.linalg.solve(regular(covariance + other_covariance), other_mean - mean)
    sides = [(points @ view, weights) for points, weights in (one, other)]
    means = [np.average(places, weights=weights) for places, weights in sides]
    grid, density = np.linspace(means[0], means[1], 41), np.zeros(41)
    for mean, (places, weights) in zip(means, sides, strict=True):
        bandwidth = 0.35 * np.sqrt(np.average((places - mean) ** 2, weights=weights)) + 1e-300
        with np.errstate(over="ignore"):
            density += np.exp(-(((grid[:, None] - places) / bandwidth) ** 2) / 2) @ weights / bandwidth
    tops = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    return float((density / np.maximum(tops, 1e-300)).min())
