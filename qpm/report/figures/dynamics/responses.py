"""Impulse responses."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from qpm.analysis.responses import Responses
from qpm.errors import InputError, suggestion
from qpm.report.drawing import bands, legend, line, panels, row_heading, title, zero_line
from qpm.report.names import deviation_unit
from qpm.report.plotting import draw
from qpm.report.style import ACCENT

MOST_SHOCKS = 4
MOST_VARIABLES = 6


@draw.register
def responses_figure(
    result: Responses,
    *,
    shocks: Sequence[str] | None = None,
    variables: Sequence[str] | None = None,
    coverage: float = 0.9,
    period: str = "period",
) -> Figure:
    """A row for each shock and a column for each variable; with one shock, a panel for each variable."""
    edges = None if result.draws is None else result.bands(coverage)
    labels = f"{coverage:.0%} {result.wording[0]}", result.wording[1]
    return _grid(result.values, edges, shocks, variables, labels, period)


@draw.register
def array_figure(
    result: xr.DataArray, *, shocks: Sequence[str] | None = None, variables: Sequence[str] | None = None
) -> Figure:
    """The responses that `Solution.irf` gives, whole or a selection of them, or variance shares."""
    for dimension in ("shock", "variable"):
        if dimension in result.coords and dimension not in result.dims:
            result = result.expand_dims(dimension)
    if set(result.dims) != {"shock", "horizon", "variable"}:
        raise InputError("Only an array by shock, horizon and variable can be drawn, as irf() gives.")
    if result.name == "share":
        from qpm.report.figures.dynamics.moments import shares_figure

        return shares_figure(result, _chosen(result, "variable", variables, MOST_VARIABLES))
    return _grid(result, None, shocks, variables)


def _chosen(values: xr.DataArray, dimension: str, names: Sequence[str] | None, most: int) -> list[str]:
    known = values[dimension].values.tolist()
    chosen = known[:most] if names is None else [names] if isinstance(names, str) else list(names)
    for name in chosen:
        if name not in known:
            raise InputError(f"There is no {dimension} '{name}' in this result.{suggestion(name, known)}")
    if not chosen:
        raise InputError(f"There is no {dimension} to draw.")
    return chosen


def _grid(
    values: xr.DataArray,
    edges: tuple[xr.DataArray, xr.DataArray] | None,
    shocks: Sequence[str] | None,
    variables: Sequence[str] | None,
    labels: tuple[str, str] = ("", ""),
    period: str = "period",
) -> Figure:
    names, units = values.attrs.get("long_names", {}), values.attrs.get("units", {})
    shocks = _chosen(values, "shock", shocks, MOST_SHOCKS)
    variables = _chosen(values, "variable", variables, 12 if len(shocks) == 1 else 4)
    columns = len(variables) if len(shocks) > 1 or len(variables) == 4 else 3
    figure, axes = panels(len(shocks) * len(variables), columns=columns, height=1.9)
    pairs = [{"shock": shock, "variable": variable} for shock in shocks for variable in variables]
    for place, (ax, pair) in enumerate(zip(axes, pairs, strict=True)):
        path, variable = values.sel(pair).to_series(), pair["variable"]
        zero_line(ax)
        if edges:
            bands(ax, *(edge.sel(pair).to_series() for edge in edges), label=labels[0])
        line(ax, path, color=ACCENT, label=labels[1] if edges else "")
        if np.abs(path).max() < 1e-10:
            ax.set_ylim(-1, 1)
        title(ax, names.get(variable, variable), deviation_unit(units.get(variable, "")))
        if variable == variables[0]:
            row_heading(ax, names.get(pair["shock"], pair["shock"]))
        if place >= len(axes) - columns:
            ax.set_xlabel(f"{period.capitalize()}s after the shock")
    legend(figure)
    return figure
