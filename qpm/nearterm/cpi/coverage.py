"""What the data cover: the last month of prices, and the components and drivers that can be used."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from qpm.data.dates import parse_period
from qpm.data.transform import series_in
from qpm.errors import DataError, InputError, ModelError, notify, suggestion
from qpm.language.model import Model
from qpm.nearterm.cpi.basket import matching, price_changes
from qpm.nearterm.cpi.structure import held_over_history
from qpm.nearterm.cpi.system import CORE, HEADLINE, CpiSystem
from qpm.nearterm.frames import require_frequency


def last_month(system: CpiSystem, end: object = None) -> pd.Period:
    """`end`, or else the last month for which the index and all the components in the data are known."""
    require_frequency(system.data, "M", "The data of the inflation model")
    if system.weights is not None:
        require_frequency(system.weights, "Y", "The weights")
    known = price_changes(system.data, system.headline).dropna().index
    if not len(known):
        raise DataError(f"The price index '{system.headline}' has no two months in a row.")
    if end is not None:
        month = parse_period(end, "M", edge="end")
        if month not in known:
            raise DataError(
                f"'{system.headline}' has no change for {month}: it covers {known[0]} to {known[-1]}."
            )
        return month
    parts = [
        name for component in system.components.values() for name in matching(component.prices, system.data)
    ]
    complete = system.data.loc[known, parts].dropna(axis=1, how="all").dropna().index
    month = complete[-1] if len(complete) else known[-1]
    if month < known[-1]:
        notify(
            f"The price index runs to {known[-1]}, but its components only to {month}, where the forecast "
            "starts. Set `end` to start later; components that stop before then stay in the core."
        )
    return month


def usable(system: CpiSystem, origin: pd.Period) -> tuple[CpiSystem, list[str]]:
    """The system without what the data lack, and a sentence on each kind of thing left out."""
    data = system.data.dropna(axis=1, how="all")
    current = data.columns[data.loc[origin].notna()]
    components = {
        name: component
        for name, component in system.components.items()
        if (parts := matching(component.prices, data)) and set(parts) <= set(current)
    }
    series: dict[str, str] = {}
    lacking: dict[str, str] = {}
    for name, formula in system.series.items():
        missing = [part for part in series_in(formula) if part not in data and part not in series]
        if missing:
            lacking[name] = f"{name} ({', '.join(missing)})"
        else:
            series[name] = formula
    in_core = [
        f"{name} ({', '.join(part.prices)})"
        for name, part in system.components.items()
        if name not in components
    ]
    benchmarks = {name: column for name, column in system.benchmarks.items() if column in data}
    unscored = [f"{name} ({column})" for name, column in system.benchmarks.items() if name not in benchmarks]
    for column in system.delays.keys() - set(system.data):
        if not any(column in series_in(formula) for formula in system.series.values()):
            raise InputError(
                f"`delays` names '{column}', which is not a column of the data.{suggestion(column, data)}"
            )
    notes = {
        f"These components have no prices for {origin} and stay in the core": in_core,
        "These drivers have no data and drop out of the equations": list(lacking.values()),
        "These benchmarks have no data": unscored,
    }
    sentences = [f"{text}: {', '.join(names)}." for text, names in notes.items() if names]
    return replace(system, data=data, components=components, series=series, benchmarks=benchmarks), sentences


def covered_model(
    system: CpiSystem, *, defines: Mapping[str, Any] | None = None, params: Mapping[str, float] | None = None
) -> Model:
    """The model with `has_NAME = 0` for each observable that the data do not give.

    One that the file has no such switch for is no longer observed, so the model infers it.
    """
    defines, params = dict(defines or {}), params or {}
    model = system.load(defines, params)
    _check_components(system, model)
    prices = {name for name in model.observables if f"w_{name}" in model.params}
    given = {
        system.core,
        *system.components,
        *held_over_history(model),
        *({*system.series, *system.data} - prices),
    }
    for switch in [f"has_{name}" for name in model.observables if name not in given]:
        try:
            model = system.load({switch: 0, **defines}, params)
            defines.setdefault(switch, 0)
        except ModelError as failure:
            if f"no macro variable '{switch}'" not in str(failure):
                raise
    return replace(model, observables=tuple(name for name in model.observables if name in given))


def _check_components(system: CpiSystem, model: Model) -> None:
    for name in system.components.keys() & {CORE, HEADLINE, system.core}:
        raise InputError(f"A component cannot be called '{name}'.")
    for name in (system.core, *system.components):
        if name not in model.observables:
            raise InputError(
                f"{model.name} observes no variable '{name}', so it cannot forecast that component."
                f"{suggestion(name, model.observables)}"
            )
