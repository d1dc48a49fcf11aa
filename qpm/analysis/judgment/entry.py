"""One date of one item of judgment."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import pandas as pd

Label = Any  # a period, or a row number if the data are undated
_MOST_NAMED = 6


@dataclass(frozen=True)
class Entry:
    """A variable fixed, a shock set or a floor laid, on one date; or the value of the year that ends then.

    `known` is when the public learns it. Without one, a fix or a shock is a surprise and a floor has always
    been known. An entry that `revises` takes the place of what the public had learnt earlier about its date.
    A floor holds from its date (None: from the start) until the next; a value of -inf lifts it.
    With `add_to` the value is an add-on, to "baseline" or to the "previous" round. An `outside` entry comes
    from someone else's forecast, and gives way to the data. Entries written together share an `item`.
    """

    kind: Literal["fix", "shock", "floor", "year"]
    name: str
    date: Label
    value: float
    _: KW_ONLY
    stderr: float = 0.0
    shocks: tuple[str, ...] = ()
    known: Label | None = None
    revises: bool = False
    as_data: bool = False
    equation: str | None = None
    credibility: float = 1.0
    add_to: str | None = None
    measure: str | None = None  # of a year, if not the series' own
    outside: bool = False
    item: str = field(default="", compare=False)
    note: str = field(default="", compare=False)
    place: str = field(default="", compare=False)

    @property
    def cell(self) -> tuple[str, str, Label]:
        return self.kind, self.name, self.date

    def own_shocks(self, shocks: Sequence[str]) -> Sequence[str]:
        """Those of a model's shocks that this entry sets or may use."""
        return (self.name,) if self.kind == "shock" else self.shocks or shocks

    @property
    def when(self) -> Label:
        """The date as it was written: the year, for a year's value."""
        return self.date.year if self.kind == "year" else self.date

    def __str__(self) -> str:
        sign = ">=" if self.kind == "floor" else "="
        value = f"{self.add_to} {self.value:+g}" if self.add_to else f"{self.value:g}"
        when = "" if self.date is None else f" {'from' if self.kind == 'floor' else 'in'} {self.when}"
        by = f" by {', '.join(self.shocks)}" if self.shocks else ""
        return f"{self.name} {sign} {value}{when}{by}" + (f" ({self.place})" if self.place else "")


def items_of(entries: Iterable[Entry]) -> dict[str, tuple[Entry, ...]]:
    """Entries gathered into the items that were written, each under a label of its own."""
    gathered: dict[tuple, list[Entry]] = {}
    for entry in entries:
        key = entry.item or entry.place, entry.kind == "floor", entry.name, entry.note
        gathered.setdefault(key, []).append(entry)
    items: dict[str, tuple[Entry, ...]] = {}
    for members in gathered.values():
        label = wanted = _label(members)
        count = 1
        while label in items:
            count += 1
            label = f"{wanted} [{count}]"
        items[label] = tuple(members)
    return items


def _label(members: Sequence[Entry]) -> str:
    if members[0].kind == "floor":
        return f"Floor on {members[0].name}"
    first, last = min(members, key=lambda entry: entry.date), max(members, key=lambda entry: entry.date)
    dates = f"in {first.when}" if first.date == last.date else f"{first.when} to {last.when}"
    return f"{first.note} ({first.name} {dates})" if first.note else f"{first.name} {dates}"


def listed(entries: Iterable[Entry]) -> str:
    """Entries as a message names them, one to a line."""
    lines = list(dict.fromkeys(map(str, entries)))
    more = [f"and {len(lines) - _MOST_NAMED} more"] if len(lines) > _MOST_NAMED else []
    return "".join(f"\n  {line}" for line in lines[:_MOST_NAMED] + more)


def position(index: pd.Index, date: Label) -> int:
    """How many periods `date` lies after the first of `index`."""
    return int(getattr(date, "ordinal", date) - getattr(index[0], "ordinal", index[0]))


def consecutive(first: Label, count: int) -> pd.Index:
    """`count` periods from `first` on."""
    if isinstance(first, pd.Period):
        return pd.period_range(first, periods=count, name="date")
    return pd.RangeIndex(first, first + count, name="date")
