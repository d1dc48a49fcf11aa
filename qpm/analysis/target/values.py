"""The parameters that the implied target adds to a model. Each is held at a number or has a prior."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from qpm.errors import InputError
from qpm.language.model import Model

Value = float | Mapping[str, Any]  # a number, or a prior as `Model.with_priors` takes it


def checked_value(name: str, given: object, default: Value, lowest: float = -math.inf) -> Value:
    """What the user gave for a parameter, or the `default` for None."""
    if given is None:
        return default
    if isinstance(given, Mapping):
        return dict(given)
    if isinstance(given, Real) and not isinstance(given, bool) and lowest <= float(given) < math.inf:
        return float(given)
    least = f" of at least {lowest:g}" if math.isfinite(lowest) else ""
    raise InputError(
        f"{name} should be a number{least}, at which it is held, or a prior with a family, mean and sd, "
        f"not {given!r}."
    )


def scaled(value: Value, factor: float) -> Value:
    """A standard deviation, or its prior, times `factor`."""
    if not isinstance(value, Mapping):
        return value * factor
    return {key: entry * factor if isinstance(entry, Real) else entry for key, entry in value.items()}


def with_values(model: Model, values: Mapping[str, Value]) -> Model:
    """The model with these further parameters. One with a prior is estimated, and starts at its mean."""
    priors = {name: value for name, value in values.items() if isinstance(value, Mapping)}
    numbers = {name: math.nan if isinstance(value, Mapping) else value for name, value in values.items()}
    return replace(model, params={**model.params, **numbers}).with_priors(priors)


def free_name(name: str, taken: Collection[str]) -> str:
    """The name, with as many underscores after it as set it apart from those `taken`."""
    while name in taken:
        name += "_"
    return name


def names_in(model: Model) -> set[str]:
    """Every name that the model declares."""
    return {*model.variables, *model.shocks, *model.params, *model.log_variables}
