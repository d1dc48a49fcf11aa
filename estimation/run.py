"""A run as a sequence of immutable states. Each step has its own random numbers, so resuming is exact."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from estimation import chains as markov
from estimation.chains import Chains
from estimation.evidence import FEW, importance, log_evidence
from estimation.kernels.adaptive import Adaptive
from estimation.minor_mode import Excluded, with_missed_mode
from estimation.population import Population, advanced
from estimation.proposal import fit_proposal
from estimation.samplers import SAMPLERS
from estimation.target import Target
from estimation.warm import Earlier


@dataclass(frozen=True, eq=False)
class Plan:
    """What to run, and when to stop. `earlier` is for a warm start."""

    sampler: str = "adaptive"
    seed: int = 0
    ess: float = 1000
    r_hat: float = 1.01
    max_evaluations: int = 3_000_000
    earlier: Earlier | None = None
    wants_evidence: bool = True


@dataclass(frozen=True, eq=False)
class Run:
    """Everything done so far: first a population that finds the posterior, then chains.

    Both keep to the near side of the fence around an `excluded` mode.
    """

    stage: Population | Chains | None = None
    steps: int = 0
    evaluations: int = 0
    rejections: Mapping[str, int] = field(default_factory=dict)
    excluded: Excluded | None = None

    def region(self, target: Target) -> Target:
        """The part of the posterior that is sampled."""
        return target if self.excluded is None else self.excluded.fence.near(target)

    @property
    def converged(self) -> bool:
        return isinstance(self.stage, Chains) and self.stage.shortfall == 0

    def is_over(self, plan: Plan) -> bool:
        has_draws = isinstance(self.stage, Chains) and self.stage.length > 0
        return self.converged or (has_draws and self.evaluations >= plan.max_evaluations)


def step(run: Run, plan: Plan, target: Target) -> Run:
    """The next state."""
    evaluations, rejections = target.evaluations, Counter(target.rejections())
    rng, sampler, budget = (
        np.random.default_rng([plan.seed, run.steps]),
        SAMPLERS[plan.sampler],
        plan.max_evaluations,
    )
    stage: Population | Chains
    if run.stage is None:
        warm = plan.earlier and sampler.begin_from(plan.earlier, target, rng, ess=plan.ess, budget=budget)
        stage, excluded = warm or sampler.begin(target, rng, budget=budget)
    else:
        stage, excluded = _next_stage(run, plan, run.region(target), rng), run.excluded
    rejections = Counter(run.rejections) + (target.rejections() - rejections)
    evaluations = run.evaluations + target.evaluations - evaluations
    return Run(stage, run.steps + 1, evaluations, dict(rejections), excluded)


def evidence(run: Run, plan: Plan, target: Target) -> tuple[float, float, float]:
    """The log evidence and its standard error, NaN if unwanted or undefined; and the excluded mode's share."""
    is_given = plan.wants_evidence and target.proper
    if run.excluded is None:
        return (*_log_mass(run, plan, target), 0.0) if is_given else (np.nan, np.nan, 0.0)
    sampled, error = _log_mass(run, plan, run.region(target))
    whole = float(np.logaddexp(sampled, run.excluded.log_mass))
    share = float(np.exp(run.excluded.log_mass - whole))
    error = float(np.hypot((1 - share) * error, share * run.excluded.error))
    return (whole, error, share) if is_given else (np.nan, np.nan, share)


def _log_mass(run: Run, plan: Plan, target: Target) -> tuple[float, float]:
    chains = run.stage
    assert isinstance(chains, Chains)
    if isinstance(chains.kernel, Adaptive):
        proposal, first = chains.kernel.proposal, 1
    else:
        first = chains.length // 2
        proposal = fit_proposal(chains.paths[:, :first], chains.log_density[:, :first], splits=2)
    rng = np.random.default_rng([plan.seed, run.steps, 1])
    if not plan.wants_evidence:  # a share is no more precise than the excluded mass, which is rough
        return importance(target, rng, proposal, first=FEW)
    return log_evidence(target, rng, proposal, chains.paths[:, first:], chains.log_density[:, first:])


def _next_stage(run: Run, plan: Plan, target: Target, rng: np.random.Generator) -> Population | Chains:
    sampler, stage, budget = SAMPLERS[plan.sampler], run.stage, plan.max_evaluations - run.evaluations
    assert stage is not None
    if isinstance(stage, Chains):
        return _next_chains(stage, run, plan, target, rng)
    if not stage.is_settled and budget > plan.max_evaluations // 4:
        count = sampler.particles(target.size, from_prior=stage.reference is None)
        after = advanced(stage, target, rng, count)
        if stage.temperature < after.temperature == 1 and not sampler.climbs:
            return with_missed_mode(after, target, rng, budget=budget // 3)
        return after
    if stage.paths.shape[1] > 1 or stage.proposal is None:
        stage = replace(
            stage, proposal=fit_proposal(stage.paths, stage.log_density, earlier=stage.proposal, splits=2)
        )
    return markov.started(sampler.kernel.tuned(stage, target, rng), stage, rng, ess=plan.ess)


def _next_chains(chains: Chains, run: Run, plan: Plan, target: Target, rng: np.random.Generator) -> Chains:
    budget, before = plan.max_evaluations - run.evaluations, chains.evaluations
    chains = markov.extended(chains, target, rng, budget=budget)
    if chains.length < chains.due:
        return chains
    chains = markov.inspected(chains, target, ess=plan.ess, r_hat=plan.r_hat)
    # Starting again pays when these chains know more than their proposal did, and are far from done.
    # After a warm start they may know less, but being stuck shows that they have found something new.
    is_stuck = plan.earlier is not None and chains.shortfall > 6
    pays = chains.shortfall > 2.5 and (is_stuck or 0.45 * chains.past.count < chains.evaluations)
    if not (pays and chains.evaluations < budget / 3 and isinstance(chains.kernel, Adaptive)):
        return chains
    return markov.refitted(chains, spent=run.evaluations + chains.evaluations - before)
