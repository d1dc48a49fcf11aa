"""Trends and gaps: smoothed, in real time, under each treatment of a split, and as they might have been."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qpm.analysis.history.counterfactual import Counterfactual
from qpm.analysis.history.decomposition import Groups, variable_names
from qpm.analysis.history.decomposition.tables import By, Per
from qpm.analysis.history.smoothing import History, RealTime
from qpm.analysis.history.splits import is_gap_known
from qpm.analysis.history.treatments import Treatments
from qpm.analysis.uncertainty import band_edges, require_draws
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.report.drawing import bands, label, legend, line, mark, panels, zero_line
from qpm.report.figures.past.decompositions import decomposition_figure
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, GREY, INK

MOST_PANELS = 12
_BEFORE, _AFTER = 16, 8  # the periods shown around a split, or before a counterfactual
LINE_STYLES = ("-", "--", "-.", ":")


def chosen_variables(model: Model, variables: Sequence[str] | None, default: Sequence[str]) -> list[str]:
    names = list(default[:MOST_PANELS]) if variables is None else variable_names(model, variables)
    if not names:
        raise InputError("There is no variable to draw.")
    return names


def grid(count: int) -> tuple[Figure, list[Axes]]:
    return panels(count, columns=2 if count in (2, 4) else 3)


@draw.register
def history_figure(
    result: History,
    *,
    variables: Sequence[str] | None = None,
    trends: Mapping[str, str] | None = None,
    decompose: str | None = None,
    groups: Groups = None,
    by: By = "shock",
    coverage: float = 0.9,
    equation: str | int | None = None,
    since: str | int | None = None,
    per: Per = "period",
) -> Figure:
    """Smoothed `variables`; or `trends`, each against the series it maps to; or one variable, decomposed."""
    model = result.solution.model
    if decompose is not None:
        parts = result.decompose(decompose, groups=groups, by=by, equation=equation, since=since, per=per)
        return decomposition_figure(model, decompose, parts, result.splits)
    trends = trends or {}
    variable_names(model, list(trends.values()))
    names = chosen_variables(model, list(trends) or variables, model.variables)
    figure, axes = grid(len(names))
    edges = None if result.draws is None else result.bands(coverage)
    for ax, name in zip(axes, names, strict=True):
        if name in trends:
            line(ax, result.variables[trends[name]], color=GREY, linewidth=0.8, label="Series")
        elif name in result.data and (result.data[name] - result.variables[name]).abs().max() > 1e-6:
            line(ax, result.data[name], color=GREY, linewidth=0.8, label="Data")
        if edges:
            band = edges[0][name], edges[1][name]
            band = _given_series(ax, result, name, trends[name], band, coverage) if name in trends else band
            bands(ax, *band, label=f"{coverage:.0%} band")
        unknown, path = result.unknown[name], result.variables[name]
        if not unknown.all():
            line(ax, path.mask(unknown), color=ACCENT, label="Trend" if trends else "Smoothed")
        if unknown.any():
            line(
                ax,
                path.where(unknown),
                color=ACCENT,
                linestyle="--",
                label="Level unknown: only changes count",
            )
        if name in trends:
            _zoom(ax, result.variables[name], result.variables[trends[name]])
        _finish_panel(ax, model, name, result.splits)
    legend(figure)
    return figure


def _given_series(
    ax: Axes, result: History, trend: str, series: str, band: tuple[pd.Series, pd.Series], coverage: float
) -> tuple[pd.Series, pd.Series]:
    """Where the series' own level is unknown, the band of the trend's distance from it says more."""
    if not is_gap_known(result._evidence, trend, series):
        return band
    draws = require_draws(result.draws)
    apart = np.quantile(draws.sel(variable=trend) - draws.sel(variable=series), band_edges(coverage), axis=0)
    if np.mean(apart[1] - apart[0]) > (band[1] - band[0]).mean() / 3:
        return band
    ax.set_xlabel("The band is relative to the series, whose level is not observed", fontsize=7)
    return result.variables[series] + apart[0], result.variables[series] + apart[1]


def _zoom(ax: Axes, trend: pd.Series, series: pd.Series) -> None:
    """Keep a few outliers of the series from flattening its trend, and say that they are cut off."""
    low, high = min(trend.min(), series.quantile(0.08)), max(trend.max(), series.quantile(0.92))
    if series.max() - series.min() > 2.5 * (high - low) > 0:
        ax.set_ylim(low - 0.45 * (high - low), high + 0.45 * (high - low))
        ax.set_xlabel(f"Off the scale: the series spans {series.min():.3g} to {series.max():.3g}", fontsize=7)


def _finish_panel(ax: Axes, model: Model, name: str, splits: Sequence[object] = ()) -> None:
    low, high = ax.get_ylim()
    if low < 0 < high:
        zero_line(ax)
    if high - low < 1e-6 * max(1, abs(low)):
        ax.set_ylim(low - 1, high + 1)
    for split in splits:
        mark(ax, split, label="Split")
    label(ax, model, name)


def compared_figure(
    model: Model, paths: Mapping[str, pd.DataFrame], variables: Sequence[str], splits: Sequence[object] = ()
) -> Figure:
    """A panel for each variable, with a line for each labelled set of paths."""
    figure, axes = grid(len(variables))
    for ax, name in zip(axes, variables, strict=True):
        for place, (text, frame) in enumerate(paths.items()):
            color, style = (INK, *COLORS)[place % (len(COLORS) + 1)], LINE_STYLES[place % len(LINE_STYLES)]
            line(ax, frame[name], color=color, linestyle=style, label=text)
        _finish_panel(ax, model, name, splits)
    legend(figure)
    return figure


@draw.register
def real_time_figure(result: RealTime, *, variables: Sequence[str] | None = None) -> Figure:
    """Each period's first estimate against the final one."""
    names = chosen_variables(result.model, variables, list(result.final))
    if absent := [name for name in names if name not in result.final]:
        raise InputError(f"This result has no real-time estimates of '{absent[0]}'.")
    return compared_figure(result.model, {"Final": result.final, "In real time": result.first}, names)


@draw.register
def treatments_figure(result: Treatments, *, variables: Sequence[str] | None = None) -> Figure:
    """The periods around the splits, with a line for each treatment."""
    held = list(result.before_split().index)
    names = chosen_variables(result.model, variables, held)
    if absent := [name for name in names if name not in held]:
        raise InputError(f"This result has no paths of '{absent[0]}'.")
    first, last = result.splits[0] - _BEFORE, result.splits[-1] + _AFTER
    near = {text: path.loc[first:last] for text, path in result.paths.items()}
    return compared_figure(result.model, near, names, result.splits)


@draw.register
def counterfactual_figure(
    result: Counterfactual, *, variables: Sequence[str] | None = None, coverage: float = 0.9
) -> Figure:
    """Each variable as it was and as it would have been, with the band of the difference if there are draws."""
    model, shown = result.model, slice(result.start - _AFTER, None)
    names = chosen_variables(model, variables, model.observables)
    figure, axes = grid(len(names))
    actual, other = result.actual.loc[shown], result.variables.loc[shown]
    edges = [] if result.draws is None else [actual + edge.loc[shown] for edge in result.bands(coverage)]
    for ax, name in zip(axes, names, strict=True):
        if edges:
            bands(ax, edges[0][name], edges[1][name], label=f"{coverage:.0%} band of the difference")
        line(ax, other[name], color=ACCENT, linestyle="--", label="Counterfactual")
        line(ax, actual[name], color=INK, label="Actual")
        mark(ax, result.start, label="Start")
        _finish_panel(ax, model, name)
    legend(figure)
    return figure
