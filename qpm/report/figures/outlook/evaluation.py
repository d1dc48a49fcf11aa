"""Figures of a forecast evaluation."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from qpm.analysis.evaluation.result import METHODS, MODEL, Evaluation
from qpm.data.dates import periods_per_year
from qpm.errors import InputError, suggestion
from qpm.report.drawing import label, legend, line, panels, title, zero_line
from qpm.report.figures.outlook.hair import hairs
from qpm.report.names import long_name
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, GREY

_LOOKS: list[dict[str, Any]] = [
    {"label": "Model", "color": ACCENT, "marker": "o", "markersize": 3},
    {"label": "AR(2)", "color": COLORS[1], "linestyle": "--"},
    {"label": "Random walk", "color": GREY, "linestyle": ":"},
    {"label": "Bayesian VAR", "color": COLORS[2], "linestyle": "-."},
]
_KOLMOGOROV = 1.358  # the 5% point of the largest gap from the diagonal, times the root of the count
_MEASURES = ("rmse", "bias", "mae", "crps", "coverage_50", "coverage_90")


@draw.register
def evaluation_figure(
    result: Evaluation,
    *,
    variables: str | Sequence[str] | None = None,
    kind: Literal["hair", "rmse", "bias", "mae", "crps", "coverage_50", "coverage_90", "pit"] = "hair",
) -> Figure:
    """The hair plot, one of the scores by horizon, or the probability integral transforms."""
    names = [variables] if isinstance(variables, str) else list(variables or result.data.columns)
    for name in names:
        if name not in result.data.columns:
            raise InputError(f"'{name}' was not evaluated.{suggestion(name, result.data.columns)}")
    if kind not in ("hair", "pit", *_MEASURES):
        raise InputError(f"kind should be hair, pit, {', '.join(_MEASURES)}, not {kind!r}.")
    if kind == "pit":
        return _pit_figure(result, names)
    return _hair_figure(result, names) if kind == "hair" else _score_figure(result, names, kind)


def _hair_figure(result: Evaluation, names: list[str]) -> Figure:
    origins = result.origins
    year = periods_per_year(origins) if isinstance(origins, pd.PeriodIndex) else 4
    places = origins.asi8 + 1 if isinstance(origins, pd.PeriodIndex) else origins
    year_ends = origins[places % year == 0]
    shown = year_ends if len(year_ends) > 2 else origins
    last = origins[-1] + int(result.forecasts.index.unique("horizon").max())
    figure, axes = panels(len(names), columns=2, height=2.2)
    for ax, name in zip(axes, names, strict=True):
        hairs(
            ax,
            result.data[name].loc[origins[0] - year : last],
            result.paths[name].unstack("horizon").loc[shown],
        )
        label(ax, result.model, name)
    legend(figure)
    return figure


def _score_figure(result: Evaluation, names: list[str], measure: str) -> Figure:
    figure, axes = panels(len(names), columns=4 if len(names) in (4, 7, 8) else 3, height=2.1)
    scores = result.scores[measure].unstack("method")
    for ax, name in zip(axes, names, strict=True):
        for method, look in zip(METHODS, _LOOKS, strict=True):
            line(ax, scores[method].xs(name), **look)
        label(ax, result.model, name)
        ax.set_xlabel("Periods ahead")
        if measure.startswith("coverage"):
            zero_line(ax, int(measure[-2:]) / 100)
            ax.set(ylim=(0, 1.03), ylabel="Share of outcomes")
        elif measure == "bias":
            zero_line(ax)
        else:
            ax.set_ylim(
                0, 1.1 * scores.xs(name).max(axis=None) if scores.xs(name).gt(0).any(axis=None) else 1
            )
    legend(figure)
    return figure


def _pit_figure(result: Evaluation, names: list[str]) -> Figure:
    """The distribution of the transforms at a few horizons. It is uniform if the bands are right."""
    transforms = result.forecasts["pit"].xs(MODEL, level="method").sort_index()
    if transforms.isna().all():
        raise InputError("This evaluation has no draws, so no transforms. Ask for draws=1000.")
    figure, axes = panels(len(names), columns=4 if len(names) in (4, 7, 8) else 3, height=2.4)
    for ax, name in zip(axes, names, strict=True):
        for place, horizon in enumerate(shown_horizons(result)):
            ordered = np.sort(transforms.loc[name, horizon].dropna())
            if count := len(ordered):
                shares = np.append(np.linspace(0, 1, count + 1), 1)
                look: dict[str, Any] = {"color": COLORS[place], "label": f"{horizon} ahead", "linewidth": 1.3}
                ax.step(np.concatenate([[0], ordered, [1]]), shares, where="post", **look)
            if count and horizon == 1:  # only these are independent, which Kolmogorov's bounds need
                room = _KOLMOGOROV / np.sqrt(count)
                look = {"color": GREY, "alpha": 0.15, "linewidth": 0, "label": "95% bounds, 1 ahead"}
                ax.fill_between([0, 1], [-room, 1 - room], [room, 1 + room], **look)
        ax.plot([0, 1], [0, 1], color=GREY, linewidth=0.8, linestyle="--", label="Right bands")
        title(ax, long_name(name, result.model.long_names), "Share of outcomes below")
        ax.set(xlim=(0, 1), ylim=(0, 1), xlabel="Quantile of the forecast")
    legend(figure)
    return figure


def shown_horizons(result: Evaluation) -> list[int]:
    """The first, the fourth and the last."""
    last = int(result.forecasts.index.unique("horizon").max())
    return sorted({1, min(4, last), last})


def estimates_figure(result: Evaluation, names: Sequence[str]) -> Figure:
    """These parameters' posterior means at each origin."""
    assert result.estimates is not None
    figure, axes = panels(len(names), columns=3, height=1.9)
    for ax, name in zip(axes, names, strict=True):
        line(ax, result.estimates[name])
        title(ax, long_name(name, result.model.long_names))
    return figure
