"""What a posterior records of the model and data behind it, and how it is laid on a model."""

from __future__ import annotations

import hashlib
import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qpm.inference.likelihood.binding import bind
from qpm.inference.posterior.fingerprint import digest, equation_form, model_parts
from qpm.language.completeness import needed_parameters
from qpm.language.model import Binding, Model

if TYPE_CHECKING:
    from qpm.inference.posterior.result import Posterior

_SHORT = 16  # characters of a digest


def provenance_of(model: Model, frame: pd.DataFrame) -> dict[str, Any]:
    """What `Posterior.provenance` holds for an estimate of `model` on a frame from `observed`, as plain JSON."""
    calibration = {line.name: model.params[line.name] for line in model.estimated}
    return {
        **data_record(model, frame),
        "calibration": {name: value for name, value in calibration.items() if math.isfinite(value)},
        "equations": equation_digests(model),
        "parts": part_digests(model),
        "options": likelihood_options(model),
    }


def data_record(model: Model, frame: pd.DataFrame) -> dict[str, Any]:
    """The estimation sample, a digest of each of its series, and its binding to the model."""
    binding = bind(model, frame)
    return {
        "sample": [str(frame.index[0]), str(frame.index[-1])],
        "series": {str(name): series_digest(series) for name, series in frame.items()},
        "first_row": binding.first_row,
        "means": [list(entry) for entry in binding.means],
    }


def series_digest(series: pd.Series) -> str:
    """Ten digits count, so that a series is still the same after a trip through a spreadsheet."""
    return digest([f"{value + 0.0:.10g}" for value in series])[:_SHORT]


def equation_digests(model: Model) -> list[str]:
    return [digest(equation_form(equation))[:_SHORT] for equation in model.equations]


def part_digests(model: Model) -> dict[str, str]:
    return {name: digest(part)[:_SHORT] for name, part in model_parts(model).items() if part}


def likelihood_options(model: Model) -> dict[str, Any]:
    options = model.options
    return {
        "presample": options.presample,
        "prefilter": options.prefilter,
        "lik_init": options.lik_init == 2,
        "loglinear": options.loglinear or model.log_responses,
    }


def held_parameters(model: Model) -> dict[str, float]:
    """The values that the model uses and does not estimate."""
    used = [*needed_parameters(model), *(name for name in model.params if name not in model.parameters)]
    estimated = {line.name for line in model.estimated}
    return {name: float(model.params[name]) for name in used if name not in estimated}


def data_fingerprint(model: Model, frame: pd.DataFrame) -> str:
    """A hash of the observations whose density the likelihood is, whatever their order and names."""
    return values_fingerprint(frame.to_numpy()[model.options.presample :], model.options.prefilter)


def values_fingerprint(values: np.ndarray, demeaned: bool) -> str:
    hashes = sorted(_hash(np.where(np.isnan(column), np.inf, column + 0.0)) for column in values.T)
    return _hash(np.array([*hashes, "demeaned" if demeaned else ""]))


def _hash(array: np.ndarray) -> str:
    return hashlib.sha256(array.tobytes()).hexdigest()[:_SHORT]


def at_posterior(model: Model, posterior: Posterior) -> Model:
    """The model at the posterior's point estimate, on its clock and with its sample means.

    Values that the user has changed stay: see `kept_parameters`.
    """
    model.with_params(dict.fromkeys(posterior.names, 0.0))  # refuses another model's names
    kept, record = kept_parameters(model, posterior), record_of(posterior)
    estimated = model.with_params({k: value for k, value in point_of(posterior).items() if k not in kept})
    # Estimates are not changes by the user, so another posterior may take their place.
    changed = {k: value for k, value in model.changed.items() if k in kept or k not in posterior.names}
    binding = model.binding
    if "first_row" in record:
        binding = Binding(record["first_row"], tuple(tuple(entry) for entry in record["means"]))
    return replace(estimated, changed=changed, binding=binding)


def kept_parameters(model: Model, posterior: Posterior) -> list[str]:
    """The estimated parameters that `with_params` has set since the estimation, and that keep their values.

    Several values that cover the whole posterior are another estimate, and give way to it.
    """
    names, apart = posterior.names, _apart(model, posterior)
    laid_on = [name for name in names if name not in apart and (model.binding or name in model.changed)]
    if 2 * len(laid_on) >= len(names):  # the model was put at this posterior, and changed from there
        return apart
    changed = [name for name in own_values(model, posterior) if name in model.changed]
    return [] if len(changed) == len(names) > 1 else changed


def own_values(model: Model, posterior: Posterior) -> list[str]:
    """The estimated parameters whose values are neither the posterior's nor those that it started from."""
    calibration = record_of(posterior).get("calibration", {})
    given = [name for name in _apart(model, posterior) if name in model.changed or name in calibration]
    return [name for name in given if not math.isclose(model.params[name], calibration.get(name, math.nan))]


def _apart(model: Model, posterior: Posterior) -> list[str]:
    """The estimated parameters that have values, and not the posterior's."""
    estimates = (point_of(posterior), posterior.mean)
    return [
        name
        for name in posterior.names
        if math.isfinite(value := model.params[name])
        and not any(math.isclose(value, estimate[name]) for estimate in estimates)
    ]


def point_of(posterior: Posterior) -> dict[str, float]:
    """Anything with `names`, `mean` and `sample` can stand for a posterior."""
    return dict(getattr(posterior, "point", posterior.mean))


def record_of(posterior: Posterior) -> dict[str, Any]:
    return dict(getattr(posterior, "provenance", {}))
