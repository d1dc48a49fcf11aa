"""Models ranked by their evidence."""

from __future__ import annotations

import textwrap

from matplotlib.figure import Figure

from qpm.analysis.comparison import Comparison
from qpm.report.drawing import panels
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, GREY, INK


@draw.register
def comparison_figure(result: Comparison) -> Figure:
    """How far each model falls short of the best, with two standard errors."""
    frame = result.to_frame().iloc[::-1]
    figure, (ax,) = panels(1, columns=1, height=0.9 + 0.45 * len(frame))
    rows, factors = range(len(frame)), frame["log_bayes_factor"]
    ax.barh(rows, factors, height=0.5, color=ACCENT, alpha=0.5)
    ax.errorbar(factors, rows, xerr=2 * frame["log_evidence_se"], fmt="o", color=INK, markersize=4)
    ax.axvline(0, color=GREY, linewidth=0.7)
    ax.set_yticks(rows, [textwrap.fill(str(label), 30) for label in frame.index], parse_math=False)
    ax.set_xlabel("Log evidence less that of the best model")
    ax.grid(visible=False, axis="y")
    return figure
