"""Each series with its gaps, against what the model implies."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from qpm.analysis.doctor.data_check import DataCheck
from qpm.data.filters import observed_span
from qpm.report.drawing import label, legend, line, panels, title, years
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, INK


@draw.register
def data_figure(result: DataCheck, *, variables: Sequence[str] | None = None) -> Figure:
    names, warned = list(variables or result.data.columns), dict(result.warnings)
    figure, axes = panels(len(names), columns=4 if len(names) in (4, 7, 8) else 3, height=2.0)
    for ax, name in zip(axes, names, strict=True):
        span, row = observed_span(result.data[name]), result.table.loc[name]
        look = (
            {"color": COLORS[3], "label": "Data, with a warning"}
            if name in warned
            else {"color": INK, "label": "Data"}
        )
        line(ax, span, linewidth=1.1, **look)
        lone = span.notna() & span.shift(1).isna() & span.shift(-1).isna()
        ax.plot(years(span.index[lone]), span[lone], ".", color=look["color"], markersize=3)
        if span.hasnans:
            holes = years(span.index[span.isna()])
            ax.plot(
                holes,
                0 * holes,
                "|",
                color=COLORS[1],
                transform=ax.get_xaxis_transform(),
                markersize=12,
                label="Gap",
            )
        if np.isfinite(reach := 2 * row.get("model_sd", np.nan)):
            edges = row["model_mean"] - reach, row["model_mean"] + reach
            ax.axhspan(*edges, color=ACCENT, alpha=0.15, linewidth=0, label="The model's mean ± 2 s.d.")
        if result.model is None:
            title(ax, name)
        else:
            label(ax, result.model, name)
    legend(figure)
    return figure
