"""The figure of an experiment."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from qpm.analysis.experiment import Experiment
from qpm.errors import InputError, suggestion
from qpm.report.drawing import label, line, panels, zero_line
from qpm.report.plotting import draw


@draw.register
def experiment_figure(result: Experiment, *, variables: Sequence[str] | None = None) -> Figure:
    """A panel for each variable; by default the model's first six."""
    names = [variables] if isinstance(variables, str) else list(variables or result.model.variables[:6])
    figure, axes = panels(len(names), columns=4 if len(names) % 4 == 0 else 3, height=2.0)
    for ax, name in zip(axes, names, strict=True):
        if name not in result.responses:
            raise InputError(f"The model has no variable '{name}'.{suggestion(name, result.responses)}")
        zero_line(ax)
        line(ax, result.responses[name].round(10))
        label(ax, result.model, name)
        ax.set_xlabel("Periods after the shock")
    return figure
