"""Run a sampler until it converges, saving on the way."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from estimation.chains import Chains, inspected
from estimation.coordinates import Array
from estimation.minor_mode import Fence
from estimation.run import Plan, Run, evidence, step
from estimation.target import EstimationError, Target

SECONDS_BETWEEN_SAVES = 0.5


@dataclass(frozen=True, eq=False)
class Sample:
    """Draws of the parameters (chains, draws, k), and the log of prior times likelihood at each.

    With a `fence`, the draws leave out the `excluded_share` of the posterior beyond it; the evidence does not.
    """

    draws: Array
    log_density: Array
    converged: bool
    log_evidence: float
    log_evidence_se: float
    evaluations: int
    rejections: Mapping[str, int]
    fence: Fence | None
    excluded_share: float


def sample(
    target: Target,
    plan: Plan,
    *,
    run: Run | None = None,
    save: Callable[[Run], None] = lambda run: None,
    show: Callable[[Run], None] = lambda run: None,
) -> Sample:
    """Carry out the plan, from the state `run` if given.

    `save` gets the state now and then, and always at the end or on an interruption; `show` at every step.
    """
    run = Run() if run is None else run
    next_save = time.monotonic() + SECONDS_BETWEEN_SAVES
    # One BLAS thread is faster on matrices this small, and makes the draws the same on any number of cores.
    with threadpool_limits(1, user_api="blas"):
        try:
            run = _under(plan, run, target)
            while not run.is_over(plan):
                show(run)
                run = step(run, plan, target)
                if (began := time.monotonic()) >= next_save:
                    save(run)
                    next_save = time.monotonic() + max(SECONDS_BETWEEN_SAVES, 30 * (time.monotonic() - began))
        except np.linalg.LinAlgError as failure:
            raise EstimationError("the draws collapsed or ran off to infinity") from failure
        finally:
            if run.stage is not None:
                save(run)
        show(run)
        return _finished(run, plan, target)


def _under(plan: Plan, run: Run, target: Target) -> Run:
    """A run that had converged goes on if the plan now asks for more."""
    if run.converged and isinstance(run.stage, Chains):
        return replace(run, stage=inspected(run.stage, target, ess=plan.ess, r_hat=plan.r_hat))
    return run


def _finished(run: Run, plan: Plan, target: Target) -> Sample:
    assert isinstance(run.stage, Chains)
    evaluations, rejections = target.evaluations, Counter(target.rejections())
    log_evidence, error, excluded_share = evidence(run, plan, target)
    draws, log_slope = target.coordinates.to_params(run.stage.paths[:, 1:])
    return Sample(
        draws,
        run.stage.log_density[:, 1:] - log_slope.sum(axis=2),
        run.converged,
        log_evidence,
        error,
        run.evaluations + target.evaluations - evaluations,
        dict(Counter(run.rejections) + (target.rejections() - rejections)),
        run.excluded.fence if run.excluded else None,
        excluded_share,
    )
