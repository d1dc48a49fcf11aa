"""Which shocks and measurement errors are not normal, read from a model's parameters.

As `stderr x` gives x its size, `df x` gives it Student's t distribution with that many degrees of freedom, and
`drift x` is the standard deviation of the steps of a random walk in the log of its size.
"""

from dataclasses import replace

from qpm.errors import ModelError
from qpm.language.model import Model


def disturbances(model: Model) -> tuple[str, ...]:
    """The shocks, then the observed series, which stand for their measurement errors."""
    return (*model.shocks, *model.observables)


def heavy_tailed(model: Model) -> list[str]:
    """The disturbances that have a t distribution."""
    return [name for name in disturbances(model) if f"df {name}" in model.params]


def drifting(model: Model) -> list[str]:
    """The disturbances whose volatility drifts."""
    return [name for name in disturbances(model) if f"drift {name}" in model.params]


def is_normal(model: Model) -> bool:
    """Whether all shocks and measurement errors are normal, with sizes that the parameters determine."""
    return not heavy_tailed(model) and not drifting(model)


def features(model: Model) -> str:
    """What makes a model not normal, in words."""
    found = {"heavy tails": heavy_tailed(model), "stochastic volatility": drifting(model)}
    return " and ".join(feature for feature, names in found.items() if names)


def require_normal(model: Model, wanted: str, instead: str = "") -> None:
    """Refuse what is `wanted` if it exists for normal shocks only, and say what to do `instead`."""
    if not is_normal(model):
        remedy = instead or "Use the model without them."
        raise ModelError(f"{model.name} has {features(model)}, so {wanted} cannot be given. {remedy}")


def is_tail_parameter(name: str) -> bool:
    """Whether a key of `Model.params` is a number of degrees of freedom or the drift of a volatility."""
    return name.startswith(("df ", "drift "))


def as_normal(model: Model) -> Model:
    """The model with normal shocks of constant volatility."""
    if is_normal(model):
        return model
    params = {name: value for name, value in model.params.items() if not is_tail_parameter(name)}
    estimated = tuple(entry for entry in model.estimated if not is_tail_parameter(entry.name))
    return replace(model, params=params, estimated=estimated)
