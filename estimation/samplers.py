"""The samplers by name: how each finds the posterior, and the kernel whose draws are kept."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from estimation.chains import Chains, Past, started
from estimation.kernels import Kernel
from estimation.kernels.adaptive import Adaptive
from estimation.kernels.ensemble import Ensemble
from estimation.kernels.metropolis import Metropolis
from estimation.minor_mode import Excluded, fence_between, weighed_apart, weighed_beside
from estimation.peaks import around, bells_at, find_peaks, peaks_above
from estimation.population import Population, drawn_from, effective_share, log_ratios, resampled
from estimation.proposal import Proposal, fit_proposal
from estimation.target import EstimationError, Target
from estimation.warm import Earlier, updated

_STILL_FITS = 0.08  # the effective share of its draws at which a fit to earlier posteriors is used as it is
_TOO_UNLIKE = 20.0  # the spread of their log weights at which a cold start is better

Beginning = tuple[Population | Chains, Excluded | None]


@dataclass(frozen=True)
class Sampler:
    """`climbs`: temper from an approximation at the posterior's peaks, and not from the prior."""

    kernel: type[Kernel]
    climbs: bool = True

    def particles(self, size: int, *, from_prior: bool) -> int:
        if not self.climbs:
            return 64 * max(32, size)
        return 64 * max(8, size // 2) if from_prior else 64 * max(4, size // 4)

    def begin(self, target: Target, rng: np.random.Generator, *, budget: int) -> Beginning:
        """The first population of a cold start, and any minor mode that it leaves out."""
        if not self.climbs and not target.proper:
            raise EstimationError(
                "sequential Monte Carlo starts from the prior, so every prior must be proper"
            )
        if not self.climbs:
            return drawn_from(None, target, rng, self.particles(target.size, from_prior=True)), None
        peaks = find_peaks(target, rng, budget=budget // 3)
        if not peaks[0].is_level and target.proper:
            # The climb ended on an edge, such as that of determinacy, and may be far from the mass.
            try:
                return drawn_from(None, target, rng, self.particles(target.size, from_prior=True)), None
            except EstimationError:
                pass
        bells, count = bells_at(target, peaks), self.particles(target.size, from_prior=False)
        main = bells.weights.argmax()
        if fence := fence_between(target, bells.means[main], bells.sd[main], bells):
            beyond = fence.is_beyond(target.coordinates.to_params(bells.means)[0])
            near, far = around(bells.part(~beyond)), around(bells.part(beyond))
            if apart := weighed_apart(target, rng, fence, near, far, count):
                return apart
        return drawn_from(around(bells), target, rng, count), None

    def begin_from(
        self, earlier: Earlier, target: Target, rng: np.random.Generator, *, ess: float, budget: int
    ) -> Beginning | None:
        """The same from earlier posteriors, or chains at once; None if this one is too unlike them."""
        past: Past | None = None
        if pool := updated(earlier, target):
            reference, past = pool.proposal(), pool.as_past()
            paths = past.points[None]
        else:
            paths = target.coordinates.to_points(earlier.draws)
            log_jacobian = target.coordinates.to_params(paths)[1].sum(axis=2)
            reference = fit_proposal(paths, earlier.log_density + log_jacobian, splits=4)
        if earlier.minor_peak is None:
            stage = self._reweighted(reference, past, target, rng, ess)
            return (stage, None) if stage else None
        start = target.coordinates.to_points(earlier.minor_peak[None])
        if not self.climbs or target(start)[0] == -np.inf:
            return None
        bells = bells_at(target, peaks_above(target, start, budget=budget // 3))
        fence = fence_between(target, paths.mean(axis=(0, 1)), paths.std(axis=(0, 1)), bells)
        if fence is None:
            return None
        far, count = around(bells), self.particles(target.size, from_prior=False)
        stage = self._reweighted(reference, past, fence.near(target), rng, ess)
        if isinstance(stage, Chains):
            excluded = weighed_beside(target, rng, fence, paths[0], reference, far, count)
            return (stage, excluded) if excluded else None
        apart = weighed_apart(target, rng, fence, reference, far, count)
        return (stage or apart[0], apart[1]) if apart else None

    def _reweighted(
        self, reference: Proposal, past: Past | None, target: Target, rng: np.random.Generator, ess: float
    ) -> Population | Chains | None:
        count = self.particles(target.size, from_prior=False)
        try:
            population = drawn_from(reference, target, rng, count)
        except EstimationError:
            return None
        log_ratio = log_ratios(population, target)
        if log_ratio.max() - np.median(log_ratio) > _TOO_UNLIKE:
            return None
        # A stray heavy point does not condemn the fit: chains begin there, and a later fit takes it in.
        fits = effective_share(np.minimum(log_ratio, np.quantile(log_ratio, 0.99))) >= _STILL_FITS
        if self.kernel is not Adaptive or not self.climbs or not fits or past is None:
            return population
        population = resampled(population, np.exp(log_ratio - log_ratio.max()), rng, count)
        kernel = Adaptive.of(reference, population.step, past.points[::8], past.log_density[::8])
        return replace(started(kernel, population, rng, ess=ess), past=past)


SAMPLERS = {
    "adaptive": Sampler(Adaptive),
    "smc": Sampler(Adaptive, climbs=False),
    "metropolis": Sampler(Metropolis),
    "emcee": Sampler(Ensemble),
}
