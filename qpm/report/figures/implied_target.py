"""An unobserved inflation target beside inflation."""

import pandas as pd
from matplotlib.figure import Figure

from qpm.analysis.history import History
from qpm.report.drawing import bands, label, legend, line, mark, panels, stacked_bars, title
from qpm.report.style import ACCENT, COLORS, GREY

_COLUMNS = {"initial": "Initial state", "revision": "Revision at the split"}


def target_figure(history: History, target: str, inflation: str, parts: pd.DataFrame) -> Figure:
    """The target with its band, then the `parts` of inflation's departure from its steady state."""
    model = history.solution.model
    name = model.long_names.get(inflation, inflation)
    figure, (above, below) = panels(2, columns=1, height=2.7)
    bands(above, *(edge[target] for edge in history.bands()), label="90% band")
    line(above, history.variables[inflation], color=GREY, linewidth=1, label=name)
    line(above, history.variables[target], color=ACCENT, linewidth=2, label="Implied target")
    label(above, model, target)
    departures = parts.drop(columns="steady_state").rename(columns={**model.long_names, **_COLUMNS})
    total = departures.sum(axis=1)
    stacked_bars(below, departures, total=total, total_label="Total", colors=COLORS)
    title(below, f"{name}, less its steady state, by shock", model.units.get(inflation, ""))
    for split in history.splits:
        mark(above, split, label="Split")
        mark(below, split)
    legend(figure)
    return figure
