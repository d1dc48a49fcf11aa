"""The report's figures as the numbers of charts, so that a slide shows just what the page does."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from qpm.report.deck.slides import Kind, Panel, Series
from qpm.report.drawing import legend_text
from qpm.report.look.date_axis import DateLabels, edge_of
from qpm.report.style import tint


class _Trace(NamedTuple):
    """A series before its dates are known. Without `places` it has one value on all of them."""

    name: str
    kind: Kind
    color: str
    places: np.ndarray | None
    values: np.ndarray
    width: float = 1.25


def panels_of(figure: Figure, start: str | None = None, end: str | None = None) -> list[Panel]:
    """Each panel of a figure made with `qpm.report.drawing`, within these dates."""
    return [panel for ax in figure.axes if (panel := _panel(ax, start, end))]


def _panel(ax: Axes, start: str | None, end: str | None) -> Panel | None:
    labels = ax.xaxis.get_major_formatter()
    per_year = labels.per_year if isinstance(labels, DateLabels) else 1
    fan, ranges = _bands(ax)
    traces = [*_bars(ax), *ranges, *_lines(ax)]
    drawn = [trace.places for trace in (*fan, *traces) if trace.places is not None]
    counts = np.rint(np.concatenate([[], *drawn]) * per_year).astype(int)  # of periods since the year 0
    if not len(counts):
        return None
    periods = np.arange(counts.min(), counts.max() + 1)
    if isinstance(labels, DateLabels):
        places = (periods + 0.5) / per_year
        chosen = periods[(places > edge_of(start, last=False)) & (places < edge_of(end, last=True))]
        periods = chosen if len(chosen) else periods
        labels = DateLabels(per_year, step=1 / per_year)

    def on_periods(trace: _Trace) -> np.ndarray:
        if trace.places is None:
            return np.full(len(periods), trace.values)
        found = dict(zip(np.rint(trace.places * per_year).astype(int), trace.values, strict=True))
        return np.array([found.get(period, np.nan) for period in periods], dtype=float)

    layers = _layers([edge._replace(values=on_periods(edge)) for edge in fan])
    series, named = [], set[str]()
    for trace in (*layers, *(trace._replace(values=on_periods(trace)) for trace in traces)):
        values = [float(value) if np.isfinite(value) else None for value in trace.values]
        if any(value is not None for value in values):
            is_new = bool(trace.name and trace.color) and trace.name not in named
            series.append(
                Series(trace.name or "Line", values, trace.kind, trace.color, trace.width, in_legend=is_new)
            )
            named.add(trace.name)
    dates = [
        labels(period / per_year) if isinstance(labels, DateLabels) else str(period) for period in periods
    ]
    heading, unit = (text.replace("\n", " ") for text in (ax.get_title("left"), ax.get_ylabel()))
    return Panel(heading, unit, dates, per_year, series) if series else None


def _color(color: Any, alpha: float | None = None) -> str:
    return tint(to_hex(to_rgb(color)), 1 if alpha is None else alpha)


def _lines(ax: Axes) -> Iterator[_Trace]:
    for line in ax.lines:
        name, color = legend_text(line), _color(line.get_color(), line.get_alpha())
        places, values = np.asarray(line.get_xydata(), dtype=float).T
        if line.get_transform() == ax.transData:
            style = line.get_linestyle()
            kind: Kind = "dots" if style == "None" else "line" if style == "-" else "dashes"
            yield _Trace(name, kind, color, places, values, 1.3 * line.get_linewidth())
        elif name and line.get_transform() == ax.get_yaxis_transform():
            yield _Trace(name, "dashes", color, None, values[0])


def _bars(ax: Axes) -> Iterator[_Trace]:
    for bars in ax.collections:
        if heights := getattr(bars, "heights", None):
            yield _Trace(legend_text(bars), "bar", _color(bars.get_facecolor()[0]), *heights)


def _bands(ax: Axes) -> tuple[list[_Trace], list[_Trace]]:
    """The edges of a fan from the lowest to the highest, and those of any other range, such as a target."""
    lower, upper, others = list[_Trace](), list[_Trace](), list[_Trace]()
    for shape in ax.collections:
        if (edges := getattr(shape, "edges", None)) is None:
            continue
        name, color = legend_text(shape), _color(shape.get_facecolor()[0], shape.get_alpha())
        places, low, high = edges
        if name.removesuffix("%").isdigit():
            lower.append(_Trace(name, "area", color, places, low))
            upper.insert(0, _Trace(name, "area", color, places, high))
        else:
            others += [
                _Trace(name, "dashes", _color(shape.get_facecolor()[0]), places, it) for it in (low, high)
            ]
    for span in ax.patches:
        if legend_text(span) and span.get_data_transform() == ax.get_yaxis_transform():
            heights = span.get_patch_transform().transform(span.get_path().vertices)[:, 1]
            color = _color(span.get_facecolor())
            others += [
                _Trace(legend_text(span), "dashes", color, None, it) for it in (heights.min(), heights.max())
            ]
    return [*lower, *upper], others


def _layers(edges: list[_Trace]) -> list[_Trace]:
    """A fan as a chart stacks it: an unseen layer up to its lowest edge, then one from each edge to the next."""
    if not edges:
        return []
    heights = np.array([edge.values for edge in edges])
    known = np.flatnonzero(np.isfinite(heights).all(axis=0))
    if not len(known):
        return []
    # An empty cell would pull an area down to zero, so the fan closes to nothing where it has no values.
    for column in np.setdiff1d(np.arange(heights.shape[1]), known):
        heights[:, column] = heights[:, known[np.abs(known - column).argmin()]].mean()
    middle = len(edges) // 2
    owners = [*edges[:middle], *edges[middle + 1 :]]
    layers = [
        owner._replace(values=width) for owner, width in zip(owners, np.diff(heights, axis=0), strict=True)
    ]
    return [_Trace("Lower edge", "area", "", None, heights[0]), *layers]
