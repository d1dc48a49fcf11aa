"""Decompositions as stacked bars, and each contribution with its band."""

import re
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from qpm.analysis.history.decomposition import OTHER
from qpm.analysis.history.decomposition.contributions import Contributions
from qpm.errors import InputError, suggestion
from qpm.language.model import Model
from qpm.report.drawing import bands, legend, line, mark, panels, stacked_bars, title, zero_line
from qpm.report.names import deviation_unit
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS

MOST_PARTS = 9
COLUMN_NAMES = {
    "initial": "Initial state",
    "earlier": "Earlier shocks",
    "steady_state": "Steady growth",
    "revision": "Revision at the split",
    "floor": "Floor",
    "judgment": "Judgment",
    "nonlinear": "Nonlinear effects",
    "measurement_error": "Measurement error",
    "constant": "Constant",
    "data_trend": "Mean and trend of the data",
}
_FIXED_COLORS = {
    "initial": "#c9ced4",
    "earlier": "#c9ced4",
    "constant": "#c9ced4",
    "steady_state": "#a9b8a3",
    "data_trend": "#a9b8a3",
    "revision": "#6d7782",
    "measurement_error": "#d8b7c4",
    "nonlinear": "#7a5c48",
    "floor": "#3b3355",
    OTHER: "#e3d9c6",
}


def part_name(name: str, model: Model) -> str:
    """The words for a column of a decomposition."""
    if dated := re.fullmatch(r"(\w+)\(([+-]\d+)\)", name):
        words, shift = model.long_names.get(dated[1]), int(dated[2])
        when = f"expected {shift} ahead" if shift > 0 else f"lag {-shift}"
        return f"{words}, {when}" if words else name
    return model.long_names.get(name, COLUMN_NAMES.get(name, name))


def decomposition_figure(
    model: Model, variable: str, parts: pd.DataFrame, marks: Sequence[Any] = (), mark_label: str = "Split"
) -> Figure:
    """A table from `decompose` as stacked bars, less any steady state. The smallest parts become "Other"."""
    heading, unit = model.long_names.get(variable, variable), model.units.get(variable, "")
    if since := parts.attrs.get("since"):
        heading, unit = f"{heading}, change since {since}", deviation_unit(unit)
    elif "steady_state" in parts:
        heading, unit = f"{heading}, less its steady state", deviation_unit(unit)
        parts = parts.drop(columns="steady_state")
    total = parts.sum(axis=1, skipna=False)
    parts = _few(_netted(parts))
    free = iter(COLORS * MOST_PARTS)
    colors = [_FIXED_COLORS.get(name) or next(free) for name in parts]
    figure, (ax,) = panels(1)
    stacked_bars(ax, parts.rename(columns=lambda name: part_name(name, model)), total=total, colors=colors)
    for date in marks:
        if len(parts) and type(date) is type(parts.index[0]) and date >= parts.index[0]:
            mark(ax, date, label=mark_label)
    title(ax, heading, unit)
    legend(figure)
    return figure


def _netted(parts: pd.DataFrame) -> pd.DataFrame:
    """Join the terms of one variable that all but cancel, as a level and its lag do."""
    stems = parts.columns.astype(str).str.replace(r"\([+-]\d+\)$", "", regex=True)
    for stem in stems[stems.duplicated()].unique():
        terms = [name for name in parts if re.fullmatch(rf"{re.escape(stem)}(\([+-]\d+\))?", name)]
        net = parts[terms].sum(axis=1)
        if net.abs().mean() < 0.2 * parts[terms].abs().mean().max():
            parts = parts.drop(columns=terms).assign(**{f"{', '.join(terms)}, net": net})
    return parts


def _few(parts: pd.DataFrame) -> pd.DataFrame:
    sizes = parts.abs().mean()
    parts = parts.loc[:, sizes > 1e-9 * sizes.max()]
    ranked = sizes[[name for name in parts if name not in COLUMN_NAMES]].sort_values(ascending=False)
    if len(ranked) <= MOST_PARTS:
        return parts
    small = list(ranked.index[MOST_PARTS - 1 :].union(ranked.index.intersection([OTHER])))
    return parts.drop(columns=small).assign(**{OTHER: parts[small].sum(axis=1)})


@draw.register
def contributions_figure(
    result: Contributions, *, parts: str | Sequence[str] | None = None, coverage: float = 0.9
) -> Figure:
    """A panel for each of the `parts`, by default the largest, with its band."""
    mean, model = result.mean, result.model
    if parts is None:
        sizes = mean.drop(columns=["steady_state", "constant"], errors="ignore").abs().mean()
        largest = sizes[sizes >= 1e-9 * sizes.max()].nlargest(MOST_PARTS).index
        parts = [name for name in mean if name in largest]
    names = [parts] if isinstance(parts, str) else list(parts)
    for name in names:
        if name not in mean:
            raise InputError(f"The decomposition has no part '{name}'.{suggestion(name, mean.columns)}")
    if not names:
        raise InputError("There is no part to draw.")
    figure, axes = panels(len(names), columns=2 if len(names) in (2, 4) else 3, sharey=True)
    lower, upper = result.bands(coverage)
    for ax, name in zip(axes, names, strict=True):
        bands(ax, lower[name], upper[name], label=f"{coverage:.0%} band")
        words = model.long_names.get(result.variable, result.variable)
        line(ax, mean[name], color=ACCENT, label=f"Contribution to {words}")
        zero_line(ax)
        title(
            ax, part_name(name, model), deviation_unit(model.units.get(result.variable, "")) * (ax is axes[0])
        )
    legend(figure)
    return figure
