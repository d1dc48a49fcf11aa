"""Judgment on the inflation forecast, put into the model's terms."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import pandas as pd

from qpm.analysis.judgment.entries import read_judgment
from qpm.analysis.judgment.entry import Entry
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.nearterm.cpi.inputs.information import Information, variable_of
from qpm.nearterm.cpi.structure import own_shocks
from qpm.nearterm.cpi.system import CORE, HEADLINE, CpiSystem


def in_model_terms(judgment: Any, system: CpiSystem, model: Model, known: Information) -> list[Entry]:
    """Components, "core" and "headline" are judged as published: percent a month, with their season.

    Other variables are in the model's units. Unless shocks are named, a variable's own shock delivers it, so
    that a view on vegetables does not move the exchange rate.
    """
    if judgment is None:
        return []
    shocks, entries = own_shocks(model), []
    for entry in read_judgment(judgment, known.frame.index):
        if entry.name not in model.variables and f"w_{entry.name}" in model.params:
            raise InputError(
                f"{entry.place or 'Judgment'}: {entry.name} has no prices of its own in these data, so it is part "
                f"of the core. Judge '{CORE}' or '{HEADLINE}' instead."
            )
        if entry.kind in ("fix", "year") and entry.name in (CORE, HEADLINE, *system.components):
            entry = _adjusted(entry, system, known)
        if (
            entry.kind == "fix"
            and not entry.shocks
            and not entry.as_data
            and entry.date > known.frame.index[-1]
        ):
            entry = replace(entry, shocks=tuple(shocks.get(entry.name, ())))
        entries.append(entry)
    return entries


def _adjusted(entry: Entry, system: CpiSystem, known: Information) -> Entry:
    if entry.kind == "year":
        raise InputError(
            f"{entry.place or 'Judgment'}: {entry.name} is judged month by month, not for a year."
        )
    if entry.date <= known.origin:
        raise InputError(
            f"The judgment on {entry.name} is dated {entry.date}, but prices are known up to {known.origin}."
        )
    seasons = known.season(pd.PeriodIndex([entry.date])).iloc[0]
    season = seasons @ known.basket.weights.iloc[-1] if entry.name == HEADLINE else seasons[entry.name]
    name = variable_of(system, entry.name)
    adjusted = entry.value if entry.add_to else entry.value - season  # an add-on has no season
    return replace(entry, name=name, value=12 * adjusted, stderr=12 * entry.stderr)
