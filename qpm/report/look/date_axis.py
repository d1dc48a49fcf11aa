"""Dates along the horizontal axis. A period is drawn at its date in years: 2020Q2 at 2020.25."""

import math
import re
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import Formatter, MultipleLocator

from qpm.errors import InputError

_STEPS = (1 / 12, 0.25, 0.5, 1, 2, 5, 10, 20, 50, 100)  # years between ticks


class DateLabels(Formatter):
    """Years alone if the ticks are `step` years apart or more, or else quarters or months."""

    def __init__(self, per_year: int, step: float) -> None:
        self.per_year, self.step = per_year, step

    def __call__(self, x: float, pos: Any = None) -> str:
        year, within = divmod(round(x * self.per_year), self.per_year)
        if self.step >= 1:
            return str(year)
        return f"{year}Q{within + 1}" if self.per_year == 4 else f"{year}-{within + 1:02}"


def columns_of(ax: Axes) -> int:
    """How many panels of this one's width fit across its figure."""
    place = ax.get_subplotspec()
    return 1 if place is None else max(1, place.get_gridspec().ncols // len(place.colspan))


def room_for_ticks(ax: Axes) -> int:
    """How many years can be written under a panel."""
    return max(3, 12 // columns_of(ax) + 1)


def put_ticks(ax: Axes, span: float, per_year: int) -> None:
    """Mark as many round dates as fit under `span` years."""
    room = room_for_ticks(ax)
    steps = [step for step in _STEPS if step * per_year >= 0.99]
    step = next((step for step in steps if span / step <= room * (1 if step >= 1 else 0.6)), span / room)
    ax.xaxis.set_major_locator(MultipleLocator(step))
    ax.xaxis.set_major_formatter(DateLabels(per_year, step))


def edge_of(date: Any, *, last: bool) -> float:
    """Where a year, quarter or month begins on the axis or, if `last`, where it ends. None is no limit."""
    if date is None:
        return math.inf if last else -math.inf
    found = re.fullmatch(
        r"(\d{4})(?:[-: ]?Q([1-4])|[-M](0?[1-9]|1[0-2])(?:-\d\d.*)?)?", str(date).strip().upper()
    )
    if found is None:
        raise InputError(f"'{date}' is not a date. Write one as 2020, 2020Q1 or 2020-01.")
    year, quarter, month = found.groups()
    per_year = 4 if quarter else 12 if month else 1
    return int(year) + (int(quarter or month or 1) - 1 + last) / per_year
