"""Fan charts, scenarios, and what explains a forecast and its revision."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qpm.analysis.decomposition import Groups
from qpm.analysis.forecasting.changes import Changes
from qpm.analysis.forecasting.floor import FloorReport
from qpm.analysis.forecasting.result import Forecast
from qpm.analysis.forecasting.scenarios import Scenarios
from qpm.analysis.uncertainty import band_edges
from qpm.report.drawing import bands, label, legend, line, mark, panels, stacked_bars, title, years
from qpm.report.figures.history import LINE_STYLES, chosen_variables, decomposition_figure, grid
from qpm.report.names import deviation_unit, long_name
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, INK

_SHADES = {0.9: "#dbe6f1", 0.7: "#b5cbe2", 0.5: "#8fb0d2"}
CAUSE_NAMES = {
    "revised_data": "Revised data",
    "new_data": "New data",
    "judgment": "Judgment",
    "parameters": "Parameters",
}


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


def _default_variables(result: Forecast) -> Sequence[str]:
    model = result.solution.model
    return model.variables if len(model.variables) <= 9 else (model.observables or model.variables)[:9]


def _recent(result: Forecast) -> pd.DataFrame:
    return result.history.variables.iloc[-max(len(result.mean), 8) :]


@draw.register
def forecast_figure(
    result: Forecast,
    *,
    variables: Sequence[str] | None = None,
    decompose: str | None = None,
    groups: Groups = None,
) -> Figure:
    """Fan charts of `variables`, joined to history; or one variable decomposed by shock."""
    model, past = result.solution.model, _recent(result)
    if decompose is not None:
        parts = result.decompose(decompose, groups=groups)
        if len(past):
            before = result.history.decompose(decompose, groups=groups).iloc[-len(past) :]
            parts = pd.concat([before, parts])[parts.columns].fillna(0.0)
        return decomposition_figure(model, decompose, parts, past.index[-1:], "Last period of history")
    names = chosen_variables(model, variables, _default_variables(result))
    figure, axes = grid(len(names))
    for ax, name in zip(axes, names, strict=True):
        draws = None
        if result.draws is not None and result.history.draws is not None:
            both = [part.sel(variable=name).values for part in (result.history.draws, result.draws)]
            draws = np.hstack(both)[:, -len(past) - len(result.mean) :]
        fan(ax, past[name], result.mean[name], draws)
        _assumptions(ax, result, name, past.index[0] if len(past) else result.mean.index[0])
        label(ax, model, name)
    legend(figure)
    return figure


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
def scenarios_figure(result: Scenarios, *, variables: Sequence[str] | None = None) -> Figure:
    """Each scenario's mean path beside the baseline's."""
    baseline = result.baseline
    names = chosen_variables(baseline.solution.model, variables, _default_variables(baseline))
    figure, axes = grid(len(names))
    for ax, name in zip(axes, names, strict=True):
        past = _recent(baseline)[name].iloc[-6:]
        if len(past):
            line(ax, past, color=INK, label="History")
            mark(ax, past.index[-1])
        for place, (text, one) in enumerate(result.forecasts.items()):
            path = pd.concat([one.history.variables, one.mean])[name].iloc[-len(one.mean) - 1 :]
            style = LINE_STYLES[place % len(LINE_STYLES)]
            line(ax, path, color=COLORS[place % len(COLORS)], linestyle=style, linewidth=1.7, label=text)
        label(ax, baseline.solution.model, name)
    legend(figure)
    return figure


@draw.register
def changes_figure(result: Changes, *, variables: Sequence[str] | None = None) -> Figure:
    """The change of each variable between two rounds, stacked by cause."""
    model = result.model
    names = chosen_variables(model, variables, (model.observables or model.variables)[:9])
    figure, axes = grid(len(names))
    for ax, name in zip(axes, names, strict=True):
        parts = result.decompose(name).loc[result.start - 4 :].rename(columns=CAUSE_NAMES)
        stacked_bars(ax, parts, total=parts.sum(axis=1), total_label="New less previous")
        if parts.abs().max(axis=None) < 1e-9:
            ax.set_ylim(-1, 1)
        title(ax, long_name(name, model.long_names), deviation_unit(model.units.get(name, "")))
    legend(figure)
    return figure
