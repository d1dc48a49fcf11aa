"""Work that an estimation starts from: earlier posteriors, and its own checkpoint."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from estimation.proposal.warm import Earlier
from estimation.sampling import checkpoint as checkpoints
from estimation.sampling.run import Settings, State
from estimation.target import Target
from qpm.errors import InputError
from qpm.inference.posterior.result import Posterior
from qpm.language.completeness import listed
from qpm.notices import notify


def earlier_draws(start: Posterior | Sequence[Posterior] | None, names: Sequence[str]) -> Earlier | None:
    """The draws of the latest posterior, and of the others that leave modes out if it does."""
    given: list[Posterior] = []
    for one in [] if start is None else start if isinstance(start, list | tuple) else [start]:
        if not isinstance(one, Posterior):
            raise InputError(
                f"start must be an earlier posterior, not {one!r}. To begin at a date, cut the data."
            )
        if missing := [name for name in names if name not in one.names]:
            raise InputError(f"The posterior given as start has no draws of {listed(missing)}.")
        given.append(one)
    if not given:
        return None
    alike = [one for one in given if bool(one.left_out) == bool(given[-1].left_out)]
    draws = [np.concatenate(one.values)[:, [one.names.index(name) for name in names]] for one in alike]
    log_density = np.concatenate([one.log_density.ravel() - one.log_density.mean() for one in alike])
    peaks = np.array([[mode.mean[name] for name in names] for mode in given[-1].all_modes])
    breaks = tuple(accumulate(len(each) for each in draws[:-1]))
    return Earlier(np.ascontiguousarray(np.concatenate(draws))[None], log_density[None], peaks, breaks)


def resumed(
    path: Path, fingerprint: str, settings: Settings, target: Target
) -> tuple[Settings, State | None, Callable[[State], None]]:
    """The settings and state with which a run goes on from this file, and the function that saves to it."""
    start = settings.earlier and hashlib.sha256(settings.earlier.draws.tobytes()).hexdigest()[:16]
    identity = {
        "model or other data": fingerprint,
        "sampler": settings.sampler,
        "seed": str(settings.seed),
        "start": start or "",
        "choice of modes": "main" if settings.main_mode_only else "",
    }
    try:
        found = checkpoints.load(path, identity, target) if path.exists() else None
    except checkpoints.CheckpointError as refusal:
        raise InputError(f"{refusal}. Delete it to start afresh, or name another checkpoint.") from None
    if isinstance(found, checkpoints.Outdated):
        use = (
            "Its draws serve as a warm start."
            if found.earlier
            else "It held no draws yet, so sampling starts anew."
        )
        notify(f"The checkpoint {path} is from an earlier qpm, with another sampler. {use}")
        settings, found = replace(settings, earlier=found.earlier or settings.earlier), None
    return settings, found, saver(path, checkpoints.save, identity)


def saver(path: Path, write: Callable[..., None], identity: dict[str, str]) -> Callable[[object], None]:
    """What saves a run's state by `write`. If that fails it gives one notice, and the run goes on."""
    has_failed = False

    def save(state: object) -> None:
        nonlocal has_failed
        try:
            write(path, state, identity)
        except OSError as failure:
            if not has_failed:
                notify(f"The checkpoint {path} could not be written ({failure.strerror}); sampling goes on.")
            has_failed = True

    return save
