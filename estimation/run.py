"""A run as a sequence of immutable states. Each step has its own random numbers, so resuming is exact."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from estimation import chains as markov
from estimation.chains import Chains
from estimation.coordinates import Array
from estimation.evidence import log_evidence
from estimation.kernels.adaptive import Adaptive
from estimation.population import Population, advanced
from estimation.proposal import fit_proposal
from estimation.samplers import SAMPLERS
from estimation.target import Target


@dataclass(frozen=True, eq=False)
class Plan:
    """What to run, and when to stop. `earlier` holds the draws and log densities of a warm start."""

    sampler: str = "adaptive"
    seed: int = 0
    ess: float = 1000
    r_hat: float = 1.01
    max_evaluations: int = 3_000_000
    earlier: tuple[Array, Array] | None = None


@dataclass(frozen=True, eq=False)
class Run:
    """Everything done so far: first a population that finds the posterior, then chains."""

    stage: Population | Chains | None = None
    steps: int = 0
    evaluations: int = 0
    rejections: Mapping[str, int] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        return isinstance(self.stage, Chains) and self.stage.shortfall == 0

    def is_over(self, plan: Plan) -> bool:
        has_draws = isinstance(self.stage, Chains) and self.stage.length > 0
        return self.converged or (has_draws and self.evaluations >= plan.max_evaluations)


def step(run: Run, plan: Plan, target: Target) -> Run:
    """The next state."""
    evaluations, rejections = target.evaluations, Counter(target.rejections())
    stage = _next_stage(run, plan, target, np.random.default_rng([plan.seed, run.steps]))
    rejections = Counter(run.rejections) + (target.rejections() - rejections)
    return Run(stage, run.steps + 1, run.evaluations + target.evaluations - evaluations, dict(rejections))


def evidence(run: Run, plan: Plan, target: Target) -> tuple[float, float]:
    """The log evidence from a run's chains, and its standard error; NaN if a prior is improper."""
    chains = run.stage
    assert isinstance(chains, Chains)
    if not target.proper:
        return np.nan, np.nan
    if isinstance(chains.kernel, Adaptive):
        proposal, first = chains.kernel.proposal, 1
    else:
        first = chains.length // 2
        proposal = fit_proposal(chains.paths[:, :first], chains.log_density[:, :first], splits=2)
    rng = np.random.default_rng([plan.seed, run.steps, 1])
    return log_evidence(target, rng, proposal, chains.paths[:, first:], chains.log_density[:, first:])


def _next_stage(run: Run, plan: Plan, target: Target, rng: np.random.Generator) -> Population | Chains:
    sampler, stage, budget = SAMPLERS[plan.sampler], run.stage, plan.max_evaluations - run.evaluations
    if stage is None:
        warm = None if plan.earlier is None else sampler.begin_from(*plan.earlier, target, rng)
        return warm or sampler.begin(target, rng, budget=budget)
    if isinstance(stage, Chains):
        return _next_chains(stage, run, plan, target, rng)
    if not stage.is_settled and budget > plan.max_evaluations // 4:
        return advanced(
            stage, target, rng, sampler.particles(target.size, from_prior=stage.reference is None)
        )
    if stage.paths.shape[1] > 1 or stage.proposal is None:
        stage = replace(
            stage, proposal=fit_proposal(stage.paths, stage.log_density, earlier=stage.proposal, splits=2)
        )
    return markov.started(sampler.kernel.tuned(stage, target, rng), stage, rng, ess=plan.ess)


def _next_chains(chains: Chains, run: Run, plan: Plan, target: Target, rng: np.random.Generator) -> Chains:
    budget = plan.max_evaluations - run.evaluations
    chains = markov.extended(chains, target, rng, budget=budget)
    if chains.length < chains.due:
        return chains
    chains = markov.inspected(chains, target, ess=plan.ess, r_hat=plan.r_hat)
    # Starting again pays when these chains know more than their proposal did, and are far from done.
    pays = chains.shortfall > 3 and 0.4 * run.evaluations < chains.evaluations < budget / 3
    return markov.refitted(chains) if pays and isinstance(chains.kernel, Adaptive) else chains
