"""From judgment in any of its forms to dated entries."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from qpm.analysis.judgment import tables
from qpm.analysis.judgment.dating import MOST_PERIODS, dated_values
from qpm.analysis.judgment.entry import Entry
from qpm.analysis.judgment.items import entries_of
from qpm.analysis.judgment.layout import frame_layout, is_sheet, read_layouts
from qpm.analysis.judgment.outside import outside_entries
from qpm.analysis.judgment.sheets import sheet_entries
from qpm.errors import InputError
from qpm.files import PathLike
from qpm.notices import notify
from qpm.settings.complaints import checked_table
from qpm.settings.toml_file import TomlFile, read_toml

if TYPE_CHECKING:
    from qpm.language.model import Model

__all__ = ["MOST_PERIODS", "JudgmentLike", "dated_values", "floor_judgment", "read_judgment"]

JudgmentLike: TypeAlias = PathLike | pd.DataFrame | Mapping[str, Any] | Sequence[Any] | None
FLOOR_OPTION = "the option floor"


def read_judgment(
    judgment: JudgmentLike, index: pd.Index, *, model: Model | None = None
) -> tuple[Entry, ...]:
    """Entries dated like `index`, from a file, a DataFrame, a mapping, entries, or a list of these.

    In a list, a later member replaces what an earlier one says about the same name and date. The `model`
    tells a sheet's shocks from its variables.
    """
    if judgment is None:
        return ()
    if not isinstance(judgment, list | tuple):
        source, found = _read(judgment, index, model)
        if not found:
            notify(f"{source} holds no values, so it has no effect.")
        return tuple(_in_logs(entry, model) for entry in found)
    entries: tuple[Entry, ...] = ()
    for are_entries, group in groupby(judgment, lambda member: isinstance(member, Entry)):
        members = tuple(group)
        for layer in (
            [members] if are_entries else [read_judgment(one, index, model=model) for one in members]
        ):
            replaced = {_key(entry) for entry in layer if not entry.revises}
            entries = (*(entry for entry in entries if _key(entry) not in replaced), *layer)
    return entries


def floor_judgment(floor: Mapping[str, Any] | None, index: pd.Index) -> tuple[Entry, ...]:
    """The entries for `{"i": 0.1}`, or for `{"i": {"2020Q1": 0.1, "2021Q1": -0.5}}`."""
    if floor is None:
        return ()
    if not isinstance(floor, Mapping):
        raise InputError(f'floor should name the variable, as in {{"i": 0.1}}, not {floor!r}.')
    items = [{"variable": name, "values": values} for name, values in floor.items()]
    entries = _from_toml(TomlFile(Path("floor"), content={"floor": items}), index, None)
    return tuple(replace(entry, item=FLOOR_OPTION) for entry in entries)


def _key(entry: Entry) -> tuple:
    return (*entry.cell, entry.known) if entry.kind == "floor" else entry.cell


def _read(judgment: object, index: pd.Index, model: Model | None) -> tuple[str, list[Entry]]:
    """What to call one piece of judgment, and its entries."""
    if isinstance(judgment, pd.DataFrame | pd.Series):
        return "The judgment's DataFrame", sheet_entries(frame_layout(pd.DataFrame(judgment)), index, model)
    if isinstance(judgment, str | os.PathLike):
        judgment = {"file": judgment}
    if not isinstance(judgment, Mapping):
        kind = type(judgment).__name__
        raise InputError(f"judgment should be a file's name, a DataFrame or a mapping, not a {kind}.")
    mapping = TomlFile(Path("judgment"), content=dict(judgment))
    if "file" not in judgment:
        return "The judgment", _from_toml(mapping, index, model)
    named = checked_table(tables.JudgmentFile, mapping.content, mapping, ())
    if is_sheet(named.file):
        layouts = read_layouts(named.file, named.sheet)
        return str(named.file), [entry for layout in layouts for entry in sheet_entries(layout, index, model)]
    if named.sheet is not None:
        raise InputError(f"{named.file} is not a workbook, so it has no sheet '{named.sheet}'.")
    return str(named.file), _from_toml(read_toml(named.file), index, model)


def _from_toml(file: TomlFile, index: pd.Index, model: Model | None) -> list[Entry]:
    file.check_format(tables.FORMAT)
    judgment = checked_table(tables.Judgment, file.content, file, ())
    entries: list[Entry] = []
    for kind in ("outside", "fix", "shock", "floor"):
        for number, item in enumerate(getattr(judgment, kind)):
            place = file.place((kind, number)) if file.text else f"{kind} {number + 1}"
            if kind == "outside":
                entries += outside_entries(item, index, place, model)
            else:
                entries += entries_of(item, index, place)
    # The forecasters' own word stands above an outside path.
    own = {entry.cell for entry in entries if not entry.outside and not entry.revises}
    return [entry for entry in entries if not (entry.outside and entry.cell in own)]


def _in_logs(entry: Entry, model: Model | None) -> Entry:
    """A value for a log-variable of an IRIS model, as one for its log, which is what the solution has."""
    logged = None if model is None else model.log_variables.get(entry.name)
    if logged is None or entry.kind == "year" or entry.add_to:
        return entry
    if entry.kind == "floor" and entry.value <= 0:
        return replace(entry, name=logged, value=-math.inf)
    if entry.value <= 0:
        raise InputError(f"{entry}: {entry.name} is a log-variable, so its value should be above zero.")
    return replace(entry, name=logged, value=math.log(entry.value), stderr=entry.stderr / entry.value)
