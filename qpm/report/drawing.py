"""The strokes that figures share. A period is drawn at its date in years: 2020Q2 at 2020.25."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from qpm.report.look.date_axis import columns_of, put_ticks, room_for_ticks
from qpm.report.style import ACCENT, COLORS, GREY, INK, PAGE_WIDTH, PageFigure, house_style

if TYPE_CHECKING:
    from qpm.language.model import Model

_LETTERS_ACROSS_PAGE = 92
_LETTERS_ACROSS_LEGEND = 128
_UNLABELLED = re.compile(r"|_(child|container)\d+|_no_?legend_")  # matplotlib's own stand-ins


def panels(
    count: int = 1, *, columns: int = 3, height: float | None = None, sharey: bool = False
) -> tuple[Figure, list[Axes]]:
    """A page-wide figure of `count` panels, row by row; `height` is a row's, in inches."""
    columns = max(1, min(columns, count))
    rows = max(1, math.ceil(count / columns))
    height = height or {1: 3.4, 2: 2.5, 3: 2.1}.get(columns, 1.7)
    with house_style():
        figure = PageFigure(figsize=(PAGE_WIDTH, rows * height + 0.4), layout="constrained")
        grid = figure.add_gridspec(rows, columns)
        axes: list[Axes] = []
        for place in range(count):
            axes.append(figure.add_subplot(grid[place], sharey=axes[0] if sharey and axes else None))
            axes[-1].tick_params(labelsize=8, length=2.5, width=0.6, color=GREY, labelcolor="#4b5661")
            axes[-1].grid(axis="y", color="#e4e8ec", linewidth=0.6)
            axes[-1].locator_params(axis="y", nbins=5 if height < 3 else 8, steps=[1, 2, 2.5, 5, 10])
    return figure, axes


def title(ax: Axes, text: str, unit: str = "") -> None:
    """Head a panel, wrapping the words to its width, and name the unit of its vertical axis."""
    size = 9.5 if columns_of(ax) < 4 else 8.5
    width = int(_LETTERS_ACROSS_PAGE * 9.5 / size) // columns_of(ax) - 2
    ax.set_title(textwrap.fill(text, width, max_lines=3), loc="left", fontsize=size, parse_math=False)
    if unit:
        ax.set_ylabel(textwrap.fill(unit, 26, max_lines=2), parse_math=False)


def row_heading(ax: Axes, text: str) -> None:
    """Head a row of panels, above the title of its first."""
    above = 10 + 11 * (ax.get_title("left").count("\n") + 1)
    look: dict[str, Any] = {"color": ACCENT, "fontsize": 10.5, "fontweight": "bold"}
    # The words may be wider than the panel, so a blank of their height claims the room for them.
    ax.annotate(text, (0, 1), (0, above), "axes fraction", "offset points", **look).set_in_layout(False)
    ax.annotate(" ", (0, 1), (0, above + 2), "axes fraction", "offset points", **look)


def label(ax: Axes, model: Model, name: str) -> None:
    """Head a panel with a variable's long name and unit."""
    title(ax, model.long_names.get(name, name), model.units.get(name, ""))


def _periods_a_year(index: pd.PeriodIndex) -> int:
    return {"Q": 4, "M": 12}.get(index.freqstr[0], 1)


def years(index: pd.Index | Sequence[Any]) -> np.ndarray:
    """Where these periods, or plain numbers, lie on the horizontal axis."""
    index = pd.Index(index)
    if not isinstance(index, pd.PeriodIndex):
        return index.to_numpy(dtype=float)
    within = {4: index.quarter, 12: index.month}.get(_periods_a_year(index), 1)
    return np.asarray(index.year + (within - 1) / _periods_a_year(index), dtype=float)


def period_axis(ax: Axes, index: pd.Index) -> None:
    """Put round dates on the horizontal axis, as many as fit all that has been drawn."""
    if not isinstance(index, pd.PeriodIndex):
        whole = pd.api.types.is_integer_dtype(index)
        ax.xaxis.set_major_locator(MaxNLocator(room_for_ticks(ax) + 1, integer=whole, steps=[1, 2, 4, 5, 10]))
        return
    drawn = [x for x in (*ax.dataLim.intervalx, *years(index)) if np.isfinite(x)]
    put_ticks(ax, max(drawn, default=0) - min(drawn, default=0), _periods_a_year(index))


