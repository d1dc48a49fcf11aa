"""Moves that begin from a chain's own point: within its basin, and across to another."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimation.coordinates import Array
from estimation.proposal.basins import Basins
from estimation.sampling.kernels.hamiltonian import trajectories
from estimation.target import Target


@dataclass(eq=False)
class Walkers:
    """Points (n, k) that move side by side, with their log densities (n,) and `Basins.log_parts` (basins, n).

    Every move leaves invariant the posterior times exp(`log_tilt`), a function of the log importance weight.
    A move first draws each point's basin, with the odds that the proposal gives them there.
    """

    target: Target
    basins: Basins
    rng: np.random.Generator
    points: Array
    log_density: Array
    log_tilt: Callable[[Array], Array] = np.zeros_like

    def __post_init__(self) -> None:
        self.points, self.log_density = self.points.copy(), self.log_density.copy()
        self.parts = self.basins.log_parts(self.points)

    @property
    def log_weights(self) -> Array:
        return self.log_density - np.logaddexp.reduce(self.parts, axis=0)

    def hamiltonian(self) -> tuple[NDArray[np.intp], Array]:
        """Returns the basins of the trajectories, and how well each kept its energy."""
        labels, before = self._drawn_labels(), self.log_density.copy()
        with np.errstate(all="ignore"):
            trials, log_factor = trajectories(self.target, self.rng, self.points, self.basins.each, labels)
            after = self._try(trials, log_factor, labels, labels)
            # Ending beyond an edge says nothing about the step's size.
            known = np.isfinite(after) | ~np.isfinite(log_factor)
            return labels[known], np.exp(
                np.minimum(np.nan_to_num(after - before + log_factor, nan=-np.inf), 0)
            )[known]

    def crank_nicolson(self, step: float) -> Array:
        """A move without gradients that is reversible for the basin's proposal; returns which were taken."""
        labels, before = self._drawn_labels(), self.log_density.copy()
        trials, log_factor = np.empty_like(self.points), np.empty(len(labels))
        for label in np.unique(labels):
            rows, proposal = labels == label, self.basins.each[label].proposal
            trials[rows], log_proposal = proposal.crank_nicolson(self.rng, self.points[rows], step)
            log_factor[rows] = self.parts[label, rows] - np.log(self.basins.weights[label]) - log_proposal
        self._try(trials, log_factor, labels, labels)
        return self.log_density != before

    def jump(self) -> None:
        """To the matching point of another basin (Pompe, Holmes and Latuszynski 2020).

        Modes often differ in a few parameters and share the shape of the rest. A jump keeps that part, and
        so succeeds where an independent draw would not.
        """
        if len(self.basins) == 1:
            return
        origins, weights = self._drawn_labels(), self.basins.weights
        odds = np.log(weights)[:, None] + self.rng.gumbel(size=self.parts.shape)
        odds[origins, np.arange(len(origins))] = -np.inf
        goals = odds.argmax(axis=0)
        chance = np.log(weights * (1 - weights))  # of the way back against the way there, up to a constant
        log_factor, trials = chance[origins] - chance[goals], np.empty_like(self.points)
        normal = np.empty_like(self.points)
        for label in np.unique(origins):
            rows = origins == label
            normal[rows], log_jacobian = self.basins.each[label].metric.forward(self.points[rows])
            log_factor[rows] += log_jacobian
        for label in np.unique(goals):
            rows = goals == label
            trials[rows], log_jacobian = self.basins.each[label].metric.backward(normal[rows])
            log_factor[rows] -= log_jacobian
        self._try(trials, log_factor, origins, goals)

    def _drawn_labels(self) -> NDArray[np.intp]:
        return (self.parts + self.rng.gumbel(size=self.parts.shape)).argmax(axis=0)

    def _try(
        self, trials: Array, log_factor: Array, origins: NDArray[np.intp], goals: NDArray[np.intp]
    ) -> Array:
        """The Metropolis-Hastings test, for points and their basins together. Returns the trials' densities."""
        values, parts = self.target(trials), self.basins.log_parts(trials)
        log_ratio = self._joint(values, parts, goals) - self._joint(self.log_density, self.parts, origins)
        taken = log_ratio + log_factor + self.rng.exponential(size=len(trials)) > 0
        self.points[taken], self.log_density[taken] = trials[taken], values[taken]
        self.parts[:, taken] = parts[:, taken]
        return values

    def _joint(self, values: Array, parts: Array, labels: NDArray[np.intp]) -> Array:
        log_weights = values - np.logaddexp.reduce(parts, axis=0)
        return log_weights + parts[labels, np.arange(len(labels))] + self.log_tilt(log_weights)
