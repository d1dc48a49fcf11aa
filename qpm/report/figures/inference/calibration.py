"""Calibrated trends, and the posterior's sensitivity to them."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from qpm.analysis.calibration.sensitivity import Sensitivity
from qpm.analysis.calibration.trends import TrendCalibration
from qpm.errors import InputError, suggestion
from qpm.report.drawing import label, legend, line, panels
from qpm.report.names import long_name
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, GREY, INK


@draw.register
def calibration_figure(result: TrendCalibration, *, variables: Sequence[str] | None = None) -> Figure:
    """Each series with its HP trend and the model's trend, as calibrated here and as written."""
    known = [name for name in result.model.variables if name in result.series]
    names = known[:12] if variables is None else [variables] if isinstance(variables, str) else variables
    for name in set(names).difference(known):
        raise InputError(f"'{name}' is not among the trends.{suggestion(name, known)}")
    written = result.smoothed_trends(result.model) if result.model.observables else None
    figure, axes = panels(len(names), columns=2)
    for ax, name in zip(axes, names, strict=True):
        line(ax, result.series[name], color=GREY, linewidth=0.7, label="Series")
        line(ax, result.hp_trends[name], color=INK, linestyle="--", label="HP trend")
        if written is not None:
            line(ax, written[name], color=COLORS[1], linewidth=1.1, label="Model trend, as written")
            line(ax, result.model_trends[name], color=ACCENT, linewidth=1.9, label="Model trend, calibrated")
        label(ax, result.model, name)
        low, high = result.series[name].quantile([0.05, 0.95])  # wild values must not flatten the trends
        paths = np.concatenate([[low, high], *(drawn.get_ydata() for drawn in ax.lines[1:])])
        low, high, (bottom, top) = np.nanmin(paths), np.nanmax(paths), ax.get_ylim()
        ax.set_ylim(max(bottom, low - 0.3 * (high - low)), min(top, high + 0.3 * (high - low)))
    legend(figure)
    return figure


@draw.register
def sensitivity_figure(result: Sensitivity) -> Figure:
    """How far each variant moves each posterior mean."""
    shifts, names = result.shifts, result.model.long_names
    figure, (ax,) = panels(height=0.9 + 0.24 * len(shifts))
    rows = np.arange(len(shifts))
    ax.axvspan(-1, 1, color=GREY, alpha=0.12, linewidth=0)
    ax.axvline(0, color=GREY, linewidth=0.7)
    for place, (variant, moved) in enumerate(shifts.items()):
        marker = "v^<>osD"[place % 7]
        ax.plot(moved, rows, marker, color=COLORS[place % len(COLORS)], markersize=5, label=str(variant))
    ax.set_yticks(rows, [textwrap.shorten(long_name(name, names), 60) for name in shifts.index])
    ax.set_ylim(len(shifts) - 0.4, -0.6)
    ax.margins(x=0.04)
    ax.set_xlabel("Change in the posterior mean, in baseline posterior standard deviations")
    legend(figure)
    return figure
