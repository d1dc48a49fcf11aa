"""From a model and data to a posterior."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimation.sampling.driver import sample
from estimation.sampling.run import SAMPLERS, Settings, State
from qpm.checks import MOST_EFFECTIVE_DRAWS, MOST_EVALUATIONS, check_seed
from qpm.errors import InputError, suggestion
from qpm.files import PathLike
from qpm.inference.cautions import estimation_cautions
from qpm.inference.density import log_posterior
from qpm.inference.exploring import exploring, warn_of_copies, warn_of_unreached
from qpm.inference.likelihood.observations import observed
from qpm.inference.posterior.outcome import fields_of, posterior_of
from qpm.inference.posterior.result import Posterior
from qpm.inference.progress import following, progress_bar
from qpm.inference.resuming import earlier_draws, resumed
from qpm.language.model import Model
from qpm.notices import notify
from qpm.solver.tails import as_normal, is_normal


def estimate(
    model: Model,
    data: pd.DataFrame,
    *,
    seed: int = 0,
    workers: int | None = None,
    sampler: str = "adaptive",
    modes: str = "all",
    start: Posterior | Sequence[Posterior] | None = None,
    system_priors: Sequence[Any] = (),
    ess: float = 1000,
    r_hat: float = 1.01,
    max_evaluations: int = 3_000_000,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Posterior:
    """Sample the posterior of the model's `estimated_params`, and return it as a `Posterior`.

    Sampling goes on until independent searches agree on the modes, every mode has its share, and every
    parameter meets `r_hat` and `ess`. If it stops short of that, a warning says why and `converged` is False.

    - `model`: a model with priors.
    - `data`: a column for each observed variable.
    - `seed`: the same one gives the same draws, for any `workers` and however often the run was interrupted.
    - `workers`: the threads that share each batch of draws, by default one a core.
    - `sampler`: "adaptive", "hmc", "smc", "metropolis" or "emcee".
    - `modes`: "all", or "main" to draw from the heaviest mode alone. `minor_mode` then says what is left out.
    - `start`: an earlier posterior of the same parameters, or a list of the last few, oldest first. It saves
      time and does not act as a prior.
    - `system_priors`: priors on the model's properties, each a `SystemPrior`.
    - `ess`: the bulk and tail effective sample size that every parameter must reach.
    - `r_hat`: the largest split R-hat that any may have.
    - `max_evaluations`: about where a run that has not converged stops. A gradient counts as several.
    - `checkpoint`: a file that keeps the run's state, from which the same call later goes on.
    - `progress`: whether to show a progress bar; by default only on a terminal.
    """
    if modes not in ("all", "main"):
        raise InputError(f'modes must be "all" or "main", not {modes!r}.')
    if isinstance(model, Model):
        for caution in estimation_cautions(as_normal(model)):
            notify(caution)
    settings = Settings(sampler, seed, ess, r_hat, max_evaluations, main_mode_only=modes == "main")
    return carry_out(settings, model, data, start, workers, system_priors, checkpoint, progress)


def carry_out(
    settings: Settings,
    model: Model,
    data: pd.DataFrame,
    start: Posterior | Sequence[Posterior] | None,
    workers: int | None,
    system_priors: Sequence[Any],
    checkpoint: PathLike | None = None,
    progress: bool | None = False,
) -> Posterior:
    """`estimate`, with settings that are still to be checked."""
    _check_options(settings.sampler, settings.ess, settings.r_hat, settings.max_evaluations)
    settings = replace(
        settings, seed=check_seed(settings.seed), max_evaluations=max(int(settings.max_evaluations), 1)
    )
    if isinstance(model, Model) and not is_normal(model):
        from qpm.inference.tails.sampling.estimate import estimate_with_scales

        if settings.main_mode_only:
            raise InputError('modes="main" needs normal shocks. With heavy tails every mode is sampled.')
        return estimate_with_scales(
            settings, model, data, start, workers, system_priors, checkpoint, progress
        )
    with progress_bar(progress) as bar:
        bar("Preparing the model", 0.0, 0)
        density = log_posterior(model, data, workers=workers, system_priors=system_priors)
        frame = observed(model, data)
        warn_of_copies(frame)
        settings = replace(settings, earlier=earlier_draws(start, density.names))
        with exploring(model, density) as target:
            state: State | None = None
            save = None
            if checkpoint is not None:
                settings, state, save = resumed(Path(checkpoint), density.fingerprint, settings, target)
            draws = sample(target, settings, state=state, save=save, show=following(target, bar))
    warn_of_unreached(density, draws.values)
    return posterior_of(
        model,
        frame,
        density.prior,
        ess=settings.ess,
        r_hat=settings.r_hat,
        sampler=settings.sampler,
        seed=settings.seed,
        has_system_priors=bool(system_priors),
        fingerprint=density.fingerprint,
        **fields_of(draws, density.names),
    )


def _check_options(sampler: str, ess: float, r_hat: float, max_evaluations: int) -> None:
    if sampler not in SAMPLERS:
        choices = f"the samplers are {', '.join(SAMPLERS)}.{suggestion(sampler, SAMPLERS)}"
        raise InputError(f"There is no sampler '{sampler}'; {choices}")
    for name, value, least in (("ess", ess, 0), ("r_hat", r_hat, 1), ("max_evaluations", max_evaluations, 0)):
        if not isinstance(value, Real) or not least < float(value) < np.inf:
            raise InputError(f"{name} must be a number above {least}, not {value!r}.")
    for name, value, most in (
        ("ess", ess, MOST_EFFECTIVE_DRAWS),
        ("max_evaluations", max_evaluations, MOST_EVALUATIONS),
    ):
        if value > most:
            raise InputError(f"{name} may be {most:,} at most, not {value:,.0f}.")
