"""Dates that a program has shifted or turned round, and quarters that are not the calendar's."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np

from qpm.data.dates import DateError, to_periods
from qpm.data.stamps import Stamp
from qpm.notices import notify

FISCAL = re.compile(r"(?<![a-z])(fy(?![a-z])|fiscal[ _](year|quarter|q\b)|financial[ _]year)", re.IGNORECASE)


def corrected(stamps: Sequence[Stamp], source: str, frequency: str | None) -> list[Stamp]:
    """The dates as they were meant, with a notice if that is not as they stand."""
    meant = _unswapped(_local_days(list(stamps), source), source, frequency)
    ends = [item for item in meant if item.kind == "day" and item.first % 3 and _next_day(item).second == 1]
    if len(ends) == len(meant) > 2 and len({item.first % 3 for item in ends}) == 1 < len(
        {e.first for e in ends}
    ):
        note_fiscal(source, f"quarters that end on days such as {_shown(ends[0])}")
    return meant


def note_fiscal(source: str, periods: str) -> None:
    notify(f"{source} has fiscal periods ({periods}); each is dated by the calendar period it ends in.")


def _shown(day: Stamp) -> str:
    return f"{day.year}-{day.first:02}-{day.second:02}"


def _next_day(day: Stamp) -> Stamp:
    after = dt.date(day.year if day.year > 99 else 2000 + day.year, day.first, day.second) + dt.timedelta(1)
    return Stamp("day", after.year, after.month, after.day)


def _local_days(stamps: list[Stamp], source: str) -> list[Stamp]:
    """East of Greenwich, the midnight that starts a quarter is in UTC the evening of the quarter before."""
    late = [item for item in stamps if item.clock and item.kind == "day"]
    if not late:
        return stamps
    moved = [_next_day(item) if item.clock and item.kind == "day" else item for item in stamps]
    if all(item.second == 1 for item in moved):
        notify(
            f"{source}: its times, late on a month's last day, look like local midnights written in UTC, so "
            f"{_shown(late[0])} is read as {_shown(_next_day(late[0]))}. If that is wrong, give dates without times."
        )
        return moved
    if any(item.clock == "UTC" and _next_day(item).second == 1 for item in late):
        notify(
            f"{source}: its times are late in the day in UTC, and each is read as that day. If they are local "
            "midnights, each belongs to the next day: give local dates."
        )
    return stamps


def _unswapped(stamps: list[Stamp], source: str, frequency: str | None) -> list[Stamp]:
    """An Excel with American settings takes 01/04/2018 for 4 January, and leaves 13/04/2018 as text."""
    days = [item for item in stamps if item.kind == "day"]
    texts = [item for item in stamps if item.kind == "day or month"]
    if not days or len(days) + len(texts) < len(stamps) or any(item.second > 12 for item in days):
        return stamps
    swapped = [
        item._replace(first=item.second, second=item.first) if item.kind == "day" else item for item in stamps
    ]
    try:
        as_written, as_swapped = to_periods(stamps), to_periods(swapped)
    except DateError:
        return stamps
    if texts:
        is_better = _in_order(as_swapped.asi8) and not _in_order(as_written.asi8)
    else:  # a few days at the start of each year, which turn into whole years of months or quarters
        steps = np.diff(np.sort(as_swapped.asi8))
        is_better = (
            frequency != "D"
            and as_written.freqstr == "D"
            and as_swapped.freqstr[0] in "MQ"
            and len({item.year for item in days}) > 1
            and np.mean(steps == 1) > 0.8
        )
    if not is_better:
        return stamps
    example = next(item for item in days if item.first != item.second)
    notify(
        f"{source}: day and month are swapped in its dates, as Excel does to a file from another country. "
        f"{_shown(example)} is read as {_shown(example._replace(first=example.second, second=example.first))}, "
        "and so on."
    )
    return swapped


def _in_order(ordinals: np.ndarray) -> bool:
    steps = np.diff(ordinals)
    return bool((steps > 0).all() or (steps < 0).all())
