"""emcee's ensemble of walkers (Foreman-Mackey, Hogg, Lang and Goodman 2013), each reported as a chain."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from estimation.coordinates import Array
from estimation.proposal.basins import Basins
from estimation.sampling.kernels.crossing import with_jumps
from estimation.target import Target


@dataclass(frozen=True, eq=False)
class Ensemble:
    """Differential-evolution moves, and a share `stretch` of stretch moves.

    `DESnookerMove` is left out: in emcee 3.1.6 its acceptance factor is wrong.
    """

    basins: Basins
    stretch: float = 0.1

    def chains(self, size: int) -> int:
        return 16 * max(2, size // 8 + 1)

    def cost(self, target: Target) -> float:
        return 1.0

    def advance(
        self, target: Target, rng: np.random.Generator, points: Array, log_density: Array, steps: int
    ) -> tuple[Array, Array, Ensemble]:
        walk = partial(self._walk, target, rng)
        return *with_jumps(walk, self.basins, target, rng, points, log_density, steps), self

    def _walk(
        self, target: Target, rng: np.random.Generator, points: Array, log_density: Array, steps: int
    ) -> tuple[Array, Array]:
        import emcee

        moves = [(emcee.moves.DEMove(), 1 - self.stretch), (emcee.moves.StretchMove(), self.stretch)]
        sampler = emcee.EnsembleSampler(*points.shape, target, moves=moves, vectorize=True)
        seed = np.random.RandomState(rng.integers(2**32)).get_state()
        state = emcee.State(points.copy(), log_prob=log_density.copy(), random_state=seed)
        sampler.run_mcmc(state, steps, skip_initial_state_check=True)
        return sampler.get_chain().swapaxes(0, 1), sampler.get_log_prob().T
