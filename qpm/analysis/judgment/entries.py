"""From a judgment file, or the same as a mapping, to dated entries."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from qpm.analysis.judgment import tables
from qpm.analysis.judgment.entry import Entry, Label, consecutive, position
from qpm.data.dates import FREQUENCIES, frequency_code, position_label
from qpm.data.stamps import stamp
from qpm.errors import InputError
from qpm.files import PathLike
from qpm.settings.complaints import checked_table
from qpm.settings.toml_file import TomlFile, read_toml

JudgmentLike = PathLike | Mapping[str, Any] | Sequence[Any] | None
MOST_PERIODS = 600


def read_judgment(judgment: JudgmentLike, index: pd.Index) -> tuple[Entry, ...]:
    """Entries dated like `index`, from a file, a mapping, entries, or a list of these.

    In a list, a later member replaces what an earlier one says about the same name and date.
    """
    if judgment is None:
        return ()
    if isinstance(judgment, str | os.PathLike):
        return _entries(read_toml(Path(judgment)), index)
    if isinstance(judgment, Mapping):
        return _entries(TomlFile(Path("judgment"), content=dict(judgment)), index)
    if not isinstance(judgment, list | tuple):
        raise InputError(f"judgment should be a file's name or a mapping, not a {type(judgment).__name__}.")
    entries: tuple[Entry, ...] = ()
    for are_entries, members in groupby(judgment, lambda member: isinstance(member, Entry)):
        for layer in [tuple(members)] if are_entries else [read_judgment(one, index) for one in members]:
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
    return _entries(TomlFile(Path("floor"), content={"floor": items}), index)


def _key(entry: Entry) -> tuple:
    return (*entry.cell, entry.known) if entry.kind == "floor" else entry.cell


def _entries(file: TomlFile, index: pd.Index) -> tuple[Entry, ...]:
    file.check_format(tables.FORMAT)
    judgment = checked_table(tables.Judgment, file.content, file, ())
    entries: list[Entry] = []
    for kind in ("fix", "shock", "floor"):
        for number, item in enumerate(getattr(judgment, kind)):
            place = file.place((kind, number)) if file.text else f"{kind} {number + 1}"
            try:
                entries += _expanded(kind, item, index, place)
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
    return tuple(entries)


def _expanded(kind: Any, item: Any, index: pd.Index, place: str) -> Iterator[Entry]:
    values = dated_values(
        item.values, item.start, getattr(item, "end", None), index, needs_date=kind != "floor"
    )
    known = None if item.known is None else _date(index, item.known)
    shared: dict[str, Any] = {"known": known, "note": item.note, "place": place}
    if kind == "floor":
        yield from (
            Entry(kind, item.variable, *pair, equation=item.equation, **shared) for pair in values.items()
        )
        return
    if kind == "fix":
        shared |= {"shocks": tuple(dict.fromkeys(item.shocks or ())), "as_data": item.as_data}
        if item.shocks == []:
            raise InputError("`shocks` is empty. Name a shock, or leave the key out to use them all.")
        if item.as_data and (item.shocks or item.known or item.revises):
            raise InputError("a fix `as_data` is an observation: it takes no `shocks`, `known` or `revises`.")
    name = item.variable if kind == "fix" else item.shock
    for (date, value), stderr in zip(values.items(), _stderrs(item.stderr, list(values), index), strict=True):
        if not math.isfinite(value):
            raise InputError(f"the value for {date} is not finite.")
        if known is not None and known > date:
            raise InputError(f"the public cannot learn in {known} what happens in {date}. Split the item.")
        yield Entry(kind, name, date, value, stderr=stderr, revises=item.revises, **shared)


def dated_values(
    values: tables.Numbers, start: object, end: object, index: pd.Index, *, needs_date: bool = True
) -> dict[Label, float]:
    """One number from `start` to `end`, a list from `start` on, or a table by date."""
    if isinstance(values, dict):
        if start is not None or end is not None:
            raise InputError("`values` has its own dates, so leave out `start` and `end`.")
        return _by_date(values.items(), index)
    if start is None:
        if needs_date or isinstance(values, list):
            raise InputError("`start` is missing: say on which date the values begin.")
        return {None: values}
    first = _date(index, start, edge=None if end is None else "start")
    count = len(values) if isinstance(values, list) else 1
    if end is not None:
        count = position(consecutive(first, 1), _date(index, end, edge="end")) + 1
    if not 1 <= count <= MOST_PERIODS:
        raise InputError(f"from `start` to `end` should be 1 to {MOST_PERIODS} periods, not {count}.")
    if isinstance(values, list) and len(values) != count:
        raise InputError(f"{start} to {end} is {count} periods, but there are {len(values)} values.")
    return dict(
        zip(consecutive(first, count), values if isinstance(values, list) else [values] * count, strict=True)
    )


def _date(index: pd.Index, text: object, *, edge: Literal["start", "end"] | None = None) -> Label:
    """A day stands for its period, but a month's value is not a quarter's."""
    date, kind = position_label(index, text, edge=edge), getattr(stamp(text), "kind", "")
    own = "M" if "month" in kind and "day" not in kind else "Q" if kind == "quarter" else None
    if own and isinstance(date, pd.Period) and "YQMD".index(own) > "YQMD".index(frequency_code(index)):
        raise InputError(
            f"'{text}' is {FREQUENCIES[own]}, but the data are {FREQUENCIES[frequency_code(index)]}. "
            f"Write it like {date}."
        )
    return date


def _by_date(pairs: Iterable[tuple[str, float]], index: pd.Index) -> dict[Label, float]:
    values: dict[Label, float] = {}
    for text, value in pairs:
        if (date := _date(index, text)) in values:
            raise InputError(f"{date} is given twice.")
        values[date] = value
    return values


def _stderrs(given: tables.Numbers, dates: list[Label], index: pd.Index) -> list[float]:
    if isinstance(given, dict):
        by_date = _by_date(given.items(), index)
        if set(by_date) != set(dates):
            raise InputError("`stderr` and `values` should have the same dates.")
        given = [by_date[date] for date in dates]
    stderrs = given if isinstance(given, list) else [given] * len(dates)
    if len(stderrs) != len(dates):
        raise InputError(f"there are {len(dates)} values, but {len(stderrs)} standard errors.")
    if min(stderrs) < 0:
        raise InputError("`stderr` cannot be negative.")
    return stderrs
