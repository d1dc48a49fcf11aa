"""The figure of a deterministic simulation."""

from __future__ import annotations

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure

from qpm.analysis.nonlinear.simulation import Simulation
from qpm.errors import InputError, suggestion
from qpm.report.drawing import label, line, panels, zero_line
from qpm.report.plotting import draw


@draw.register
def simulation_figure(result: Simulation, *, variables: Sequence[str] | None = None) -> Figure:
    """A panel for each variable, with a thin line at its initial value; by default the model's first six."""
    names = [variables] if isinstance(variables, str) else list(variables or result.model.variables[:6])
    for name in names:
        if name not in result.variables:
            raise InputError(f"The model has no variable '{name}'.{suggestion(name, result.variables)}")
    path = pd.concat([result.initial.to_frame(0).T, result.variables])[list(dict.fromkeys(names))].round(10)
    # A simulation runs far beyond its events. The flat end is left out.
    moving = ((path - path.iloc[-1]).abs() > 0.005 * (path.max() - path.min())).any(axis=1)
    path = path.loc[: max(20, int(1.2 * max(path.index[moving], default=0)))]
    figure, axes = panels(len(names), columns=4 if len(names) % 4 == 0 else 3, height=2.0)
    for ax, name in zip(axes, names, strict=True):
        zero_line(ax, result.initial[name])
        line(ax, path[name])
        label(ax, result.model, name)
        ax.set_xlabel("Period")
    return figure
