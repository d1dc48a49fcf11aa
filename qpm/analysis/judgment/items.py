"""One item of judgment, from a file's table or a sheet's column, as an entry for each date."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd

from qpm.analysis.judgment import tables
from qpm.analysis.judgment.dating import by_date, dated_values, is_year, periods_of, read_date
from qpm.analysis.judgment.entry import Entry, Label
from qpm.errors import InputError


@contextmanager
def at(place: str) -> Iterator[None]:
    """Say where the cause of an error was written."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def entries_of(
    item: tables.Fix | tables.Shock | tables.Floor,
    index: pd.Index,
    place: str,
    cells: Mapping[Label, str] | None = None,
) -> list[Entry]:
    """The entries of an item that was written at `place`. `cells` are the places of its single values."""
    with at(place):
        known = None if item.known is None else read_date(index, item.known)
        shared: dict[str, Any] = {"known": known, "note": item.note, "item": place}
        if isinstance(item, tables.Floor):
            values = dated_values(item.values, item.start, None, index, needs_date=False)
            return [
                Entry("floor", item.variable, date, value, equation=item.equation, place=place, **shared)
                for date, value in values.items()
            ]
        _check_keys(item)
        values = dated_values(item.values, item.start, item.end, index, years=True)
        stderrs = _stderrs(item.stderr, list(values), index)
    entries: list[Entry] = []
    for (date, value), stderr in zip(values.items(), stderrs, strict=True):
        cell = (cells or {}).get(date, place)
        with at(cell):
            entries += _dated(item, date, value, index, stderr=stderr, place=cell, **shared)
    return entries


def _check_keys(item: tables.Fix | tables.Shock) -> None:
    if item.credibility < 1 and item.known is None:
        raise InputError("`credibility` is that of an announcement. Say with `known` when it is made.")
    if isinstance(item, tables.Shock):
        return
    if item.shocks == []:
        raise InputError("`shocks` is empty. Name a shock, or leave the key out to use them all.")
    if item.as_data and (item.shocks or item.known or item.revises):
        raise InputError("a fix `as_data` is an observation: it takes no `shocks`, `known` or `revises`.")


def _dated(
    item: tables.Fix | tables.Shock, date: Label, value: float, index: pd.Index, /, **shared: Any
) -> list[Entry]:
    """The entries for one value: of a period, of each period of a year, or of the year as a whole."""
    if not math.isfinite(value):
        raise InputError(f"the value for {date} is not finite.")
    shared |= {"revises": item.revises, "credibility": item.credibility, "add_to": item.add_to}
    kind: Any = "shock"
    if isinstance(item, tables.Shock):
        name = item.shock
    else:
        kind, name = "fix", item.variable
        shared |= {"shocks": tuple(dict.fromkeys(item.shocks or ())), "as_data": item.as_data}
    dates = periods_of(date, index)
    if is_year(date, index) and item.year != "each":
        if isinstance(item, tables.Shock):
            raise InputError(
                f'a shock has no value for the year {date}. Give its periods, or `year = "each"` for them all.'
            )
        dates = dates[-1:]
        if item.year != "end":
            if item.known or item.revises or item.as_data:
                raise InputError(
                    f"surprises deliver the value for the year {date}, so it takes no `known`, `revises` or "
                    '`as_data`. Give its periods, or `year = "each"` to hold it in all of them.'
                )
            kind, shared["measure"] = "year", item.year
    known = shared["known"]
    if known is not None and known > dates[0]:
        raise InputError(f"the public cannot learn in {known} what happens in {dates[0]}. Split the item.")
    return [Entry(kind, name, period, value, **shared) for period in dates]


def _stderrs(given: tables.Numbers, dates: list[Label], index: pd.Index) -> list[float]:
    if isinstance(given, dict):
        dated = by_date(given.items(), index, years=True)
        if set(dated) != set(dates):
            raise InputError("`stderr` and `values` should have the same dates.")
        given = [dated[date] for date in dates]
    stderrs = given if isinstance(given, list) else [given] * len(dates)
    if len(stderrs) != len(dates):
        raise InputError(f"there are {len(dates)} values, but {len(stderrs)} standard errors.")
    if min(stderrs) < 0:
        raise InputError("`stderr` cannot be negative.")
    return stderrs
