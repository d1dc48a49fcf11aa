"""What the data cover: the last month of prices, and the components and drivers that can be used."""

from __future__ import annotations

from dataclasses import replace

import pandas as pd

from qpm.data.dates import parse_period
from qpm.data.formulas.transform import series_in
from qpm.errors import DataError, ModelError
from qpm.language.model import Model
from qpm.nearterm.cpi.inputs.basket import matching, price_changes
from qpm.nearterm.cpi.structure import held_over_history, own_shocks
from qpm.nearterm.cpi.system import CpiSystem
from qpm.notices import notify


def last_month(system: CpiSystem, end: object = None) -> pd.Period:
    """`end`, or else the last month for which the index and all the components in the data are known."""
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


def usable(system: CpiSystem, origin: pd.Period) -> CpiSystem:
    """The system without the components, drivers and benchmarks that had no data by `origin`."""
    data = system.data.loc[:, system.published(origin).notna().any()]
    current = data.columns[data.loc[origin].notna()]
    components = {
        name: component
        for name, component in system.components.items()
        if (parts := matching(component.prices, data)) and set(parts) <= set(current)
    }
    series: dict[str, str] = {}
    for name, formula in system.series.items():
        if all(part in data or part in series for part in series_in(formula)):
            series[name] = formula
    benchmarks = {name: column for name, column in system.benchmarks.items() if column in data}
    return replace(system, data=data, components=components, series=series, benchmarks=benchmarks)


def covered_model(system: CpiSystem) -> Model:
    """The model with `has_NAME = 0` for each observable that the data do not give.

    One that the file has no such switch for is no longer observed, so the model infers it.
    """
    model = system.load({}, {})
    given = {system.core, *system.components, *held_over_history(model)}
    given |= {*system.series, *system.data} & {*_drivers(model)}
    defines: dict[str, int] = {}
    for switch in [f"has_{name}" for name in model.observables if name not in given]:
        try:
            model = system.load({**defines, switch: 0}, {})
            defines[switch] = 0
        except ModelError as failure:
            if f"no macro variable '{switch}'" not in str(failure):
                raise
    return replace(model, observables=tuple(name for name in model.observables if name in given))


def notify_of_absences(asked: CpiSystem, system: CpiSystem, model: Model, origin: pd.Period) -> None:
    """Say what the study or its model file has that `system` and `model` go without, and which data lack."""

    def with_columns(name: str) -> str:
        parts = series_in(asked.series[name]) if name in asked.series else []
        lacking = [part for part in parts if part not in system.data and part not in system.series]
        return f"{name} ({', '.join(lacking) or 'not in [cpi.series]'})"

    absent = [name for name in _drivers(asked.load({}, {})) if name not in model.observables]
    inferred = own_shocks(model)
    notes = {
        f"These components have no prices for {origin} and stay in the core": [
            f"{name} ({', '.join(part.prices)})"
            for name, part in asked.components.items()
            if name not in system.components
        ],
        "These drivers have no data and drop out of the equations": [
            with_columns(name) for name in absent if name not in inferred
        ],
        "These drivers have no data, so the model infers them": [
            with_columns(name) for name in absent if name in inferred
        ],
        "These benchmarks have no data": [
            f"{name} ({column})" for name, column in asked.benchmarks.items() if name not in system.benchmarks
        ],
    }
    for text, names in notes.items():
        if names:
            notify(f"{text}: {', '.join(names)}.")


def _drivers(model: Model) -> list[str]:
    """The observables that are neither a component, which has a weight `w_NAME`, nor held by a tag."""
    held = held_over_history(model)
    return [name for name in model.observables if f"w_{name}" not in model.params and name not in held]
