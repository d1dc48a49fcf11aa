"""From a model and data to a posterior."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimation import checkpoint as checkpoints
from estimation.run import Plan, Run
from estimation.samplers import SAMPLERS
from estimation.sampling import Sample, sample
from estimation.target import Target
from estimation.warm import Earlier
from qpm.errors import InputError, notify, suggestion
from qpm.files import PathLike
from qpm.inference.density import Density, log_posterior
from qpm.inference.exploring import check_seed, exploring
from qpm.inference.observations import observed
from qpm.inference.posterior import MinorMode, Posterior
from qpm.inference.progress import progress_bar
from qpm.language.completeness import listed, needed_parameters
from qpm.language.model import Model


def estimate(
    model: Model,
    data: pd.DataFrame,
    *,
    seed: int = 0,
    workers: int | None = None,
    sampler: str = "adaptive",
    start: Posterior | Sequence[Posterior] | None = None,
    system_priors: Sequence[Any] = (),
    ess: float = 1000,
    r_hat: float = 1.01,
    max_evaluations: int = 3_000_000,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
) -> Posterior:
    """Sample the posterior of the model's `estimated_params`.

    Sampling goes on until every parameter has a split R-hat of at most `r_hat` and bulk and tail effective
    sample sizes of at least `ess`. If about `max_evaluations` of the density do not get there, a warning
    says so and `converged` is False. `sampler` is "adaptive", "smc", "metropolis" or "emcee". All but "smc"
    leave out a separate mode with under 15% of the mass; a warning and `minor_mode` then describe it.

    `start` is an earlier posterior of the same parameters; it saves time and does not act as a prior. A list
    of the last few, oldest first, saves more: together they have seen more of the tails.
    A run given a `checkpoint` file keeps its state there, and the same call later goes on from it.
    The same `seed` gives the same draws, for any number of `workers` and however often it was interrupted.
    """
    plan = Plan(sampler, seed, ess, r_hat, max_evaluations)
    return carry_out(plan, model, data, start, workers, system_priors, checkpoint, progress)


def carry_out(
    plan: Plan,
    model: Model,
    data: pd.DataFrame,
    start: Posterior | Sequence[Posterior] | None,
    workers: int | None,
    system_priors: Sequence[Any],
    checkpoint: PathLike | None = None,
    progress: bool | None = False,
) -> Posterior:
    """`estimate`, by a plan that is still to be checked."""
    _check_options(plan.sampler, plan.ess, plan.r_hat, plan.max_evaluations)
    density = log_posterior(model, data, workers=workers, system_priors=system_priors)
    seed, budget = check_seed(plan.seed), int(plan.max_evaluations)
    plan = replace(plan, seed=seed, max_evaluations=budget, earlier=_earlier(start, density))
    with exploring(model, density) as target:
        stored = {} if checkpoint is None else _checkpointed(Path(checkpoint), density, plan, target)
        with progress_bar(progress) as show:
            found = sample(target, plan, show=show, **stored)
    frame = observed(model, data)
    posterior = Posterior(
        priors=density.prior,
        values=found.draws,
        log_density=found.log_density,
        converged=found.converged,
        log_evidence=found.log_evidence,
        log_evidence_se=found.log_evidence_se,
        minor_mode=_minor_mode(found, density.names),
        model_name=model.name,
        sampler=plan.sampler,
        seed=plan.seed,
        evaluations=found.evaluations,
        rejections=found.rejections,
        held=held_parameters(model),
        long_names=dict(model.long_names),
        has_system_priors=bool(system_priors),
        simulated=bool(frame.attrs.get("simulated", False)),
        fingerprint=density.fingerprint,
        data_fingerprint=data_fingerprint(model, frame),
    )
    if posterior.minor_mode:
        notify(str(posterior.minor_mode))
    if not posterior.converged:
        notify(
            f"{posterior.verdict} The aim was an R-hat of {plan.r_hat:g} and a size of {plan.ess:,.0f}: "
            "do not rely on these estimates. Raise max_evaluations, or tighten the priors of poorly "
            "identified parameters."
        )
    return posterior


def held_parameters(model: Model) -> dict[str, float]:
    """The values that the model uses and does not estimate."""
    used = [*needed_parameters(model), *(name for name in model.params if name not in model.parameters)]
    estimated = {line.name for line in model.estimated}
    return {name: float(model.params[name]) for name in used if name not in estimated}


def data_fingerprint(model: Model, frame: pd.DataFrame) -> str:
    """A hash of the observations whose density the likelihood is, whatever their order and names."""
    columns = frame.to_numpy()[model.options.presample :].T
    hashes = sorted(_hash(np.where(np.isnan(column), np.inf, column + 0.0)) for column in columns)
    return _hash(np.array([*hashes, "demeaned" if model.options.prefilter else ""]))


def _hash(array: np.ndarray) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()[:16]


def _check_options(sampler: str, ess: float, r_hat: float, max_evaluations: int) -> None:
    if sampler not in SAMPLERS:
        choices = f"the samplers are {', '.join(SAMPLERS)}.{suggestion(sampler, SAMPLERS)}"
        raise InputError(f"There is no sampler '{sampler}'; {choices}")
    for name, value, least in (("ess", ess, 0), ("r_hat", r_hat, 1), ("max_evaluations", max_evaluations, 0)):
        if not isinstance(value, Real) or not least < float(value) < np.inf:
            raise InputError(f"{name} must be a number above {least}, not {value!r}.")


def _earlier(start: Posterior | Sequence[Posterior] | None, density: Density) -> Earlier | None:
    """The draws of the latest posterior, and of the others that treat a minor mode as it does."""
    given: list[Posterior] = []
    for one in [] if start is None else start if isinstance(start, list | tuple) else [start]:
        if not isinstance(one, Posterior):
            raise InputError(
                f"start must be an earlier posterior, not {one!r}. To begin at a date, cut the data."
            )
        if missing := [name for name in density.names if name not in one.names]:
            raise InputError(f"The posterior given as start has no draws of {listed(missing)}.")
        given.append(one)
    if not given:
        return None
    minor = given[-1].minor_mode
    alike = [one for one in given if (one.minor_mode is None) == (minor is None)]
    draws = [
        np.concatenate(one.values)[:, [one.names.index(name) for name in density.names]] for one in alike
    ]
    log_density = np.concatenate([one.log_density.ravel() - one.log_density.mean() for one in alike])
    peak = np.array([minor.params[name] for name in density.names]) if minor else None
    breaks = tuple(accumulate(len(each) for each in draws[:-1]))
    return Earlier(np.ascontiguousarray(np.concatenate(draws))[None], log_density[None], peak, breaks)


def _minor_mode(found: Sample, names: Sequence[str]) -> MinorMode | None:
    if (fence := found.fence) is None:
        return None
    params = dict(zip(names, fence.peak.tolist(), strict=True))
    return MinorMode(name=names[fence.column], bound=fence.bound, share=found.excluded_share, params=params)


def _checkpointed(path: Path, density: Density, plan: Plan, target: Target) -> dict[str, Any]:
    """The arguments of `sample` that resume from this file and save to it."""
    identity = {
        "model or other data": density.fingerprint,
        "sampler": plan.sampler,
        "seed": str(plan.seed),
        "start": "" if plan.earlier is None else _hash(plan.earlier.draws),
    }
    try:
        run = checkpoints.load(path, identity, target) if path.exists() else None
    except checkpoints.CheckpointError as refusal:
        raise InputError(f"{refusal}. Delete it to start afresh, or name another checkpoint.") from None
    return {"run": run, "save": _saver(path, identity)}


def _saver(path: Path, identity: dict[str, str]) -> Callable[[Run], None]:
    has_failed = False

    def save(run: Run) -> None:
        nonlocal has_failed
        try:
            checkpoints.save(path, run, identity)
        except OSError as failure:
            if not has_failed:
                notify(f"The checkpoint {path} could not be written ({failure.strerror}); sampling goes on.")
            has_failed = True

    return save
