"""Fan charts, scenarios, and what explains a forecast and its revision."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qpm.analysis.forecasting.changes import Changes
from qpm.analysis.forecasting.floor.bound import FloorReport
from qpm.analysis.forecasting.reporting.tables import drawn_path
from qpm.analysis.forecasting.result import Forecast, earlier_forecast
from qpm.analysis.forecasting.scenarios import Scenarios
from qpm.analysis.history.decomposition import Groups
from qpm.analysis.history.decomposition.tables import By, Per
from qpm.analysis.uncertainty import band_edges
from qpm.data.dates import position_label
from qpm.errors import InputError, suggestion
from qpm.report.drawing import bands, legend, line, mark, panels, stacked_bars, title, years
from qpm.report.figures.past.decompositions import decomposition_figure
from qpm.report.figures.past.history import LINE_STYLES, grid
from qpm.report.names import deviation_unit, long_name
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, GREY, INK, tint

_SHADES = {0.9: tint(ACCENT, 0.16), 0.7: tint(ACCENT, 0.33), 0.5: tint(ACCENT, 0.5)}
_MOST_PANELS = 9
CAUSE_NAMES = {
    "unexplained": "Unexplained",
    "revised_data": "Revised data",
    "refitted": "Refitted seasonals and filters",
    "new_data": "New data",
    "judgment": "Judgment",
    "parameters": "Parameters",
    "model": "Model",
}
_CAUSE_COLORS = dict(
    zip(("revised_data", "new_data", "judgment", "parameters", "refitted", "model"), COLORS, strict=False)
) | {"unexplained": GREY}


def fan(ax: Axes, past: pd.Series, central: pd.Series, draws: np.ndarray | None) -> None:
    """History, then a central path within bands.

    `draws` (draw, periods) cover the central path and, if they are longer, as much of the past before it.
    """
    whole = pd.concat([past, central]) if len(past) else central
    if draws is not None:
        if draws.shape[1] == len(central) and len(past):
            draws = np.column_stack([np.full(len(draws), past.iloc[-1]), draws])
        for coverage, color in _SHADES.items():
            edges = pd.DataFrame(
                np.quantile(draws, band_edges(coverage), axis=0).T, whole.index[-draws.shape[1] :]
            )
            bands(ax, edges[0], edges[1], color=color, alpha=1, label=f"{coverage:.0%}")
    if len(past):
        line(ax, past, color=INK, label="History")
        mark(ax, past.index[-1])
    line(ax, whole.iloc[-len(central) - 1 :], color=ACCENT, linewidth=1.9, label="Forecast")


def _chosen(
    variables: str | Sequence[str] | None, known: Sequence[str], observed: Sequence[str]
) -> list[str]:
    """The series named; or else all if they are few, or the observed ones."""
    usual = known if len(known) <= _MOST_PANELS else [name for name in observed if name in known] or known
    names = (
        [variables]
        if isinstance(variables, str)
        else list(usual[:_MOST_PANELS] if variables is None else variables)
    )
    for name in names:
        if name not in known:
            raise InputError(f"The forecast has no variable '{name}'.{suggestion(name, known)}")
    if not names:
        raise InputError("There is no variable to draw.")
    return names


def _recent(result: Forecast, start: Any, usual: int | None = None) -> pd.DataFrame:
    """The history that a figure shows: from `start`, or else as long as the forecast."""
    past = result.path.iloc[: -len(result.mean)]
    if start is None:
        return past.iloc[-(usual or max(len(result.mean), 8)) :]
    return past.loc[position_label(result.mean.index, start, edge="start") :]  # type: ignore[misc]


def _label(ax: Axes, result: Forecast, name: str) -> None:
    title(ax, result.long_names.get(name, name), result.units.get(name, ""))


@draw.register
def forecast_figure(
    result: Forecast,
    *,
    variables: Sequence[str] | None = None,
    decompose: str | None = None,
    groups: Groups = None,
    by: By = "shock",
    equation: str | int | None = None,
    since: str | int | None = None,
    per: Per = "period",
    start: Any = None,
    target: Mapping[str, Sequence[float]] | None = None,
    previous: Forecast | Changes | None = None,
) -> Figure:
    """Fan charts of `variables`, joined to history from `start`; or one variable, decomposed.

    The fans show any `target` range, as in `{"pi4": (1, 3)}`, and the path of the `previous` round.
    """
    model, past, path = result.solution.model, _recent(result, start), result.table()
    if decompose is not None:
        how: dict[str, Any] = {"groups": groups, "by": by, "equation": equation}
        parts = result.decompose(decompose, since=since, per=per, **how)
        if len(past) and len(result.history.variables) and since is None and per == "period":
            attrs, before = parts.attrs, result.history.decompose(decompose, **how).iloc[-len(past) :]
            parts = pd.concat([before, parts])[parts.columns.union(before.columns, sort=False)].fillna(0.0)
            parts.attrs = attrs
        return decomposition_figure(model, decompose, parts, past.index[-1:], "Last period of history")
    names, ranges = _chosen(variables, list(path), model.observables), _ranges(target, list(path))
    earlier = _earlier_path(previous)
    figure, axes = grid(len(names))
    for ax, name in zip(axes, names, strict=True):
        draws = drawn_path(result, name)
        fan(ax, past[name], path[name], None if draws is None else draws[:, -len(past) - len(path) :])
        for edge in ranges.get(name, ()):
            ax.axhline(edge, color=COLORS[2], linewidth=0.9, linestyle=(0, (4, 2)), label="Target range")
        if earlier is not None and name in earlier:
            shown = earlier[name].loc[(past if len(past) else path).index[0] : path.index[-1]]
            line(ax, shown, color=COLORS[4], linewidth=1.4, linestyle="--", label="Previous round")
        _assumptions(ax, result, name, past.index[0] if len(past) else result.mean.index[0])
        _label(ax, result, name)
    legend(figure)
    return figure


def _ranges(target: Mapping[str, Any] | None, known: list[str]) -> dict[str, np.ndarray]:
    try:
        ranges = {name: np.array(edges, dtype=float).reshape(2) for name, edges in (target or {}).items()}
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            f'target should give ranges by name, as in {{"pi4": (1, 3)}}, not {target!r}.'
        ) from None
    if ranges:
        _chosen(list(ranges), known, ())
    return ranges


def _earlier_path(previous: object) -> pd.DataFrame | None:
    """What the previous round forecast, from its last period of history."""
    if previous is None:
        return None
    if isinstance(previous, Changes):
        return previous.before.loc[previous.start - 1 :]
    earlier = earlier_forecast(previous)
    return earlier.path.iloc[-len(earlier.mean) - 1 :] if isinstance(earlier, Forecast) else earlier


def _assumptions(ax: Axes, result: Forecast, name: str, first: object) -> None:
    if result.floor is not None and name in result.floor.level:
        level = result.floor.level[name].replace(-np.inf, np.nan)
        line(ax, level, color=COLORS[3], linewidth=0.9, linestyle="--", drawstyle="steps-mid", label="Floor")
    items = result.judgment
    items = items[(items["kind"] == "fix") & (items["name"] == name)]
    items = items[(items["date"] >= first) & (items["date"] <= result.mean.index[-1])]
    if len(items):
        ax.plot(
            years(list(items["date"])), items["value"], "o", color=COLORS[1], markersize=3.5, label="Judgment"
        )


@draw.register
def floor_figure(result: FloorReport) -> Figure:
    """How far the floor lifts the mean path above its rule, and how likely the floor is to bind."""
    shown = []
    if result.push.any(axis=None) or result.probability is None:
        shown.append(("lift above the rule", result.push, ""))
    if result.probability is not None:
        shown.append(("probability of the floor", 100 * result.probability, "%"))
    figure, axes = panels(len(shown) * len(result.push.columns), columns=2, height=2.1)
    for ax, (name, (words, frame, unit)) in zip(axes, product(result.push.columns, shown), strict=True):
        stacked_bars(ax, frame[[name]])
        title(
            ax,
            f"{long_name(name, result.model.long_names)}: {words}",
            unit or deviation_unit(result.model.units.get(name, "")),
        )
    return figure


@draw.register
def scenarios_figure(
    result: Scenarios, *, variables: Sequence[str] | None = None, start: Any = None
) -> Figure:
    """Each scenario's mean path beside the baseline's, after history from `start`."""
    baseline = result.baseline
    recent, paths = _recent(baseline, start, 6), {text: one.path for text, one in result.forecasts.items()}
    names = _chosen(variables, list(recent), baseline.solution.model.observables)
    figure, axes = grid(len(names))
    for ax, name in zip(axes, names, strict=True):
        if len(recent):
            line(ax, recent[name], color=INK, label="History")
            mark(ax, recent.index[-1])
        for place, (text, one) in enumerate(result.forecasts.items()):
            if name in paths[text]:
                path, style = (
                    paths[text][name].iloc[-len(one.mean) - 1 :],
                    LINE_STYLES[place % len(LINE_STYLES)],
                )
                line(ax, path, color=COLORS[place % len(COLORS)], linestyle=style, linewidth=1.7, label=text)
        _label(ax, baseline, name)
    legend(figure)
    return figure


@draw.register
def changes_figure(result: Changes, *, variables: Sequence[str] | None = None) -> Figure:
    """The change of each variable between two rounds, stacked by cause."""
    names = _chosen(variables, list(result.after), result.model.observables)
    figure, axes = grid(len(names))
    for ax, name in zip(axes, names, strict=True):
        parts = result.decompose(name).loc[result.start - 4 :]
        colors = [_CAUSE_COLORS[cause] for cause in parts]
        total = parts.sum(axis=1, skipna=False)
        stacked_bars(
            ax, parts.rename(columns=CAUSE_NAMES), total=total, total_label="New less previous", colors=colors
        )
        if parts.abs().max(axis=None) < 1e-9:
            ax.set_ylim(-1, 1)
        title(ax, long_name(name, result.long_names), deviation_unit(result.units.get(name, "")))
    legend(figure)
    return figure
