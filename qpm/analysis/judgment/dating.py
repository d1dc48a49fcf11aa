"""The dates of an item of judgment, however they were written."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal

import pandas as pd

from qpm.analysis.judgment.entry import Label, consecutive, position
from qpm.analysis.judgment.tables import Numbers
from qpm.data.dates import FREQUENCIES, frequency_code, parse_period, position_label
from qpm.data.stamps import stamp
from qpm.errors import InputError

MOST_PERIODS = 600


def dated_values(
    values: Numbers,
    start: object,
    end: object,
    index: pd.Index,
    *,
    needs_date: bool = True,
    years: bool = False,
) -> dict[Label, float]:
    """One number from `start` to `end`, a list from `start` on, or a table by date.

    With `years`, a year in the table is kept as an annual period.
    """
    if isinstance(values, dict):
        if start is not None or end is not None:
            raise InputError("`values` has its own dates, so leave out `start` and `end`.")
        return by_date(values.items(), index, years=years)
    if start is None:
        if needs_date or isinstance(values, list):
            raise InputError("`start` is missing: say on which date the values begin.")
        return {None: values}
    first = read_date(index, start, edge=None if end is None else "start")
    count = len(values) if isinstance(values, list) else 1
    if end is not None:
        count = position(consecutive(first, 1), read_date(index, end, edge="end")) + 1
    if not 1 <= count <= MOST_PERIODS:
        raise InputError(f"from `start` to `end` should be 1 to {MOST_PERIODS} periods, not {count}.")
    if isinstance(values, list) and len(values) != count:
        raise InputError(f"{start} to {end} is {count} periods, but there are {len(values)} values.")
    numbers = values if isinstance(values, list) else [values] * count
    return dict(zip(consecutive(first, count), numbers, strict=True))


def read_date(
    index: pd.Index, text: object, *, edge: Literal["start", "end"] | None = None, years: bool = False
) -> Label:
    """A day stands for its period, but a month's value is not a quarter's."""
    kind = getattr(stamp(text), "kind", "")
    if years and kind == "year" and isinstance(index, pd.PeriodIndex):
        return parse_period(text)
    date = position_label(index, text, edge=edge)
    own = "M" if "month" in kind and "day" not in kind else "Q" if kind == "quarter" else None
    if own and isinstance(date, pd.Period) and "YQMD".index(own) > "YQMD".index(frequency_code(index)):
        raise InputError(
            f"'{text}' is {FREQUENCIES[own]}, but the data are {FREQUENCIES[frequency_code(index)]}. "
            f"Write it like {date}."
        )
    return date


def by_date(
    pairs: Iterable[tuple[str, float]], index: pd.Index, *, years: bool = False
) -> dict[Label, float]:
    """Values under their dates, each of which may be given once."""
    values: dict[Label, float] = {}
    for text, value in pairs:
        if (date := read_date(index, text, years=years)) in values:
            raise InputError(f"{date} is given twice.")
        values[date] = value
    return values


def is_year(date: Label, index: pd.Index) -> bool:
    """Whether `date` is a whole year among shorter periods."""
    return isinstance(date, pd.Period) and frequency_code(date) != frequency_code(index)


def periods_of(date: Label, index: pd.Index) -> list[Label]:
    """The periods that a date covers: itself, or those of its year."""
    if not is_year(date, index):
        return [date]
    code = frequency_code(index)
    return list(pd.period_range(date.asfreq(code, "start"), date.asfreq(code, "end")))
