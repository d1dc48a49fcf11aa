"""Slides of a forecast: its main table, its charts and its assumptions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qpm.report.cells import number_text
from qpm.report.deck.slides import Row, TableSlide, TextSlide
from qpm.report.names import long_name
from qpm.report.words import Paragraph, paragraphs, with_minus_signs

if TYPE_CHECKING:
    from qpm.analysis.forecasting.changes import Changes
    from qpm.analysis.forecasting.result import Forecast
    from qpm.analysis.forecasting.scenarios import Scenarios

_MOST_COLUMNS = 8  # of dates
_MOST_VALUES = 8  # of one assumption
_MEASURES = {"average": "average", "end": "end of year", "sum": "total"}  # any other is growth


def commentary_slides(commentary: str) -> Iterator[TextSlide]:
    """The user's words. Each heading starts a slide."""
    title, body = "Commentary", list[Paragraph]()
    is_headed = False
    for part in paragraphs(commentary):
        if part.kind != "heading":
            body.append(part)
            continue
        if body or is_headed:
            yield TextSlide(title, body, is_users=True)
        title, body, is_headed = part.text, [], True
    if body or is_headed:
        yield TextSlide(title, body, is_users=True)


def has_years(outlook: Forecast) -> bool:
    """Whether the forecast covers a calendar year."""
    return isinstance(outlook.mean.index, pd.PeriodIndex) and len(outlook.table([], by="calendar")) > 0


def main_table(
    title: str, outlook: Forecast, changes: Changes | None, names: list[str], by: Any
) -> TableSlide:
    """The forecast `by` calendar year or by period, with the previous round's under each row."""
    table = outlook.table(names, by=by).iloc[:_MOST_COLUMNS]
    rows = []
    for name in names:
        digits = _digits(table[name])
        rows.append(Row([*_label(outlook, name, by), *_numbers(table[name], digits)]))
        if changes is not None and name in changes.before:
            before = changes.table(name, by=by)["before"].reindex(table.index)
            rows.append(Row(["Previous round", "", *_numbers(before, digits)], minor=True))
    note = f"The previous round's forecast began in {changes.start}." if changes is not None else ""
    return TableSlide(title, ["", "", *map(str, table.index)], rows, labels=2, note=note)


def scenario_table(title: str, compared: Scenarios, names: list[str], by: Any) -> TableSlide:
    """The baseline, with each scenario under it."""
    rows = []
    for name in names:
        table = compared.table(name, by=by).iloc[:_MOST_COLUMNS]
        digits = _digits(table)
        (_, baseline), *others = table.items()
        rows.append(Row([*_label(compared.baseline, name, by), *_numbers(baseline, digits)]))
        rows += [Row([str(text), "", *_numbers(values, digits)], minor=True) for text, values in others]
    return TableSlide(title, ["Baseline", "", *map(str, table.index)], rows, labels=2)


def _label(outlook: Forecast, name: str, by: str) -> tuple[str, str]:
    """A series' name, and what its figures are."""
    unit = outlook.units.get(name, "")
    if by == "calendar":
        measure = _MEASURES.get(outlook.measures[name])
        unit = ", ".join(filter(None, (unit, measure))) if measure else "% over the year before"
    return long_name(name, outlook.long_names), unit


def _digits(values: Any) -> int:
    """One decimal, or as many more as small numbers need for two digits."""
    sizes = np.abs(np.asarray(values, dtype=float))
    largest = sizes[np.isfinite(sizes)].max(initial=0)
    return min(max(1, 1 - math.floor(math.log10(largest))), 6) if largest > 1e-9 else 1


def _numbers(values: pd.Series, digits: int) -> list[str]:
    return [number_text(value if np.isfinite(value) else None, digits) for value in values.astype(float)]


def assumptions(title: str, outlook: Forecast) -> Iterator[TableSlide]:
    """A row for each item of judgment and each floor, if there are any."""
    items: dict[tuple[str, ...], list[Any]] = {}
    for entry in outlook.judgment.itertuples():
        items.setdefault((entry.kind, entry.name, str(entry.known), str(entry.note or "")), []).append(entry)
    rows = [
        Row([long_name(name, outlook.long_names), _when(entries), _values(entries), _how(entries), note])
        for (_, name, _, note), entries in items.items()
    ]
    if rows:
        yield TableSlide(title, ["What", "When", "Values", "How", "Why"], rows, labels=5)


def _when(entries: list[Any]) -> str:
    dates = [entry.date for entry in entries]
    if entries[0].kind == "floor":
        return "From " + ", ".join("the start" if pd.isna(date) else str(date) for date in dates)
    if len(dates) > 1 and all(later == earlier + 1 for earlier, later in pairwise(dates)):
        return f"{dates[0]} to {dates[-1]}"
    return ", ".join(map(str, dates))


def _values(entries: list[Any]) -> str:
    values = [with_minus_signs(f"{it.value:.4g}") if np.isfinite(it.value) else "none" for it in entries]
    if len(set(values)) == 1:
        return values[0]
    return ", ".join(
        values if len(values) <= _MOST_VALUES else [*values[: _MOST_VALUES - 2], "...", values[-1]]
    )


def _how(entries: list[Any]) -> str:
    first = entries[0]
    words = "Uncertain" if any(entry.stderr for entry in entries) else "Fixed"
    words = {"floor": "A floor", "shock": "A shock", "year": f"{words} for the year"}.get(first.kind, words)
    return words if pd.isna(first.known) else f"{words}, known from {first.known}"
