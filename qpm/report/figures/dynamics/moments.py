"""Theoretical moments and variance decompositions."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from qpm.errors import InputError, suggestion
from qpm.report.drawing import label, legend, line, panels, stacked_bars, title, zero_line
from qpm.report.plotting import draw
from qpm.report.style import COLORS
from qpm.solver.moments import Moments


@draw.register
def moments_figure(result: Moments, *, variables: Sequence[str] | None = None) -> Figure:
    """The autocorrelations of each variable."""
    known = result.model.variables
    names = [variables] if isinstance(variables, str) else variables or result.model.observables or known[:6]
    figure, axes = panels(len(names))
    for ax, name in zip(axes, names, strict=True):
        if name not in known:
            raise InputError(f"{result.model.name} has no variable '{name}'.{suggestion(name, known)}")
        zero_line(ax)
        line(ax, result.autocorrelation.loc[name], marker="o", markersize=3)
        label(ax, result.model, name)
        ax.set(xlabel="Lag", ylabel="Autocorrelation", ylim=(-1, 1.05))
    return figure


def shares_figure(
    shares: xr.DataArray,
    variables: Sequence[str],
    names: Mapping[str, str] | None = None,
    period: str = "period",
) -> Figure:
    """Each shock's share in the variance of forecast errors, by horizon. The least shocks are merged."""
    names = names or shares.attrs.get("long_names", {})
    shares = shares.sel(variable=list(variables))
    largest = shares.fillna(0).max(("horizon", "variable")).to_series().nlargest(len(COLORS) - 1).index
    rest = shares["shock"].to_index().difference(largest) if shares.sizes["shock"] > len(COLORS) else []
    figure, axes = panels(len(variables), columns=4 if len(variables) % 4 == 0 else 3)
    for ax, name in zip(axes, variables, strict=True):
        frame = 100 * pd.DataFrame(shares.sel(variable=name).transpose("horizon", "shock").to_pandas())
        parts = frame.drop(columns=rest).rename(columns=dict(names))
        if len(rest):
            parts["Other shocks"] = frame[rest].sum(axis=1)
        stacked_bars(ax, parts.set_axis(pd.RangeIndex(len(frame))))
        ax.set_xticks(range(len(frame)), ["∞" if np.isinf(ahead) else f"{ahead:g}" for ahead in frame.index])
        ax.set(ylim=(0, 100), xlabel=f"{period.capitalize()}s ahead")
        title(ax, names.get(name, name), "% of variance")
    legend(figure)
    return figure
