"""Figures of the monthly inflation forecast."""

from __future__ import annotations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qpm.nearterm.cpi.aggregation import compounded
from qpm.nearterm.cpi.backtest.evaluation import CpiEvaluation
from qpm.nearterm.cpi.experiments import CpiExperiments
from qpm.nearterm.cpi.forecast import CpiForecast, Rate
from qpm.nearterm.cpi.system import CORE
from qpm.report.drawing import label, legend, line, mark, panels, stacked_bars, title, zero_line
from qpm.report.figures.outlook.forecast import fan
from qpm.report.figures.outlook.hair import hairs
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, INK

_RATES: dict[Rate, str] = {"yearly": "Year on year", "monthly": "Month on month"}
_SHOWN = 24


def component_names(result: CpiForecast) -> dict[str, str]:
    """Each component as readers see it."""
    return {
        name: "Core" if name == CORE else result.model.long_names.get(name, name)
        for name in result.components
    }


@draw.register
def cpi_figure(result: CpiForecast) -> Figure:
    """The headline with its fan, and each component's contribution, year on year and month on month."""
    figure, axes = panels(4, columns=2, height=2.7)
    for (rate, words), above, below in zip(_RATES.items(), axes[:2], axes[2:], strict=True):
        headline = result.headline(rate).loc[result.origin - _SHOWN + 1 :]
        _headline(above, result, headline, rate)
        title(above, f"Inflation, {words.lower()}", "%")
        parts = result.contributions(rate).loc[headline.index[0] :].rename(columns=component_names(result))
        stacked_bars(below, parts, total=headline, total_label="Headline")
        mark(below, result.origin)
        title(below, f"Contributions, {words.lower()}", "percentage points")
    legend(figure)
    return figure


def _headline(ax: Axes, result: CpiForecast, headline: pd.Series, rate: Rate) -> None:
    draws = None if result.projection.draws is None else result.draws(rate)
    zero_line(ax)
    fan(ax, headline.loc[: result.origin], headline.loc[result.origin + 1 :], draws)


def components_figure(result: CpiForecast) -> Figure:
    """Each component's monthly change, and the season in it."""
    names, start = component_names(result), result.origin - _SHOWN + 1
    figure, axes = panels(len(names), columns=2, height=1.9)
    changes, season = result.components.loc[start:], result.season.loc[start:]
    for ax, (name, words) in zip(axes, names.items(), strict=True):
        zero_line(ax)
        if season[name].any():
            line(ax, season[name], color=COLORS[1], linewidth=1, linestyle="--", label="Season and holidays")
        line(ax, changes.loc[: result.origin, name], color=INK, linewidth=1.2, label="Data")
        line(ax, changes.loc[result.origin :, name], color=ACCENT, label="Forecast")
        title(ax, f"{words} ({result.weights[name].iloc[-1]:.1%} of the index)", "% a month")
    legend(figure)
    return figure


def drivers_figure(result: CpiForecast) -> Figure:
    """The drivers that the study feeds the model, and their forecasts."""
    outlook, start = result.outlook, result.origin - _SHOWN + 1
    names = [name for name in result.system.series if name in result.model.observables][:12]
    figure, axes = panels(len(names), columns=3)
    for ax, name in zip(axes, names, strict=True):
        draws = None if outlook.draws is None else outlook.draws.sel(variable=name).to_numpy()
        fan(ax, outlook.history.variables.loc[start:, name], outlook.mean[name], draws)
        label(ax, result.model, name)
    legend(figure)
    return figure


@draw.register
def hair_figure(result: CpiEvaluation) -> Figure:
    """Year-on-year inflation, with the forecast from every third month."""
    figure, axes = panels(len(result.runs), columns=1, height=2.6, sharey=True)
    yearly = result.inflation(12)
    for ax, (sample, run) in zip(axes, result.runs.items(), strict=True):
        paths = run.paths.iloc[::3].copy()
        for origin, path in paths.iterrows():
            paths.loc[origin] = compounded(np.r_[result.headline.loc[:origin].iloc[-11:], path], 12)
        hairs(ax, yearly.loc[run.paths.index[0] - 12 :], paths)
        zero_line(ax)
        title(ax, f"Inflation and its forecasts, {sample}", "%, year on year")
    legend(figure)
    return figure


@draw.register
def experiments_figure(result: CpiExperiments) -> Figure:
    """A row for each shock, a panel for each variable and a line for each case."""
    shocks = dict.fromkeys(shock for shock, _ in result.responses)
    width = max(frame.shape[1] for frame in result.responses.values())
    figure, axes = panels(len(shocks) * width, columns=width, height=2.4)
    for row, shock in enumerate(shocks):
        cases = {case: frame for (name, case), frame in result.responses.items() if name == shock}
        for count, (case, frame) in enumerate(cases.items()):
            for ax, name in zip(axes[row * width :], frame, strict=False):
                style = ("-", "--", "-", ":")[count % 4]
                line(ax, frame[name], color=COLORS[count % len(COLORS)], linestyle=style, label=case)
                zero_line(ax)
                title(ax, f"{shock}: {result.model.long_names.get(name, name)}", "percentage points")
                ax.set_xlabel("months")
    legend(figure)
    return figure
