"""One date of one item of judgment."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import pandas as pd

Label = Any  # a period, or a row number if the data are undated
_MOST_NAMED = 6


@dataclass(frozen=True)
class Entry:
    """A variable fixed, a shock set or a floor laid, on one date.

    `known` is when the public learns it. Without one, a fix or a shock is a surprise and a floor has always
    been known. An entry that `revises` takes the place of what the public had learnt earlier about its date.
    A floor holds from its date (None: from the start) until the next; a value of -inf lifts it.
    """

    kind: Literal["fix", "shock", "floor"]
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
    note: str = field(default="", compare=False)
    place: str = field(default="", compare=False)

    @property
    def cell(self) -> tuple[str, str, Label]:
        return self.kind, self.name, self.date

    def __str__(self) -> str:
        sign = ">=" if self.kind == "floor" else "="
        when = "" if self.date is None else f" {'from' if self.kind == 'floor' else 'in'} {self.date}"
        by = f" by {', '.join(self.shocks)}" if self.shocks else ""
        return f"{self.name} {sign} {self.value:g}{when}{by}" + (f" ({self.place})" if self.place else "")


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
