"""An unobserved inflation target beside inflation."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qpm.analysis.history.smoothing import History
from qpm.analysis.target.power import POWER, Power
from qpm.analysis.target.result import ImpliedTarget, PriorSensitivity
from qpm.report.drawing import bands, legend, line, mark, panels, title, zero_line
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, GREY, INK
from qpm.solver.tails import is_normal

_LINE_STYLES = ("-", "--", "-.", ":")


@draw.register
def implied_target_figure(result: ImpliedTarget, *, coverage: float = 0.9) -> Figure:
    """The target against inflation and expectations, the chance that it is low, and its real-time estimates."""
    model, inflation = result.model, str(result.inflation.name)
    has_draws, has_real_time = result.history.draws is not None, is_normal(model)
    figure, axes = panels(2 + has_draws + has_real_time, columns=2, height=2.7)
    unit, rest = model.units.get(inflation, ""), iter(axes[2:])

    line(axes[0], result.inflation, color=GREY, linewidth=1, label=model.long_names.get(inflation, inflation))
    title(axes[0], "The target against inflation", unit)
    for place, (name, series) in enumerate(result.expectations.items()):
        color = COLORS[1 + place % (len(COLORS) - 1)]
        line(axes[1], series.dropna(), color=color, linewidth=1, label=str(name))
    title(
        axes[1], "The target against expectations" if result.expectations.size else "The target alone", unit
    )
    for ax in axes[:2]:
        _official(ax, result)
        if has_draws:
            bands(ax, *result.bands(coverage), label=f"{coverage:.0%} band")
        line(ax, result.path, color=ACCENT, linewidth=2, label="Implied target")

    if has_draws:
        line(ax := next(rest), 100 * result.probability_below(), color=ACCENT)
        zero_line(ax, 50)
        ax.set_ylim(-2, 102)
        title(ax, "Probability of being below the official target", "%")
    if has_real_time:
        line(ax := next(rest), result.path, color=ACCENT, linewidth=2, label="Implied target")
        line(
            ax,
            result.real_time().first.iloc[:, 0],
            color=INK,
            linewidth=1,
            linestyle="--",
            label="In real time",
        )
        title(ax, "Real-time against final estimates", unit)
    for ax in axes:
        for split in result.history.splits:
            mark(ax, split, label="Split")
    legend(figure)
    return figure


def _official(ax: Axes, result: ImpliedTarget) -> None:
    if result.official_range:
        lower, upper = (pd.Series(edge, result.path.index) for edge in result.official_range)
        bands(ax, lower, upper, color=GREY, alpha=0.15, label="Official range")
    line(ax, result.official, color=INK, linewidth=0.7, label="Official target")


@draw.register
def prior_figure(result: PriorSensitivity) -> Figure:
    """The target under each prior."""
    labels = {factor: f"Prior size of its shock times {factor:g}" for factor in result.table.index}
    return paths_figure(result.paths.rename(columns=labels), "The target under tighter and looser priors")


def paths_figure(paths: pd.DataFrame, heading: str, unit: str = "") -> Figure:
    """A line for each column."""
    figure, (ax,) = panels(1, height=2.8)
    for place, (name, path) in enumerate(paths.items()):
        look = {"color": COLORS[place % len(COLORS)], "linestyle": _LINE_STYLES[place % len(_LINE_STYLES)]}
        line(ax, path, label=str(name), **look)
    title(ax, heading, unit)
    legend(figure)
    return figure


@draw.register
def power_figure(result: Power) -> Figure:
    """The chance that a lasting move shows, by its size."""
    figure, (ax,) = panels(1, height=2.6)
    widest = 1.5 * result.smallest_move if 0 < result.smallest_move < np.inf else 4 * result.point
    sizes = np.linspace(0, widest, 100)
    ax.plot(sizes, [100 * result.probability(size) for size in sizes], color=ACCENT)
    zero_line(ax, 100 * POWER)
    ax.set(ylim=(-2, 102), xlabel="Size of the move")
    title(ax, f"Chance that a move of the target from {result.dates[0]} to {result.dates[-1]} shows", "%")
    return figure


def target_figure(history: History, target: str, inflation: str) -> Figure:
    """A target that the model itself lets move: with its band, alone and then against inflation."""
    model = history.solution.model
    figure, axes = panels(2, columns=2, height=2.8)
    line(
        axes[1],
        history.variables[inflation],
        color=GREY,
        linewidth=1,
        label=model.long_names.get(inflation, inflation),
    )
    edges = None if history.draws is None else history.bands()
    for ax, heading in zip(axes, ("The target alone", "The target against inflation"), strict=True):
        if edges:
            bands(ax, edges[0][target], edges[1][target], label="90% band")
        line(ax, history.variables[target], color=ACCENT, linewidth=2, label="Implied target")
        title(ax, heading, model.units.get(target, ""))
        for split in history.splits:
            mark(ax, split, label="Split")
    legend(figure)
    return figure
