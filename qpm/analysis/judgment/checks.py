"""Judgment against the model and the data: unknown names, and entries that contradict."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from itertools import combinations

import pandas as pd

from qpm.analysis.judgment.entry import Entry, Label, listed
from qpm.errors import InputError, suggestion
from qpm.language.model import Model
from qpm.notices import notify


def check_names(entries: Sequence[Entry], model: Model, *, reported: Collection[str] = ()) -> None:
    """Refuse names that are neither the model's nor `reported`, and two exact values for one name and date."""
    by_cell: dict[tuple, list[Entry]] = {}
    for entry in entries:
        for name in (entry.name, *entry.shocks) if entry.kind == "shock" else entry.shocks:
            _check_name(entry, name, "shock", model)
        if entry.kind == "floor" or (entry.kind != "shock" and entry.name not in reported):
            _check_name(entry, entry.name, "variable", model)
        by_cell.setdefault(entry.cell, []).append(entry)
    for same in by_cell.values():
        for pair in combinations(dict.fromkeys(same), 2):
            _check_pair(*pair)


def _check_name(entry: Entry, name: str, kind: str, model: Model) -> None:
    known, others = (model.shocks, model.variables) if kind == "shock" else (model.variables, model.shocks)
    if name not in known:
        other = " It is a variable: fix it." if kind == "shock" else " It is a shock: set it in [[shock]]."
        hint = other if name in others else suggestion(name, known)
        raise InputError(f"{entry.place or entry}: {model.name} has no {kind} '{name}'.{hint}")


def _check_pair(one: Entry, other: Entry) -> None:
    if one.kind == "floor":
        agree = one.known != other.known
    else:
        earlier, later = sorted((one, other), key=learnt)
        is_revision = later.revises and learnt(earlier) < learnt(later)
        agree = is_revision or (one.kind != "shock" and bool(one.stderr or other.stderr))
    if not agree and (one.value, one.stderr, one.add_to) != (other.value, other.stderr, other.add_to):
        raise InputError(
            f"These conflict:{listed([one, other])}\nRemove one. If one is later news that replaces "
            "the other, give it a later `known`" + ("." if one.kind == "floor" else " and `revises = true`.")
        )


def learnt(entry: Entry) -> Label:
    """When the public learns of a fix or a shock."""
    return entry.date if entry.known is None else entry.known


def is_revised(entry: Entry, by: Sequence[Entry]) -> bool:
    return any(new.revises and new.cell == entry.cell and learnt(new) > learnt(entry) for new in by)


def is_observed(entry: Entry, data: pd.DataFrame, model: Model) -> bool:
    """Whether the data already give this entry's variable exactly."""
    if entry.kind != "fix" or entry.name not in data or entry.date not in data.index:
        return False
    return not model.params.get(f"stderr {entry.name}") and pd.notna(data.at[entry.date, entry.name])


def _fills_the_edge(entry: Entry, data: pd.DataFrame) -> bool:
    """Of an outside path's past, only the values that follow an observed series' last datum are used."""
    last = data[entry.name].last_valid_index() if entry.kind == "fix" and entry.name in data else None
    return last is not None and entry.date > last


def about_the_past(
    entries: Sequence[Entry], data: pd.DataFrame, model: Model, *, before: Label
) -> tuple[Entry, ...]:
    """The fixes and shocks dated `before` a period that add to what the data say."""
    dated = [entry for entry in entries if entry.kind != "floor" and entry.date < before]
    dated = [entry for entry in dated if not entry.outside or _fills_the_edge(entry, data)]
    if added := [entry for entry in dated if entry.add_to]:
        raise InputError(
            f"Add-ons need a forecast to be added to. Give these their whole value:{listed(added)}"
        )
    if unfit := [
        entry
        for entry in dated
        if entry.kind == "year" or entry.name not in (*model.variables, *model.shocks)
    ]:
        notify(f"Values of years and of reporting series have no effect on the past:{listed(unfit)}")
        dated = [entry for entry in dated if entry not in unfit]
    if early := [entry for entry in dated if entry.date not in data.index]:
        raise InputError(
            f"This judgment is dated before the first period, {before - len(data)}:{listed(early)}"
        )
    dated = [entry for entry in dated if not is_revised(entry, dated)]
    overtaken = [entry for entry in dated if is_observed(entry, data, model)]
    for entry in overtaken:
        outcome = data.at[entry.date, entry.name]
        if not entry.stderr and not math.isclose(entry.value, outcome, rel_tol=1e-9, abs_tol=1e-9):
            raise InputError(
                f"{entry} conflicts with the data, where it is {outcome:g}. Remove the one that is wrong."
            )
    if soft := [entry for entry in overtaken if entry.stderr]:
        notify(f"The data already give these values, so the judgment has no effect:{listed(soft)}")
    past = tuple(entry for entry in dated if entry not in overtaken)
    if steered := [
        entry for entry in past if not entry.outside and (entry.shocks or learnt(entry) != entry.date)
    ]:
        notify(
            "Judgment dated within the data counts as an observation, which all shocks explain as "
            f"surprises. `shocks` and `known` do not apply to:{listed(steered)}"
        )
    return past
