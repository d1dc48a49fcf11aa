"""From a model whose shocks are not normal, and data, to a posterior."""

from __future__ import annotations

import hashlib
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from estimation.modes.valleys import groups
from estimation.sampling.draws import FEWEST_POINTS
from estimation.sampling.draws import Draws as Outcome
from estimation.sampling.run import Settings
from qpm.errors import InputError
from qpm.files import PathLike
from qpm.inference.exploring import exploring
from qpm.inference.likelihood.observations import observed
from qpm.inference.likelihood.threads import in_chunks, worker_count
from qpm.inference.posterior.outcome import fields_of, posterior_of
from qpm.inference.posterior.result import Posterior
from qpm.inference.progress import progress_bar
from qpm.inference.resuming import saver
from qpm.inference.scaled_density import density_of
from qpm.inference.tails.sampling import checkpoint as checkpoints
from qpm.inference.tails.sampling import run as runs
from qpm.inference.tails.sampling import starts
from qpm.inference.tails.sampling.moves import Trace, Tuning, advanced
from qpm.inference.tails.sampling.run import State
from qpm.inference.tails.sampling.target import Draws, ScaledTarget
from qpm.language.model import Model
from qpm.notices import notify
from qpm.solver.tails import features

SAMPLER = "hmc-within-gibbs"
SECONDS_BETWEEN_SAVES = 2.0


def estimate_with_scales(
    settings: Settings,
    model: Model,
    data: pd.DataFrame,
    start: Posterior | Sequence[Posterior] | None,
    workers: int | None,
    system_priors: Sequence[Any],
    checkpoint: PathLike | None,
    progress: bool | None,
) -> Posterior:
    """What `estimate` does for such a model. The posterior is that of the parameters, over all scales."""
    if settings.sampler not in ("adaptive", "hmc"):
        raise InputError(
            f"{model.name} has {features(model)}, which the sampler '{settings.sampler}' cannot do: it needs a "
            "likelihood in closed form. Leave out `sampler`."
        )
    # Each thread moves its own group of chains, so the density starts no threads.
    density, frame = density_of(model, data, workers=1, system_priors=system_priors), observed(model, data)
    target, workers = ScaledTarget(model, density, frame), worker_count(workers)
    earlier = starts.latest(start, density.names)
    identity = {
        "model or other data": density.fingerprint,
        "sampler": SAMPLER,
        "seed": str(settings.seed),
        "start": "" if earlier is None else hashlib.sha256(earlier.values.tobytes()).hexdigest()[:16],
    }
    save = (lambda _: None) if checkpoint is None else saver(Path(checkpoint), checkpoints.save, identity)
    with exploring(model, density), threadpool_limits(1, user_api="blas"), progress_bar(progress) as show:
        if checkpoint is not None and Path(checkpoint).exists():
            state = _resumed(Path(checkpoint), identity, target, settings)
        elif earlier is None:
            show("Searching for modes", 0.0, 0)
            state = starts.at_peaks(target, frame, settings.seed, workers, system_priors)
        else:
            state = starts.at_draws(target, earlier, settings.seed)
        state = _sampled(state, partial(_advance, target, settings.seed, workers), settings, save, show)
    if (drifting := len(target.laws.drifting)) > len(frame.columns):
        notify(
            f"{drifting} volatilities drift and only {len(frame.columns)} series are observed, so one shock may take "
            "over from another in mid-sample. Such a mode is not searched for, and chains can agree without "
            "finding it. Compare another seed, or let fewer volatilities drift."
        )
    return posterior_of(
        model,
        frame,
        density.prior,
        ess=settings.ess,
        r_hat=settings.r_hat,
        sampler=SAMPLER,
        seed=settings.seed,
        has_system_priors=bool(system_priors),
        fingerprint=density.fingerprint,
        **fields_of(_draws_of(state, target), density.names),
    )


def _sampled(
    state: State,
    advance: runs.Advance,
    settings: Settings,
    save: Callable[[State], None],
    show: Callable[[str, float, int], None],
) -> State:
    """Go on until the chains converge, or the evaluations run out and there are draws to show."""
    next_save = time.monotonic() + SECONDS_BETWEEN_SAVES
    try:
        while state.shortfall > 1 and (
            state.evaluations < settings.max_evaluations or state.length < 2 * runs.BLOCK
        ):
            show(*state.description, state.evaluations)
            state = runs.stepped(state, advance, ess=settings.ess, r_hat=settings.r_hat)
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

    groups, traces = zip(*in_chunks(group, len(draws.theta), workers, fewest=1, most=1), strict=True)
    return Draws.joined(groups), Trace(*map(np.concatenate, zip(*traces, strict=True)))


def _draws_of(state: State, target: ScaledTarget) -> Outcome:
    """The kept draws, by mode. Those of the chains' modes that no valley parts count as one."""
    theta, visited = np.concatenate(state.theta), state.labels.ravel()
    modes = np.zeros(len(theta), dtype=np.intp)
    seen = np.flatnonzero(np.bincount(visited) > FEWEST_POINTS + 2 * len(target.moved))
    if len(seen) > 1:
        assert target.coordinates is not None
        points = target.coordinates.to_points(theta[:, target.moved])
        clusters = [(points[visited == label], np.ones(np.sum(visited == label))) for label in seen]
        members = sorted((np.isin(visited, seen[group]) for group in groups(clusters)), key=np.sum)
        for mode, is_member in enumerate(reversed(members)):
            modes[is_member] = mode
    return Outcome(
        values=state.theta,
        log_density=state.log_density,
        modes=modes.reshape(state.labels.shape),
        peaks=np.array([np.median(theta[modes == mode], axis=0) for mode in range(modes.max() + 1)]),
        left_out=(),
        converged=state.shortfall <= 1 and state.searches_agree,
        searches_agree=state.searches_agree,
        shares_are_settled=state.shortfall <= 1 or not modes.any(),
        log_evidence=np.nan,
        log_evidence_se=np.nan,
        evaluations=state.evaluations,
        rejections=dict(target.density.rejections),  # since the run was last resumed
    )


def _resumed(path: Path, identity: dict[str, str], target: ScaledTarget, settings: Settings) -> State:
    state = checkpoints.load(path, identity)
    if state.length:  # the fingerprint does not cover system priors
        found = target(state.draws, target.points(state.draws))[2]
        if not np.allclose(found, state.log_density[:, -1], rtol=1e-7, atol=1e-5):
            raise InputError(f"{path} belongs to a run with other priors. {checkpoints.REMEDY}")
    # A run that had converged goes on if more is asked now.
    return runs.checked(state, ess=settings.ess, r_hat=settings.r_hat) if state.shortfall <= 1 else state
