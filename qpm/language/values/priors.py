"""Adding, replacing and removing a model's priors, from a mapping or a table."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

from priors.distributions import Prior
from qpm.errors import ModelError, suggestion
from qpm.language.keys import members, own_key, parameter_value
from qpm.language.parts import EstimatedParameter, Source, SteadyPlan
from qpm.notices import notify

MOMENTS, BOUNDS = ("mean", "sd", "p3", "p4"), ("lower", "upper")
KEYS = ("family", *MOMENTS, *BOUNDS, "start")
NATURAL_BOUNDS = {"stderr": (0.0, math.inf), "corr": (-1.0, 1.0)}
REMOVING = ("none", "fixed", "calibrated", "remove")  # in place of a family
# As Dynare, IRIS and papers spell them, less their spaces and underscores.
FAMILY_NAMES = {
    "invgamma": "inv_gamma1", "inversegamma": "inv_gamma1", "invgamma1": "inv_gamma1", "invgamma2": "inv_gamma2",
    "gaussian": "normal",
}  # fmt: skip


class HasPriors(Protocol):
    """What priors need of a `Model`."""

    @property
    def name(self) -> str: ...
    @property
    def variables(self) -> tuple[str, ...]: ...
    @property
    def shocks(self) -> tuple[str, ...]: ...
    @property
    def observables(self) -> tuple[str, ...]: ...
    @property
    def params(self) -> Mapping[str, float]: ...
    @property
    def estimated(self) -> tuple[EstimatedParameter, ...]: ...
    @property
    def steady(self) -> SteadyPlan: ...


def amended(model: HasPriors, priors: Any) -> tuple[dict[str, EstimatedParameter], dict[str, float]]:
    """The model's priors by name once these are applied, and its values with any that the new priors need."""
    entries: Sequence[tuple[str, object, str]]
    if isinstance(priors, str | os.PathLike):
        from qpm.language.values.sheets import prior_rows

        entries = prior_rows(Path(priors), KEYS)
    elif isinstance(priors, Mapping):
        entries = [(str(name), entry, "") for name, entry in priors.items()]
    else:
        raise ModelError("Priors are a mapping from names, or the path of a CSV or Excel table.")
    estimated, params, seen = {one.name: one for one in model.estimated}, dict(model.params), set()
    for written, entry, place in entries:
        try:
            name = _key(model, written)
            if name in seen:
                raise ModelError(f"'{name}' is given a prior twice.")
            seen.add(name)
            if _removes(entry):
                _remove(name, estimated, params)
            else:
                estimated[name] = _entry(name, entry, estimated.get(name), Source(place))
                _give_value(estimated[name], params)
        except ModelError as failure:
            raise ModelError(f"{place}: {failure}" if place else str(failure)) from None
    return estimated, params


def bounded(prior: Prior, name: str, lower: float, upper: float) -> Prior:
    """The prior within these bounds, NaN for none, and within those that a size or a correlation has."""
    lowest, highest = NATURAL_BOUNDS.get(name.partition(" ")[0] if " " in name else "", (-math.inf, math.inf))
    lower = lowest if math.isnan(lower) else max(lower, lowest)
    upper = highest if math.isnan(upper) else min(upper, highest)
    return replace(prior, lower=lower, upper=upper)


def _key(model: HasPriors, written: str) -> str:
    """The name as a key of `Model.params`. A measurement error or a correlation may be new to the model."""
    sized = [*model.shocks, *model.observables]
    name = " ".join(written.split())
    name = name if name in model.params else own_key(name, set(sized))
    names = members(name)
    if name.startswith("corr ") and len(set(names)) == len(names) == 2:
        for group in (model.shocks, model.variables):
            if set(names) <= set(group) & set(sized):
                return "corr {}, {}".format(*sorted(names, key=group.index))
    if name in model.steady.freed:
        raise ModelError(f"'{name}' is freed in the steady state, so it cannot also be estimated.")
    if name in model.params or (name.startswith("stderr ") and name[7:] in sized):
        return name
    hint = (
        f" The size of that shock is 'stderr {name}'."
        if name in model.shocks
        else suggestion(name, model.params)
    )
    raise ModelError(f"{model.name} has no parameter '{written}'.{hint}")


def _removes(entry: object) -> bool:
    family = entry.get("family") if isinstance(entry, Mapping) else entry
    return entry is None or entry is False or (isinstance(family, str) and family.lower() in REMOVING)


def _remove(name: str, estimated: dict[str, EstimatedParameter], params: Mapping[str, float]) -> None:
    if estimated.pop(name, None) is None:
        notify(f"'{name}' has no prior to remove.")
    elif math.isnan(params[name]):
        raise ModelError(f"'{name}' has no value to keep once its prior is removed. Give it one in params.")


def _entry(name: str, entry: object, old: EstimatedParameter | None, source: Source) -> EstimatedParameter:
    if isinstance(entry, Prior):
        return EstimatedParameter(name, bounded(entry, name, entry.lower, entry.upper), None, source)
    if not isinstance(entry, Mapping) or not isinstance(entry.get("family"), str):
        raise ModelError(
            f'The prior of \'{name}\' needs a family, as in {{"family": "beta", "mean": 0.8, "sd": 0.1}}.'
        )
    for key in entry:
        if key not in KEYS:
            hint = suggestion("sd" if key == "std" else key, KEYS) or f" The keys: {', '.join(KEYS)}."
            raise ModelError(f"The prior of '{name}' has the unknown key '{key}'.{hint}")
    numbers = {
        key: math.nan if entry.get(key) is None else parameter_value(f"{key}' of '{name}", entry[key])
        for key in KEYS[1:]
    }
    family = entry["family"].strip().lower().removesuffix("_pdf")
    family = FAMILY_NAMES.get(re.sub(r"[\s_-]", "", family), family)
    moments = [numbers[key] for key in MOMENTS]
    if family == "uniform" and all(map(math.isnan, moments)):  # its bounds are then its ends
        moments[2:] = numbers["lower"], numbers["upper"]
    try:
        prior = bounded(Prior(family, *moments), name, numbers["lower"], numbers["upper"])  # type: ignore[arg-type]
    except ValueError as failure:
        raise ModelError(f"The prior of '{name}' is impossible: {failure}.") from None
    low, high = prior.support
    if not (math.isnan(numbers["start"]) or low <= numbers["start"] <= high):
        raise ModelError(
            f"'{name}' would start at {numbers['start']:g}, outside its prior ({low:g} to {high:g})."
        )
    start = None if math.isnan(numbers["start"]) else numbers["start"]
    if start is None and old and old.start is not None and low < old.start < high:
        start = old.start
    return EstimatedParameter(name, prior, start, source)


def _give_value(entry: EstimatedParameter, params: dict[str, float]) -> None:
    """A parameter without a value takes its start or its prior's mean, as under `estimated_params`."""
    if math.isnan(params.get(entry.name, math.nan)):
        centre = entry.prior.mean if math.isfinite(entry.prior.mean) else float(entry.prior.quantile(0.5))
        params[entry.name] = centre if entry.start is None else entry.start
    if math.isnan(params[entry.name]):
        raise ModelError(f"'{entry.name}' has neither a value nor a proper prior, so it needs a start.")
    for name in members(entry.name) if entry.name.startswith("corr ") else ():
        params.setdefault(f"stderr {name}", 0.0)
