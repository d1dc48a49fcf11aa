"""Reusing a posterior, and telling the user when it belongs to something else."""

from pathlib import Path

import pandas as pd

from qpm.errors import InputError
from qpm.inference.posterior.differences import checked_posterior
from qpm.inference.posterior.result import Posterior, load_posterior
from qpm.language.completeness import listed
from qpm.language.model import Model


def stored_posterior(path: Path, model: Model, sample: pd.DataFrame | None) -> Posterior:
    """The posterior in a file, if the model has its parameters. `sample` is the study's estimation sample."""
    posterior = load_posterior(path)
    if foreign := [name for name in posterior.names if name not in model.params]:
        raise InputError(f"{path} is the posterior of another model: {model.name} has no {listed(foreign)}.")
    return checked_posterior(posterior, model, sample, is_sample=True)