def line(ax: Axes, series: pd.Series, **look: Any) -> None:
    """Draw a series against its index; `look` is matplotlib's (label, color, linestyle...)."""
    ax.plot(years(series.index), series.to_numpy(dtype=float), **look)
    period_axis(ax, series.index)


def bands(
    ax: Axes, lower: pd.Series, upper: pd.Series, *, color: str = ACCENT, alpha: float = 0.2, label: str = ""
) -> None:
    """Shade between two series. Nested calls darken towards the middle, which makes a fan."""
    edges = lower.to_numpy(dtype=float), upper.to_numpy(dtype=float)
    shape: Any = ax.fill_between(
        years(lower.index), *edges, color=color, alpha=alpha, linewidth=0, label=label
    )
    shape.edges = years(lower.index), *edges  # for the deck
    period_axis(ax, lower.index)


def stacked_bars(
    ax: Axes,
    parts: pd.DataFrame,
    *,
    total: pd.Series | None = None,
    total_label: str = "Total",
    colors: Sequence[str] | None = None,
) -> None:
    """Stack each row's positive parts upward and its negative ones downward, with the total as a line."""
    places = years(parts.index)
    half = 0.43 * (np.diff(places).min() if len(places) > 1 else 1)
    across = np.stack([places - half, places + half, places + half, places - half], axis=1)
    above, below = np.zeros(len(places)), np.zeros(len(places))
    colors = colors or COLORS
    for count, (name, column) in enumerate(parts.items()):
        values = np.nan_to_num(column.to_numpy(dtype=float))
        base = np.where(values >= 0, above, below)
        corners = np.stack([across, np.stack([base, base, base + values, base + values], axis=1)], axis=2)
        color = colors[count % len(colors)]
        bars: Any = PolyCollection(list(corners), facecolors=color, linewidths=0, label=str(name))
        bars.heights = places, values  # for the deck
        ax.add_collection(bars)
        above, below = above + values.clip(min=0), below + values.clip(max=0)
    ax.autoscale_view()
    zero_line(ax)
    period_axis(ax, parts.index)
    if total is not None:
        line(ax, total, color=INK, linewidth=1.3, label=total_label)


def zero_line(ax: Axes, level: float = 0.0) -> None:
    """Draw a thin horizontal line."""
    ax.axhline(level, color=GREY, linewidth=0.7, zorder=1)


def mark(ax: Axes, period: Any, *, label: str = "") -> None:
    """Draw a dotted vertical line at a period, such as a split or a forecast's origin."""
    ax.axvline(years([period])[0], color=GREY, linewidth=0.9, linestyle=":", label=label)


def legend(figure: Figure, *, columns: int | None = None) -> None:
    """Put one legend under all panels, with each label once."""
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        # matplotlib's own list would leave out a user's name that starts with "_".
        drawn = {*ax.lines, *ax.collections, *ax.patches}
        strokes = [child for child in ax.get_children() if child in drawn]
        for handle in (*strokes, *ax.containers):
            if text := legend_text(handle):
                entries.setdefault(textwrap.fill(text, 50, max_lines=2), handle)
    if entries:
        rows = math.ceil(len(entries) / columns) if columns else _fewest_rows(list(entries))
        figure.set_figheight(figure.get_figheight() + 0.18 * (rows - 1))
        with house_style():
            across = math.ceil(len(entries) / rows)
            figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=across)


def legend_text(stroke: Any) -> str:
    """The label of something drawn, or nothing if it was given none."""
    text = str(stroke.get_label() or "")
    return "" if _UNLABELLED.fullmatch(text) else text


def _fewest_rows(texts: list[str]) -> int:
    """How many rows a legend needs to fit the page; it is filled column by column."""
    letters = np.array([max(map(len, text.split("\n"))) + 9 for text in texts])
    for rows in range(1, len(texts)):
        columns = np.array_split(letters, math.ceil(len(texts) / rows))
        if sum(column.max() for column in columns) <= _LETTERS_ACROSS_LEGEND:
            return rows
    return len(texts)
