"""Which clusters of draws are separate modes: those that a valley in the draws' density parts."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from estimation.coordinates import Array
from estimation.proposal.mixture_fit import moments, regular

Cluster = tuple[
    Array, Array
]  # points (n, k), and weights (n,) in proportion to the mass that each stands for

_DEEPEST_DIP = 0.4  # of the lower of two tops: a density that stays above this joins them


def groups(clusters: Sequence[Cluster]) -> list[list[int]]:
    """The clusters' numbers, gathered so that a valley parts every two that are in different groups."""
    shapes = [moments(*cluster) for cluster in clusters]
    group_of = np.arange(len(clusters))
    for one, other in combinations(range(len(clusters)), 2):
        if group_of[one] != group_of[other]:
            # Fisher's discriminant is the view in which two clusters overlap least.
            within = regular(shapes[one][1] + shapes[other][1])
            view = np.linalg.solve(within, shapes[other][0] - shapes[one][0])
            if not _has_valley([(clusters[each][0] @ view, clusters[each][1]) for each in (one, other)]):
                group_of[group_of == group_of[other]] = group_of[one]
    return [np.flatnonzero(group_of == group).tolist() for group in np.unique(group_of)]


def _has_valley(sides: list[tuple[Array, Array]]) -> bool:
    """Whether a kernel estimate of the density dips between the means of two sets of weighted numbers."""
    means = [np.average(places, weights=weights) for places, weights in sides]
    grid, density = np.linspace(means[0], means[1], 41), np.zeros(41)
    for mean, (places, weights) in zip(means, sides, strict=True):
        bandwidth = 0.35 * np.sqrt(np.average((places - mean) ** 2, weights=weights)) + 1e-300
        with np.errstate(over="ignore"):
            density += np.exp(-(((grid[:, None] - places) / bandwidth) ** 2) / 2) @ weights / bandwidth
    tops = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    return bool((density < _DEEPEST_DIP * tops).any())
