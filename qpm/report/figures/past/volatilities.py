"""Figures of outliers and of drifting volatilities."""

from typing import Literal

import numpy as np
from matplotlib.figure import Figure

from qpm.analysis.volatilities import Volatilities
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.report.drawing import bands, legend, line, panels, period_axis, title, years
from qpm.report.names import long_name
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS

FAINTEST = 0.2  # the least probability of an outlier that gets a dot
_LARGEST_DOT = 16.0  # the size of shock beyond which dots grow no more


@draw.register
def volatilities_figure(
    result: Volatilities, *, kind: Literal["volatility", "outliers"] | None = None, coverage: float = 0.9
) -> Figure:
    """The path of each drifting volatility with its band, or the outliers by date and shock."""
    kind = kind or ("outliers" if result.stderr.empty else "volatility")
    if kind not in ("volatility", "outliers"):
        raise InputError(f"kind should be volatility or outliers, not {kind!r}.")
    if (result.stderr if kind == "volatility" else result.standardized).empty:
        lacking = "stochastic volatility" if kind == "volatility" else "heavy tails"
        raise InputError(f"{result.model.name} has no {lacking}, so there is no such figure.")
    return _paths(result, coverage) if kind == "volatility" else _outliers(result)


def disturbance_name(model: Model, name: str) -> str:
    """A shock in words, or the measurement error of a series."""
    return long_name(name, model.long_names) + ", measurement error" * (name not in model.shocks)


def _paths(result: Volatilities, coverage: float) -> Figure:
    lower, upper = result.bands(coverage)
    figure, axes = panels(result.stderr.shape[1], columns=3)
    for ax, name in zip(axes, result.stderr, strict=True):
        bands(ax, lower[name], upper[name], label=f"{coverage:.0%} band")
        line(ax, result.stderr[name], color=ACCENT, label="Median size")
        title(ax, disturbance_name(result.model, name))
        ax.set_ylim(bottom=0)
    legend(figure)
    return figure


def _outliers(result: Volatilities) -> Figure:
    """A row for each shock. A dot's area is the shock's size, and its strength the probability of an outlier."""
    sizes, chances = result.standardized.to_numpy(), result.outlier_probability.to_numpy()
    count, places = sizes.shape[1], years(result.standardized.index)
    figure, (ax,) = panels(height=0.9 + 0.26 * count)
    for sign, color, text in ((1, ACCENT, "Positive"), (-1, COLORS[1], "Negative")):
        dates, rows = np.nonzero((chances >= FAINTEST) & (sign * sizes > 0))
        areas = 10 * np.clip(np.abs(sizes[dates, rows]), 2, _LARGEST_DOT)
        if len(dates):
            ax.scatter(places[dates], rows, areas, color=color, alpha=chances[dates, rows], linewidths=0)
        ax.scatter([], [], 40, color=color, linewidths=0, label=text)
    names = [disturbance_name(result.model, name) for name in result.standardized]
    ax.set_yticks(range(count), names, parse_math=False)
    margin = 0.02 * (places[-1] - places[0]) or 1.0
    ax.set(xlim=(places[0] - margin, places[-1] + margin), ylim=(count - 0.4, -0.6))
    period_axis(ax, result.standardized.index)
    legend(figure)
    return figure
