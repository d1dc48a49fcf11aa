"""Markov transitions that leave the posterior invariant. Each is frozen while its draws are kept."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from estimation.coordinates import Array
from estimation.population import Population
from estimation.target import Target


class Kernel(Protocol):
    """A frozen dataclass of numbers, arrays and such dataclasses, so that a checkpoint can hold it."""

    @classmethod
    def tuned(cls, population: Population, target: Target, rng: np.random.Generator) -> Kernel:
        """The kernel that suits a population of draws from the posterior."""

    def chains(self, size: int) -> int:
        """How many chains to run for `size` parameters."""

    def advance(
        self, target: Target, rng: np.random.Generator, points: Array, log_density: Array, steps: int
    ) -> tuple[Array, Array]:
        """From points (chains, k), the next states (chains, steps, k) and their log densities."""
