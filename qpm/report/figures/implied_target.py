"""An unobserved inflation target beside inflation."""

from matplotlib.figure import Figure

from qpm.analysis.history import History
from qpm.report.drawing import bands, legend, line, mark, panels, title
from qpm.report.style import ACCENT, GREY


def target_figure(history: History, target: str, inflation: str) -> Figure:
    """The target with its band, alone and then against inflation."""
    model = history.solution.model
    figure, axes = panels(2, columns=2, height=2.8)
    line(
        axes[1],
        history.variables[inflation],
        color=GREY,
        linewidth=1,
        label=model.long_names.get(inflation, inflation),
    )
    edges = None if history.draws is None else history.bands()
    for ax, heading in zip(axes, ("The target alone", "The target against inflation"), strict=True):
        if edges:
            bands(ax, edges[0][target], edges[1][target], label="90% band")
        line(ax, history.variables[target], color=ACCENT, linewidth=2, label="Implied target")
        title(ax, heading, model.units.get(target, ""))
        for split in history.splits:
            mark(ax, split, label="Split")
    legend(figure)
    return figure
