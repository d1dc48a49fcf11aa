"""Figures of single-equation estimates."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from qpm.inference.equation import EquationEstimate
from qpm.report.drawing import legend, line, panels, title, zero_line
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, INK


@draw.register
def equation_figure(result: EquationEstimate) -> Figure:
    """The left side against its fitted value, and the residuals."""
    return fits_figure([result])


def fits_figure(results: Sequence[EquationEstimate]) -> Figure:
    """A row for each equation."""
    figure, axes = panels(2 * len(results), columns=2, height=2.5 if len(results) < 3 else 1.9)
    for result, fit, residuals in zip(results, axes[::2], axes[1::2], strict=True):
        line(fit, result.actual, color=INK, linewidth=1.0, label="Actual")
        line(fit, result.fitted, color=COLORS[1], linewidth=1.2, label="Fitted")
        line(residuals, result.residuals, color=ACCENT, linewidth=1.0, label="Residual")
        zero_line(residuals)
        unit = result.model.units.get(result.dependent, "")
        title(fit, result.equation, unit)
        title(residuals, "Residuals", unit)
    legend(figure)
    return figure
