"""Shock sizes that change by date, set or estimated (Lenza and Primiceri 2022)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral

import pandas as pd

from priors.distributions import Prior
from qpm.analysis.judgment.entries import dated_values
from qpm.analysis.judgment.entry import Label, consecutive
from qpm.analysis.judgment.tables import Numbers, numbers
from qpm.data.dates import parse_period
from qpm.errors import InputError, suggestion
from qpm.language.model import DatedStderr, EstimatedParameter, Model
from qpm.language.symbols import Expression, symbol

DECAY_PERIODS = 60


def scale_shocks(
    model: Model,
    values: float | Sequence[float] | Mapping[str, float],
    *,
    start: str | int | None = None,
    end: str | int | None = None,
    shocks: str | Sequence[str] | None = None,
    decay: float | None = None,
    estimate: bool = False,
    name: str = "scale",
) -> Model:
    """Return `model` with the standard deviations of `shocks` (default: all) multiplied by `values` on some dates.

    `values` is one number from `start` to `end`, a list from `start` on, or a mapping by date; 0 switches a
    shock off. With `decay`, the scale j periods after the last one, s, is 1 + (s - 1) decay^j. The scales
    become parameters that begin with `name`, as in scale_2020Q1 and scale_decay. With `estimate` they join
    the estimated ones, with the values given as prior means; zeros stay fixed. Whole numbers as dates are rows
    of undated data.
    """
    chosen = _chosen(model, shocks)
    try:
        given = numbers(values)
    except ValueError as error:
        raise InputError(f"In the shock scales, {error}.") from None
    dated = dict(sorted(dated_values(given, start, end, _calendar(values, start)).items()))
    if min(dated.values()) < 0 or not (decay is None or 0 < decay < 1):
        raise InputError("Shock scales cannot be negative, and their decay lies between 0 and 1.")
    keys = {date: f"{name}_{min(dated) if isinstance(given, float) else date}" for date in dated}
    params = {keys[date]: value for date, value in dated.items()}
    labels = {key: f"Shock {name} {'from' if end else 'in'} {key[len(name) + 1 :]}" for key in params}
    priors = {key: Prior("inv_gamma1", value, math.inf) for key, value in params.items() if value}
    scales: dict[Label, Expression] = {date: symbol(key) for date, key in keys.items()}
    if decay is not None:
        key, last = f"{name}_decay", max(dated)
        params[key], labels[key] = float(decay), f"Persistence of the shock {name}"
        priors[key] = Prior("beta", decay, 0.35 * math.sqrt(decay * (1 - decay)))
        scales |= {last + j: 1 + (scales[last] - 1) * symbol(key) ** j for j in range(1, DECAY_PERIODS + 1)}
    if not name.isidentifier() or params.keys() & {*model.params, *model.variables, *model.shocks}:
        raise InputError(
            f"The scales need a `name` of one word that {model.name} does not use yet, not '{name}'."
        )
    added = tuple(EstimatedParameter(key, prior, params[key]) for key, prior in priors.items() if estimate)
    return replace(
        model,
        params={**model.params, **params},
        long_names={**model.long_names, **labels},
        estimated=model.estimated + added,
        dated_stderrs=_scaled(model, chosen, scales),
    )


def _chosen(model: Model, shocks: str | Sequence[str] | None) -> list[str]:
    if not isinstance(model, Model):
        raise InputError(f"Expected a model from qpm.load_model(...), not {type(model).__name__}.")
    names = [shocks] if isinstance(shocks, str) else model.shocks if shocks is None else shocks
    for shock in names:
        if shock not in model.shocks:
            raise InputError(f"{model.name} has no shock '{shock}'.{suggestion(shock, model.shocks)}")
    if not names:
        raise InputError("There is no shock to scale. Name some, or leave out `shocks` for all.")
    return list(dict.fromkeys(names))


def _calendar(values: Numbers | object, start: object) -> pd.Index:
    """An index of the kind that the first date given shows."""
    first = next(iter(values.keys())) if hasattr(values, "keys") else start
    return consecutive(1 if first is None or isinstance(first, Integral) else parse_period(str(first)), 1)


def _scaled(
    model: Model, shocks: Sequence[str], scales: Mapping[Label, Expression]
) -> tuple[DatedStderr, ...]:
    """The model's dated standard deviations with these scales on top."""
    sizes = {(entry.shock, entry.period): entry.stderr for entry in model.dated_stderrs}
    for date, scale in scales.items():
        period = str(date) if isinstance(date, pd.Period) else int(date)
        for shock in shocks:
            if any(name == shock and type(other) is not type(period) for name, other in sizes):
                raise InputError(
                    f"{model.name} dates the variance of {shock} both by row and by date. Use one way."
                )
            sizes[shock, period] = sizes.get((shock, period), symbol(f"stderr {shock}")) * scale
    return tuple(DatedStderr(shock, period, size) for (shock, period), size in sizes.items())
