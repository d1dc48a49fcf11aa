"""Figures of a forecast evaluation."""

from collections.abc import Sequence
from typing import Any, Literal

import pandas as pd
from matplotlib.figure import Figure

from qpm.analysis.evaluation.result import METHODS, Evaluation
from qpm.data.dates import periods_per_year
from qpm.errors import InputError, suggestion
from qpm.report.drawing import label, legend, line, panels, title, zero_line
from qpm.report.hair import hairs
from qpm.report.names import long_name
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, GREY

_LOOKS: list[dict[str, Any]] = [
    {"label": "Model", "color": ACCENT, "marker": "o", "markersize": 3},
    {"label": "AR(2)", "color": COLORS[1], "linestyle": "--"},
    {"label": "Random walk", "color": GREY, "linestyle": ":"},
]
_MEASURES = ("rmse", "bias", "mae", "crps", "coverage_50", "coverage_90")


@draw.register
def evaluation_figure(
    result: Evaluation,
    *,
    variables: str | Sequence[str] | None = None,
    kind: Literal["hair", "rmse", "bias", "mae", "crps", "coverage_50", "coverage_90"] = "hair",
) -> Figure:
    """The hair plot, or one of the scores by horizon."""
    names = [variables] if isinstance(variables, str) else list(variables or result.data.columns)
    for name in names:
        if name not in result.data.columns:
            raise InputError(f"'{name}' was not evaluated.{suggestion(name, result.data.columns)}")
    if kind not in ("hair", *_MEASURES):
        raise InputError(f"kind should be hair, {', '.join(_MEASURES)}, not {kind!r}.")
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


def estimates_figure(result: Evaluation, names: Sequence[str]) -> Figure:
    """These parameters' posterior means at each origin."""
    assert result.estimates is not None
    figure, axes = panels(len(names), columns=3, height=1.9)
    for ax, name in zip(axes, names, strict=True):
        line(ax, result.estimates[name])
        title(ax, long_name(name, result.model.long_names))
    return figure
