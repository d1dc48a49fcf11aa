"""Give a model's shocks heavy tails, or volatilities that drift."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

from priors.distributions import Prior
from qpm.errors import InputError, suggestion
from qpm.language.model import EstimatedParameter, Model
from qpm.solver.tails import disturbances

# Most of it lies from 2 to 8, with a long tail for shocks that prove to be normal. The cut gives each a variance.
DF_PRIOR = Prior("inv_gamma2", 6.0, 6.0, lower=2.0)
# At the mean, a volatility doubles or halves over 25 years of quarters with a chance of one in six.
DRIFT_PRIOR = Prior("gamma", 0.05, 0.025)
LARGEST_DRIFT = (
    1.0  # at this a size changes by a factor of e in an ordinary period, and overflows in a long fan
)

Values = float | Mapping[str, float | None] | None


def heavy_tails(model: Model, shocks: str | Sequence[str] | None = None, df: Values = None) -> Model:
    """The model with Student-t distributions for some shocks and measurement errors.

    `shocks` names them, a measurement error by its series; by default they are all that have a size. `df` is the
    degrees of freedom: a number, or a mapping by name. Where it is None they are estimated, each as the
    parameter `df <name>` with an inverse gamma prior of mean 6 and s.d. 6, cut at 2.

    In the `model` that is returned `stderr <name>` is the t distribution's scale. The standard deviation is
    larger, by the root of df / (df - 2). Each name has its own outliers.
    """
    values = _by_name(model, shocks, df, "df")
    for name, value in values.items():
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"df of {name} must be a finite number above 0, such as 4, not {value:g}.")
    return _with_parameters(model, "df", values, DF_PRIOR, "Degrees of freedom")


def stochastic_volatility(
    model: Model, shocks: str | Sequence[str] | None = None, *, drift: Values = None
) -> Model:
    """The model in which the log sizes of some shocks and measurement errors follow random walks.

    `shocks` names them, a measurement error by its series; by default they are all that have a size. `drift` is
    the standard deviation of a period's step in the log of a standard deviation: a number, or a mapping by name.
    Where it is None it is estimated, as the parameter `drift <name>` with a gamma prior of mean 0.05 and s.d. 0.025.

    In the `model` that is returned `stderr <name>` is the size just before the data begin.
    """
    values = _by_name(model, shocks, drift, "drift")
    for name, value in values.items():
        if value is not None and not 0 < value <= LARGEST_DRIFT:
            raise InputError(
                f"drift of {name} must be above 0 and at most {LARGEST_DRIFT:g}, such as 0.05, not {value:g}."
            )
    return _with_parameters(model, "drift", values, DRIFT_PRIOR, "Drift of the volatility")


def _by_name(
    model: Model, shocks: str | Sequence[str] | None, given: Values, option: str
) -> dict[str, float | None]:
    """The value of `option` for each chosen disturbance; None is to be estimated."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
    if isinstance(given, Mapping):
        names = _chosen(model, list(given) if shocks is None else shocks)
        if unused := [name for name in given if name not in names]:
            raise InputError(f"{option} is given for '{unused[0]}', which `shocks` does not list.")
        values = {name: given.get(name) for name in names}
    else:
        values = dict.fromkeys(_chosen(model, shocks), given)
    for value in values.values():
        if value is not None and (isinstance(value, bool) or not isinstance(value, Real)):
            raise InputError(f"{option} must be a number, or None to estimate it, not {value!r}.")
    return {name: None if value is None else float(value) for name, value in values.items()}


def _chosen(model: Model, shocks: str | Sequence[str] | None) -> list[str]:
    sized = [name for name in disturbances(model) if _has_size(model, name)]
    if shocks is not None and not isinstance(shocks, str | list | tuple):
        raise InputError(f"shocks should be a name or a list of names, not {shocks!r}.")
    names = sized if shocks is None else [shocks] if isinstance(shocks, str) else list(shocks)
    for name in names:
        if name in model.observables and name not in sized:
            raise InputError(f"In {model.name} the series '{name}' has no measurement error.")
        if name in model.shocks and name not in sized:
            raise InputError(f"In {model.name} the shock '{name}' has a standard deviation of zero.")
        if name not in sized:
            hint = suggestion(str(name), sized)
            raise InputError(f"{model.name} has no shock or measurement error '{name}'.{hint}")
    if not names:
        raise InputError("There is no shock to choose. Name some, or leave out `shocks` for all with a size.")
    return list(dict.fromkeys(names))


def _has_size(model: Model, name: str) -> bool:
    key = f"stderr {name}"
    is_dated = any(entry.shock == name for entry in model.dated_stderrs)
    return model.params.get(key, 0.0) != 0 or is_dated or any(entry.name == key for entry in model.estimated)


def _with_parameters(
    model: Model, kind: str, values: Mapping[str, float | None], prior: Prior, words: str
) -> Model:
    """The model with `<kind> <name>` fixed or estimated for each name, in place of what it had."""
    params = {f"{kind} {name}": prior.mean if value is None else value for name, value in values.items()}
    labels = {f"{kind} {name}": f"{words}: {model.long_names.get(name, name)}" for name in values}
    kept = [entry for entry in model.estimated if entry.name not in params]
    added = [EstimatedParameter(f"{kind} {name}", prior) for name, value in values.items() if value is None]
    return replace(
        model,
        params={**model.params, **params},
        long_names={**model.long_names, **labels},
        estimated=(*kept, *added),
    )
