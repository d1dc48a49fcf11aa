"""Reusing a posterior, and telling the user when it belongs to something else."""

import math
from pathlib import Path

import pandas as pd

from qpm.errors import InputError, notify
from qpm.inference.estimate import data_fingerprint, held_parameters
from qpm.inference.observations import observed
from qpm.inference.posterior import Posterior
from qpm.inference.storage import load_posterior
from qpm.language.completeness import listed
from qpm.language.model import Model


def stored_posterior(path: Path, model: Model, sample: pd.DataFrame | None) -> Posterior:
    """The posterior in a file, if the model has its parameters."""
    posterior = load_posterior(path)
    if foreign := [name for name in posterior.names if name not in model.params]:
        raise InputError(f"{path} is the posterior of another model: {model.name} has no {listed(foreign)}.")
    if not posterior.converged:
        notify(f"{path}: {posterior.verdict}")
    if missing := [line.name for line in model.estimated if line.name not in posterior.names]:
        notify(f"{path} has no estimate of {listed(missing)}; the model's own values are used.")
    held = held_parameters(model)
    moved = [name for name, value in posterior.held.items() if not math.isclose(held.get(name, value), value)]
    if moved:
        notify(f"{path} was estimated with other values of {listed(moved)} than the model now has.")
    if sample is not None and model.observables:
        if data_fingerprint(model, observed(model, sample)) != posterior.data_fingerprint:
            origin = "simulated" if posterior.simulated else "other"
            notify(f"{path} was estimated on {origin} data, not on this study's estimation sample.")
        elif (
            model.estimated
            and not (missing or moved)
            and _fingerprint(model, sample) != posterior.fingerprint
        ):
            notify(f"{path} was estimated on these data, but with other equations, priors or options.")
    return posterior


def _fingerprint(model: Model, sample: pd.DataFrame) -> str:
    from qpm.inference.density import log_posterior

    return log_posterior(model, sample).fingerprint
