"""From a model whose shocks are not normal, and data, to a posterior."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from qpm.errors import InputError, ModelError
from qpm.files import PathLike
from qpm.inference.exploring import by_reason, exploring
from qpm.inference.likelihood.observations import observed
from qpm.inference.likelihood.threads import in_chunks, worker_count
from qpm.inference.mode import find_mode
from qpm.inference.posterior.outcome import posterior_of
from qpm.inference.posterior.result import Posterior
from qpm.inference.progress import progress_bar
from qpm.inference.scaled_density import density_of
from qpm.inference.tails.sampling import checkpoint as checkpoints
from qpm.inference.tails.sampling import run as runs
from qpm.inference.tails.sampling.moves import Trace, Tuning, advanced
from qpm.inference.tails.sampling.run import CHAINS, State
from qpm.inference.tails.sampling.target import Draws, ScaledTarget
from qpm.language.completeness import listed
from qpm.language.model import Model
from qpm.notices import notify, without_notices
from qpm.solver.tails import as_normal, features, is_tail_parameter

SAMPLER = "hmc-within-gibbs"
SECONDS_BETWEEN_SAVES = 2.0
FIRST_STEP = 0.25
SCATTER = 0.2  # of the chains around the mode of the normal model, in prior standard deviations


@dataclass(frozen=True)
class Aims:
    """The options of `estimate` that steer the sampler, already checked."""

    sampler: str
    seed: int
    ess: float
    r_hat: float
    max_evaluations: int


def estimate_with_scales(
    aims: Aims,
    model: Model,
    data: pd.DataFrame,
    start: Posterior | Sequence[Posterior] | None,
    workers: int | None,
    system_priors: Sequence[Any],
    checkpoint: PathLike | None,
    progress: bool | None,
) -> Posterior:
    """What `estimate` does for such a model. The posterior is that of the parameters, over all scales."""
    if aims.sampler not in ("adaptive", "hmc"):
        raise InputError(
            f"{model.name} has {features(model)}, which the sampler '{aims.sampler}' cannot do: it needs a "
            "likelihood in closed form. Leave out `sampler`."
        )
    # Each thread moves its own group of chains, so the density starts no threads.
    density, frame = density_of(model, data, workers=1, system_priors=system_priors), observed(model, data)
    target, workers = ScaledTarget(model, density, frame), worker_count(workers)
    earlier = _earlier(start, density.names)
    identity = {
        "model or other data": density.fingerprint,
        "sampler": SAMPLER,
        "seed": str(aims.seed),
        "start": "" if earlier is None else hashlib.sha256(earlier.values.tobytes()).hexdigest()[:16],
    }
    save = _saver(checkpoint, identity)
    with exploring(model, density), threadpool_limits(1, user_api="blas"), progress_bar(progress) as show:
        if checkpoint is not None and Path(checkpoint).exists():
            state = _resumed(Path(checkpoint), identity, target, aims)
        else:
            show("Looking for the posterior", 0.0, 0)
            state = _first(
                target, aims.seed, earlier, partial(_normal_mode, model, frame, aims.seed, workers)
            )
        state = _sampled(state, partial(_advance, target, aims.seed, workers), aims, save, show)
    return posterior_of(
        model,
        frame,
        density.prior,
        ess=aims.ess,
        r_hat=aims.r_hat,
        values=state.theta,
        log_density=state.log_density,
        converged=state.shortfall <= 1,
        log_evidence=np.nan,
        log_evidence_se=np.nan,
        sampler=SAMPLER,
        seed=aims.seed,
        evaluations=state.evaluations,
        rejections=dict(density.rejections),  # since the run was last resumed
        has_system_priors=bool(system_priors),
        fingerprint=density.fingerprint,
    )


def _sampled(
    state: State,
    advance: runs.Advance,
    aims: Aims,
    save: Callable[[State], None],
    show: Callable[[str, float, int], None],
) -> State:
    """Go on until the chains converge, or the evaluations run out and there are draws to show."""
    next_save = time.monotonic() + SECONDS_BETWEEN_SAVES
    try:
        while state.shortfall > 1 and (
            state.evaluations < aims.max_evaluations or state.length < 2 * runs.BLOCK
        ):
            show(*state.description, state.evaluations)
            state = runs.stepped(state, advance, ess=aims.ess, r_hat=aims.r_hat)
            if time.monotonic() >= next_save:
                save(state)
                next_save = time.monotonic() + SECONDS_BETWEEN_SAVES
    finally:
        save(state)
    show(*state.description, state.evaluations)
    return state


def _advance(
    target: ScaledTarget, seed: int, workers: int, draws: Draws, tuning: Tuning, iteration: int
) -> tuple[Draws, Trace]:
    """One block. Each group of lanes has its own random numbers, so the draws do not depend on `workers`."""

    def group(chains: slice) -> tuple[Draws, Trace]:
        rng = np.random.default_rng([seed, iteration, chains.start])
        return advanced(target, draws.select(chains), tuning, runs.BLOCK, rng)

    groups, traces = zip(*in_chunks(group, CHAINS, workers, fewest=1, most=1), strict=True)
    return Draws.joined(groups), Trace(*map(np.concatenate, zip(*traces, strict=True)))


def _earlier(start: Posterior | Sequence[Posterior] | None, names: Sequence[str]) -> Posterior | None:
    """The latest of the posteriors to start from. That of the model with normal shocks will do."""
    given: list[Any] = [] if start is None else list(start) if isinstance(start, list | tuple) else [start]
    for one in given:
        if not isinstance(one, Posterior):
            raise InputError(
                f"start must be an earlier posterior, not {one!r}. To begin at a date, cut the data."
            )
        if missing := [name for name in names if name not in one.names and not is_tail_parameter(name)]:
            raise InputError(f"The posterior given as start has no draws of {listed(missing)}.")
    return given[-1] if given else None


def _normal_mode(model: Model, frame: pd.DataFrame, seed: int, workers: int) -> dict[str, float]:
    normal = as_normal(model)
    with without_notices():
        return dict(find_mode(normal, frame, seed=seed, workers=workers).params) if normal.estimated else {}


def _first(
    target: ScaledTarget, seed: int, earlier: Posterior | None, normal_mode: Callable[[], dict[str, float]]
) -> State:
    """Chains at draws of an `earlier` posterior, or else scattered around the mode of the normal model."""
    rng, density = np.random.default_rng(seed), target.density
    known = (
        pd.DataFrame(earlier.sample(CHAINS, seed=seed), columns=earlier.names) if earlier else normal_mode()
    )
    columns = [
        np.broadcast_to(known.get(name, at), CHAINS)
        for name, at in zip(density.names, density.start, strict=True)
    ]
    draws = _where_finite(target, np.column_stack(columns), 0.0 if earlier else SCATTER, rng)
    spreads = target.spreads(draws)
    if earlier is None or not set(density.names) <= set(earlier.names):
        return State.first(draws, Tuning(np.diag(spreads), FIRST_STEP), 0)
    sample = earlier.sample(200, seed=seed)[:, [earlier.names.index(name) for name in density.names]]
    found = target.points(target.calm(sample)).std(axis=0)
    return State.first(
        draws, Tuning(np.diag(np.where(found > 0, found, spreads)), FIRST_STEP), runs.WARM_START
    )


def _where_finite(target: ScaledTarget, theta: np.ndarray, scatter: float, rng: np.random.Generator) -> Draws:
    """Chains scattered around `theta`, or around the starting values, as widely as the posterior has a density."""
    density, pending, found = target.density, np.ones(CHAINS, dtype=bool), theta.copy()
    for centre in (target.calm(theta), target.calm(np.tile(density.start, (CHAINS, 1)))):
        for size in (scatter, scatter / 3, scatter / 10, 0.0, 0.01, 0.1, 1.0, 1.0, 1.0):
            points = target.points(centre)
            points[:, : len(target.moved)] += size * rng.standard_normal((CHAINS, len(target.moved)))
            fine = pending & np.isfinite(target(centre, points)[0])
            found[fine], pending = target.moved_to(centre, points).theta[fine], pending & ~fine
            if not pending.any():
                return target.calm(found)
    if pending.all():
        raise ModelError(
            f"{target.model.name} cannot be estimated: every start was rejected ({by_reason(density.rejections)}). "
            "Run qpm check on the model, and review the priors."
        )
    found[pending] = found[~pending][0]
    return target.calm(found)


def _resumed(path: Path, identity: dict[str, str], target: ScaledTarget, aims: Aims) -> State:
    state = checkpoints.load(path, identity)
    if state.length:  # the fingerprint does not cover system priors
        found = target(state.draws, target.points(state.draws))[2]
        if not np.allclose(found, state.log_density[:, -1], rtol=1e-7, atol=1e-5):
            raise InputError(f"{path} belongs to a run with other priors. {checkpoints.REMEDY}")
    # A run that had converged goes on if more is asked now.
    return runs.checked(state, ess=aims.ess, r_hat=aims.r_hat) if state.shortfall <= 1 else state


def _saver(path: PathLike | None, identity: dict[str, str]) -> Callable[[State], None]:
    has_failed = False

    def save(state: State) -> None:
        nonlocal has_failed
        try:
            if path is not None:
                checkpoints.save(Path(path), state, identity)
        except OSError as failure:
            if not has_failed:
                notify(f"The checkpoint {path} could not be written ({failure.strerror}); sampling goes on.")
            has_failed = True

    return save
