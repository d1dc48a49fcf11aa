"""The figure of an experiment."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.figure import Figure

from qpm.analysis.experiment import Experiment
from qpm.errors import InputError, suggestion
from qpm.report.drawing import line, panels, title, zero_line
from qpm.report.names import deviation_unit, long_name
from qpm.report.plotting import draw


@draw.register
def experiment_figure(
    result: Experiment, *, variables: Sequence[str] | None = None, period: str = "period"
) -> Figure:
    """A panel for each variable; by default the model's first six."""
    names = [variables] if isinstance(variables, str) else list(variables or result.model.variables[:6])
    figure, axes = panels(len(names), columns=4 if len(names) % 4 == 0 else 3, height=2.0)
    for ax, name in zip(axes, names, strict=True):
        if name not in result.responses:
            raise InputError(f"The model has no variable '{name}'.{suggestion(name, result.responses)}")
        zero_line(ax)
        line(ax, result.responses[name].round(10))
        title(ax, long_name(name, result.model.long_names), deviation_unit(result.model.units.get(name, "")))
        ax.set_xlabel(f"{period.capitalize()}s after the shock")
    return figure
