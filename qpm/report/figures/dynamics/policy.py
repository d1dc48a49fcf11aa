"""Figures of optimal policy and its analysis."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qpm.analysis.policy.comparison import PolicyComparison
from qpm.analysis.policy.frontier import Frontier
from qpm.analysis.policy.grid import describe
from qpm.analysis.policy.preferences import RevealedPreferences
from qpm.analysis.policy.robust import RobustRule
from qpm.errors import InputError, suggestion
from qpm.language.model import Model
from qpm.report.drawing import label, legend, line, panels, row_heading, title, zero_line
from qpm.report.names import deviation_unit, long_name
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, GREY, INK
from qpm.solver.optimal.result import LABELS

_LOOKS: dict[str, dict[str, Any]] = {
    "own": {"color": INK, "linestyle": "--"},
    "discretion": {"color": COLORS[0]},
    "commitment": {"color": COLORS[1]},
    "timeless": {"color": COLORS[3], "linestyle": ":"},
    "simple": {"color": COLORS[2], "linestyle": "-."},
}
_MOST_ROWS = 3


@draw.register
def comparison_figure(
    result: PolicyComparison,
    *,
    shocks: Sequence[str] | None = None,
    variables: Sequence[str] | None = None,
    horizon: int = 16,
    size: str = "unit",
    period: str = "period",
) -> Figure:
    """A row of responses for each shock, with a line for each regime."""
    model, responses = result.model, result.irf(horizon, size=size)
    variables = _known(variables, model.variables, "variable") or list(result.variables[-4:])
    shocks = _known(shocks, model.shocks, "shock") or _first_shocks(result)
    figure, axes = panels(len(shocks) * len(variables), columns=len(variables), height=2.0)
    for place, (ax, (shock, name)) in enumerate(zip(axes, product(shocks, variables), strict=True)):
        zero_line(ax)
        for regime, path in responses.sel(shock=shock, variable=name).to_pandas().round(10).iterrows():
            line(ax, path, label=LABELS[regime], **_LOOKS[regime])
        title(ax, long_name(name, model.long_names), deviation_unit(model.units.get(name, "")))
        if place % len(variables) == 0:
            row_heading(ax, long_name(shock, model.long_names))
        if place >= len(axes) - len(variables):
            ax.set_xlabel(f"{period.capitalize()}s after the shock")
    legend(figure)
    return figure


@draw.register
def frontier_figure(result: Frontier) -> Figure:
    """The first variable's standard deviation against the second's, along the first weight of the grid."""
    figure, (ax,) = panels(height=4.0)
    across, up = (f"sd {name}" for name in result.variables)
    weight, *others = result.points.index.names[1:]
    finite = result.points[np.isfinite(result.points[[across, up]]).all(axis=1)]
    for key, curve in finite.groupby(level=["regime", *others] if others else "regime", sort=False):
        regime = key[0] if others else key
        ax.plot(curve[across], curve[up], marker="o", markersize=3, label=LABELS[regime], **_LOOKS[regime])
        for place in {0, len(curve) - 1}:
            text = describe(dict(zip([weight, *others], curve.index[place][1:], strict=True)))
            where = curve.iloc[place][[across, up]]
            ax.annotate(
                text, tuple(where), (5, 4), textcoords="offset points", size=8, color=_LOOKS[regime]["color"]
            )
    if result.own is not None:
        ax.plot(result.own[across], result.own[up], "D", color=INK, label=LABELS["own"])
    first, second = (_spread(result.model, name) for name in result.variables)
    ax.set(xlabel=first, ylabel=second)
    ax.margins(0.08)
    legend(figure)
    return figure


@draw.register
def preferences_figure(result: RevealedPreferences) -> Figure:
    """The distance across the grid, and the instrument beside what the best weights imply."""
    figure, (grid, paths) = panels(2, columns=2, height=3.3)
    _distances(grid, result)
    line(paths, result.actual, color=INK, label="Actual")
    line(paths, result.best_path, color=COLORS[1], label=f"Optimal at {describe(result.best)}")
    label(paths, result.model, result.instrument)
    legend(figure)
    return figure


@draw.register
def robust_figure(result: RobustRule) -> Figure:
    """Each rule's loss in each model, or in the draws by rising loss. A cross marks no unique solution."""
    figure, (ax,) = panels()
    by_draw = result.losses.index.name == "draw"
    losses = result.losses.sort_values("robust") if by_draw else result.losses
    places, width = np.arange(1, len(losses) + 1), 0.0 if by_draw else 0.7 / losses.shape[1]
    for count, (name, values) in enumerate(losses.items()):
        at = places + width * (count - (losses.shape[1] - 1) / 2)
        color, text, finite = COLORS[count % len(COLORS)], name[0].upper() + name[1:], np.isfinite(values)
        if by_draw:
            ax.plot(
                at, values.where(finite), "o-" if count == 0 else ".", markersize=4, color=color, label=text
            )
        else:
            ax.bar(at, values.where(finite), width, color=color, label=text)
        ax.plot(
            at[~finite], np.full((~finite).sum(), 0.97), "x", color=color, transform=ax.get_xaxis_transform()
        )
    if by_draw:
        ax.set_xlabel("Posterior draws, by rising loss under the robust rule")
    else:
        ax.set_xticks(places, [str(name) for name in losses.index])
    ax.set_ylabel("Mean loss of a period")
    legend(figure)
    return figure


def _distances(ax: Axes, result: RevealedPreferences) -> None:
    *others, along = result.distance.index.names
    curves = result.distance.unstack(others) if others else result.distance.to_frame()
    for shade, (key, curve) in zip(np.linspace(0.35, 1, curves.shape[1]), curves.items(), strict=True):
        named = others and (curves.shape[1] <= 8 or key in (curves.columns[0], curves.columns[-1]))
        text = describe(dict(zip(others, np.atleast_1d(key), strict=True))) if named else None
        color = colormaps["Blues"](shade) if curves.shape[1] > 1 else ACCENT
        ax.plot(curve.index.get_level_values(0), curve.to_numpy(), color=color, linewidth=1.2, label=text)
    ax.axhline(result.unchanged, color=GREY, linestyle=":", label="No change in the instrument")
    ax.plot(result.best[along], result.distance.min(), "o", color=COLORS[1], clip_on=False)
    title(ax, "Mean distance from actual policy", result.model.units.get(result.instrument, ""))
    ax.set_xlabel(f"Weight {along}")
    least = result.distance.min()
    top = min(max(result.distance.max(), result.unchanged), max(3 * least, 1.3 * result.unchanged))
    ax.set_ylim(0.8 * min(least, result.unchanged), 1.05 * top)  # far-off weights would hide the minimum


def _first_shocks(result: PolicyComparison) -> list[str]:
    model = result.model
    own = {shock for policy in result.policies.values() for shock in policy.rule_shocks}
    others = [shock for shock in model.shocks if shock not in own]
    if not others:
        raise InputError(f"{model.name} has no shocks for policy to answer.")
    return ([shock for shock in others if model.params[f"stderr {shock}"]] or others)[:_MOST_ROWS]


def _known(names: Sequence[str] | None, known: Sequence[str], kind: str) -> list[str]:
    chosen = [names] if isinstance(names, str) else list(names or ())
    for name in chosen:
        if name not in known:
            raise InputError(f"The model has no {kind} '{name}'.{suggestion(name, known)}")
    return chosen


def _spread(model: Model, name: str) -> str:
    unit = f" ({model.units[name]})" if model.units.get(name) else ""
    return f"{long_name(name, model.long_names)}: standard deviation{unit}"
