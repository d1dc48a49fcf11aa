"""Figures of the GDP nowcast."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qpm.errors import InputError, suggestion
from qpm.nearterm.gdp.backtest.benchmarks import MEAN
from qpm.nearterm.gdp.backtest.evaluation import FULL, PARTIAL, NowcastEvaluation
from qpm.nearterm.gdp.nowcast import Nowcast
from qpm.nearterm.gdp.system import DERIVED, GDP, USES, NowcastSystem
from qpm.report.drawing import legend, line, panels, title, zero_line
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, GREY, INK

_TOTALS = {GDP: "GDP", DERIVED: "GDP from the identity", USES: "Total uses"}


def long_name(name: str) -> str:
    """A series of the study as readers see it."""
    words = name.replace("_", " ")
    return _TOTALS.get(name, words[:1].upper() + words[1:])


def _unit(system: NowcastSystem, name: str) -> str:
    plain = name in system.bridges and system.bridges[name].form == "change"
    return "change, in the accounts' unit" if plain else "% on the quarter before"


def _chosen(system: NowcastSystem, known: Sequence[str], variables: Sequence[str] | None) -> list[str]:
    if variables is None:
        return [GDP, *(name for name, bridge in system.bridges.items() if name != GDP and bridge.regressors)]
    names = [variables] if isinstance(variables, str) else list(variables)
    for name in set(names) - set(known):
        raise InputError(f"The nowcast has no series '{name}'.{suggestion(name, known)}")
    return names


@draw.register
def contributions_figure(result: Nowcast, *, variables: Sequence[str] | None = None) -> Figure:
    """What each indicator adds to each nowcast."""
    table = result.contributions()
    names = _chosen(result.system, list(table), variables)
    figure, axes = panels(len(names), columns=3, height=0.8 + 0.19 * len(table), sharey=True)
    for place, (ax, name) in enumerate(zip(axes, names, strict=True)):
        values = np.r_[table[name], table[name].sum()]
        colors = [GREY, *(ACCENT if value >= 0 else COLORS[3] for value in values[1:-1]), INK]
        ax.barh(-np.arange(len(values)), values, color=colors)
        ax.set_yticks(-np.arange(len(values)), [*map(long_name, table.index), "Nowcast"])
        ax.tick_params(labelleft=place % 3 == 0)
        ax.axvline(0, color=GREY, linewidth=0.7)
        ax.set_xlabel(_unit(result.system, name))
        title(ax, f"{long_name(name)}, {result.quarter}")
    return figure


@draw.register
def track_figure(result: NowcastEvaluation, *, variables: Sequence[str] | None = None) -> Figure:
    """Past nowcasts against the outcomes."""
    system = result.runs[FULL].system
    names = _chosen(system, list(result.actual), variables)
    figure, axes = panels(len(names), columns=2)
    for ax, name in zip(axes, names, strict=True):
        zero_line(ax)
        line(ax, result.actual[name], color=INK, linewidth=1.1, label="Outcome")
        for method, color in ((FULL, ACCENT), (PARTIAL, COLORS[1])):
            line(
                ax, result.nowcasts[method][name], color=color, linewidth=1.2, label=f"Nowcast with {method}"
            )
        line(ax, result.nowcasts[MEAN][name], color=GREY, linestyle="--", linewidth=1, label="Mean so far")
        title(ax, long_name(name), _unit(system, name))
    legend(figure)
    return figure


def histograms_figure(result: NowcastEvaluation) -> Figure:
    """The errors with full and partial information, with their mean and median."""
    system = result.runs[FULL].system
    names = _chosen(system, list(result.actual), None)
    figure, axes = panels(len(names), columns=3, height=2.4)
    for ax, name in zip(axes, names, strict=True):
        errors = pd.DataFrame({method: result.errors(method)[name] for method in (FULL, PARTIAL)}).dropna()
        edges = np.histogram_bin_edges(errors.to_numpy(), bins=15).tolist()
        ax.hist(errors[FULL], edges, color=ACCENT, alpha=0.45, label=f"With {FULL}")
        ax.hist(
            errors[PARTIAL], edges, color=COLORS[1], histtype="step", linewidth=1.3, label=f"With {PARTIAL}"
        )
        ax.axvline(errors[FULL].mean(), color=INK, linewidth=1, label=f"Mean, {FULL}")
        ax.axvline(errors[FULL].median(), color=INK, linewidth=1, linestyle=":", label=f"Median, {FULL}")
        ax.set_xlabel(f"error, {_unit(system, name)}")
        title(ax, long_name(name), "quarters")
    legend(figure)
    return figure
