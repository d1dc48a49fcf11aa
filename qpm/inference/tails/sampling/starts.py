"""Where the chains begin: at every peak of the model with normal shocks, or in the modes of an earlier posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estimation.modes.search import find_peaks
from qpm.errors import InputError, ModelError
from qpm.inference.density import log_posterior
from qpm.inference.exploring import by_reason, exploring
from qpm.inference.posterior.result import Posterior
from qpm.inference.tails.sampling import run as runs
from qpm.inference.tails.sampling.moves import Tuning
from qpm.inference.tails.sampling.run import State
from qpm.inference.tails.sampling.target import Draws, ScaledTarget
from qpm.language.completeness import listed
from qpm.notices import without_notices
from qpm.solver.tails import as_normal, is_tail_parameter

CHAINS = 8  # more would each be shorter for the same effective size, and R-hat needs them long
FIRST_STEP = 0.25
SCATTER = 0.2  # of the chains around a lone peak, in prior standard deviations
SCATTER_AMONG_PEAKS = 0.05  # so that none starts nearer to another's


def latest(start: Posterior | Sequence[Posterior] | None, names: Sequence[str]) -> Posterior | None:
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


def at_peaks(
    target: ScaledTarget, frame: pd.DataFrame, seed: int, workers: int, system_priors: Sequence[Any]
) -> State:
    """Chains scattered around the peaks that a search finds for the model with normal shocks."""
    normal, rng = as_normal(target.model), np.random.default_rng(seed)
    peaks, have_agreed = pd.DataFrame(index=[0]), True
    if normal.estimated:
        with without_notices():
            density = log_posterior(normal, frame, workers=workers, system_priors=system_priors)
            with exploring(normal, density) as normal_target:
                search = find_peaks(normal_target, rng)
        theta = normal_target.coordinates.to_params(np.array([peak.point for peak in search.peaks]))[0]
        peaks, have_agreed = pd.DataFrame(theta, columns=list(density.names)), search.agreed
    origins = _origins(len(peaks))
    draws = _where_finite(
        target, peaks.iloc[origins], SCATTER if len(peaks) == 1 else SCATTER_AMONG_PEAKS, rng
    )
    state = State.first(draws, Tuning(np.diag(target.spreads(draws)), FIRST_STEP), 0, origins)
    return replace(state, searches_agree=have_agreed)


def at_draws(target: ScaledTarget, earlier: Posterior, seed: int) -> State:
    """Chains at draws from each mode of an earlier posterior, and at the mean of any that it left out."""
    rng, frame, names = np.random.default_rng(seed), earlier.to_frame(), list(target.density.names)
    labels = np.zeros(len(frame), int) if earlier.labels is None else earlier.labels.ravel()
    modes = [frame[labels == label] for label in np.unique(labels)]
    modes += [pd.DataFrame([mode.mean]) for mode in earlier.left_out]
    origins = _origins(len(modes))
    known = pd.concat([modes[origin].sample(random_state=rng) for origin in origins])
    draws = _where_finite(target, known, 0.0, rng)
    spreads = target.spreads(draws)
    if not set(names) <= set(earlier.names):
        return State.first(draws, Tuning(np.diag(spreads), FIRST_STEP), 0, origins)
    sample = modes[0][names].sample(200, replace=True, random_state=rng).to_numpy()
    found = target.points(target.calm(sample)).std(axis=0)
    tuning = Tuning(np.diag(np.where(found > 0, found, spreads)), FIRST_STEP)
    return State.first(draws, tuning, runs.WARM_START, origins)


def _origins(modes: int) -> np.ndarray:
    """The mode in which each chain begins: two in each but the first, which has at least four."""
    origins = np.zeros(CHAINS * -(-(2 * modes + 2) // CHAINS), dtype=np.intp)
    origins[: 2 * modes] = np.repeat(np.arange(modes), 2)
    return origins


def _where_finite(
    target: ScaledTarget, known: pd.DataFrame, scatter: float, rng: np.random.Generator
) -> Draws:
    """Chains scattered around the rows of `known`, or around the starting values, as widely as there is a density."""
    density, pending = target.density, np.ones(len(known), dtype=bool)
    start = np.tile(density.start, (len(known), 1))
    found = np.column_stack([known.get(name, at) for name, at in zip(density.names, start.T, strict=True)])
    for centre in (target.calm(found.copy()), target.calm(start)):
        for size in (scatter, scatter / 3, scatter / 10, 0.0, 0.01, 0.1, 1.0, 1.0, 1.0):
            points = target.points(centre)
            points[:, : len(target.moved)] += size * rng.standard_normal((len(known), len(target.moved)))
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
