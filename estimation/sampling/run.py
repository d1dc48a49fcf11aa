"""A run as a sequence of immutable states. Each step has its own random numbers, so resuming is exact.

It searches for peaks, explores the basin of each, and then runs chains over them all. Sequential Monte Carlo
tempers a population from the prior before the basins are explored.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from estimation.modes.search import Search, begun_at, require_bounded, searched, with_climbs_from
from estimation.proposal.basins import Basins
from estimation.proposal.pool import Pool
from estimation.proposal.warm import Earlier, updated
from estimation.sampling import chains as markov
from estimation.sampling import tempering, warm_up
from estimation.sampling.chains import Chains, Kernel
from estimation.sampling.kernels.adaptive import Adaptive
from estimation.sampling.kernels.ensemble import Ensemble
from estimation.sampling.kernels.metropolis import Metropolis
from estimation.sampling.tempering import Population
from estimation.sampling.warm_up import WarmUp
from estimation.target import EstimationError, Target

SAMPLERS = ("adaptive", "hmc", "smc", "metropolis", "emcee")
_SEARCH_SHARE, _WARM_UP_SHARE = 0.4, 0.75  # of the evaluations allowed, by which these stages must end
_RELATED = 0.1  # particles share ancestors, and are worth about this share of as many unrelated states
_WORTH_A_REFIT = 1.7  # the shortfall above which chains are far enough from their end


@dataclass(frozen=True, eq=False)
class Settings:
    """What to run, and when to stop. `earlier` is for a warm start."""

    sampler: str = "adaptive"
    seed: int = 0
    ess: float = 1000
    r_hat: float = 1.01
    max_evaluations: int = 3_000_000
    earlier: Earlier | None = None
    wants_evidence: bool = True
    main_mode_only: bool = False


@dataclass(frozen=True, eq=False)
class State:
    """Everything done so far. `all_basins` is set where the chains keep to the first of several."""

    search: Search = field(default_factory=Search)
    stage: Population | WarmUp | Chains | None = None
    steps: int = 0
    evaluations: int = 0
    rejections: Mapping[str, int] = field(default_factory=dict)
    all_basins: Basins | None = None

    def region(self, target: Target) -> Target:
        """The part of the posterior that is sampled."""
        return target if self.all_basins is None else self.all_basins.only(0, target)

    @property
    def has_mixed(self) -> bool:
        return isinstance(self.stage, Chains) and self.stage.shortfall == 0

    @property
    def converged(self) -> bool:
        return self.has_mixed and self.search.agreed

    def is_over(self, settings: Settings) -> bool:
        has_draws = isinstance(self.stage, Chains) and self.stage.length > 0
        return self.has_mixed or (has_draws and self.evaluations >= settings.max_evaluations)


def step(state: State, settings: Settings, target: Target) -> State:
    """The next state."""
    evaluations, rejections = target.evaluations, Counter(target.rejections())
    after = _advanced(state, settings, target, np.random.default_rng([settings.seed, state.steps]))
    return replace(
        after,
        steps=state.steps + 1,
        evaluations=state.evaluations + target.evaluations - evaluations,
        rejections=dict(Counter(state.rejections) + (target.rejections() - rejections)),
    )


def _advanced(state: State, settings: Settings, target: Target, rng: np.random.Generator) -> State:
    stage, spent = state.stage, state.evaluations / settings.max_evaluations
    if stage is None:
        if settings.sampler == "smc" and not target.proper:
            raise EstimationError(
                "sequential Monte Carlo starts from the prior, so every prior must be proper"
            )
        if state.steps == 0 and settings.earlier is not None:
            return replace(state, search=begun_at(target, *settings.earlier.centres(target)))
        if not state.search.peaks or not (state.search.is_over or spent > _SEARCH_SHARE):
            search = searched(state.search, target, rng)
            require_bounded(search, target)
            return replace(state, search=search)
        return replace(state, stage=_first_stage(state.search, settings, target, rng))
    if isinstance(stage, Population):
        if stage.temperature < 1 and spent < _SEARCH_SHARE:
            return replace(state, stage=tempering.advanced(stage, target, rng))
        return _after_tempering(state, stage, target, rng)
    if isinstance(stage, WarmUp):
        has_draws = all(len(basin.pool.points) for basin in stage.basins.each)
        if not has_draws or not (stage.is_over or spent > _WARM_UP_SHARE):
            return replace(state, stage=warm_up.advanced(stage, target, rng))
        return _with_chains(state, stage, settings, target, rng)
    return replace(state, stage=_longer(stage, state, settings, state.region(target), rng))


def _first_stage(
    search: Search, settings: Settings, target: Target, rng: np.random.Generator
) -> Population | WarmUp:
    if settings.earlier is None:
        is_tempered = settings.sampler == "smc"
        return tempering.from_prior(target, rng) if is_tempered else warm_up.begun(search.peaks, target, rng)
    pools = settings.earlier.pools(target)

    def known(basins: Basins, label: int) -> Pool | None:
        return updated([pool.part(basins.labels(pool.points) == label) for pool in pools], target)

    return warm_up.begun(search.peaks, target, rng, known)


def _after_tempering(state: State, population: Population, target: Target, rng: np.random.Generator) -> State:
    """The particles may have found peaks that the search did not, and tempering may have lost some that it did."""
    pool = Pool.of(population.paths, population.log_density).scaled(_RELATED)
    search = with_climbs_from(state.search, target, pool.thinned(16).points)

    def known(basins: Basins, label: int) -> Pool | None:
        return pool.part(basins.labels(pool.points) == label) if population.temperature == 1 else None

    return replace(state, search=search, stage=warm_up.begun(search.peaks, target, rng, known))


def _with_chains(
    state: State, explored: WarmUp, settings: Settings, target: Target, rng: np.random.Generator
) -> State:
    basins = explored.basins
    if settings.main_mode_only and len(basins) > 1:
        state, basins = replace(state, all_basins=basins), Basins(basins.each[:1])
    region = state.region(target)
    kernel: Kernel
    if settings.sampler == "metropolis":
        kernel = Metropolis.tuned(basins, region, rng)
    elif settings.sampler == "emcee":
        kernel = Ensemble(basins)
    elif settings.sampler == "hmc":
        kernel = Adaptive.tuned(basins, region, only_local=True)
    else:
        kernel = replace(explored.scouts[0].kernel, ahead=()).with_basins(basins)
    return replace(state, stage=markov.started(kernel, region, ess=settings.ess))


def _longer(
    chains: Chains, state: State, settings: Settings, region: Target, rng: np.random.Generator
) -> Chains:
    budget = settings.max_evaluations - state.evaluations
    chains = markov.extended(chains, region, rng, budget=budget)
    if chains.length < chains.due:
        return chains
    chains = markov.inspected(chains, region, ess=settings.ess, r_hat=settings.r_hat)
    if chains.shortfall > _WORTH_A_REFIT and isinstance(chains.kernel, Adaptive):
        return markov.refitted(chains, region, rng)
    return chains
