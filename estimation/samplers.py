"""The samplers by name: how each finds the posterior, and the kernel whose draws are kept."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from estimation.coordinates import Array
from estimation.kernels import Kernel
from estimation.kernels.adaptive import Adaptive
from estimation.kernels.ensemble import Ensemble
from estimation.kernels.metropolis import Metropolis
from estimation.peaks import approximation, find_peaks
from estimation.population import Population, drawn_from, effective_share, log_ratios, resampled
from estimation.proposal import fit_proposal
from estimation.target import EstimationError, Target

_STILL_FITS = 0.08  # the effective share of an earlier posterior's draws at which its fit is used as it is
_TOO_UNLIKE = 20.0  # the spread of their log weights at which a cold start is better


@dataclass(frozen=True)
class Sampler:
    """`climbs`: temper from an approximation at the posterior's peaks, and not from the prior."""

    kernel: type[Kernel]
    climbs: bool = True

    def particles(self, size: int, *, from_prior: bool) -> int:
        if not self.climbs:
            return 64 * max(32, size)
        return 64 * max(8, size // 2) if from_prior else 64 * max(4, size // 4)

    def begin(self, target: Target, rng: np.random.Generator, *, budget: int) -> Population:
        """The first population of a cold start."""
        if not self.climbs and not target.proper:
            raise EstimationError(
                "sequential Monte Carlo starts from the prior, so every prior must be proper"
            )
        if not self.climbs:
            return drawn_from(None, target, rng, self.particles(target.size, from_prior=True))
        peaks = find_peaks(target, rng, budget=budget // 3)
        if not peaks[0].is_level and target.proper:
            # The climb ended on an edge, such as that of determinacy, and may be far from the mass.
            try:
                return drawn_from(None, target, rng, self.particles(target.size, from_prior=True))
            except EstimationError:
                pass
        return drawn_from(
            approximation(target, peaks), target, rng, self.particles(target.size, from_prior=False)
        )

    def begin_from(
        self, draws: Array, log_density: Array, target: Target, rng: np.random.Generator
    ) -> Population | None:
        """The first population from an earlier posterior's draws (chains, draws, k); None if too unlike."""
        paths = target.coordinates.to_points(draws)
        log_jacobian = target.coordinates.to_params(paths)[1].sum(axis=2)
        reference = fit_proposal(paths, log_density + log_jacobian, splits=4)
        count = self.particles(target.size, from_prior=False)
        try:
            population = drawn_from(reference, target, rng, count)
        except EstimationError:
            return None
        log_ratio = log_ratios(population, target)
        if log_ratio.max() - np.median(log_ratio) > _TOO_UNLIKE:
            return None
        share = effective_share(log_ratio)
        if self.kernel is not Adaptive or not self.climbs or share < _STILL_FITS:
            return population
        population = resampled(population, np.exp(log_ratio - log_ratio.max()), rng, count)
        return replace(population, temperature=1.0, acceptance=share, rounds=2)


SAMPLERS = {
    "adaptive": Sampler(Adaptive),
    "smc": Sampler(Adaptive, climbs=False),
    "metropolis": Sampler(Metropolis),
    "emcee": Sampler(Ensemble),
}
