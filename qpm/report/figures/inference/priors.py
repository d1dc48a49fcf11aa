"""Priors from OLS, and priors on a model's properties."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from qpm.analysis.calibration.ols_priors import OlsPriors
from qpm.inference.system_priors import SystemPrior
from qpm.report.drawing import legend, panels, title
from qpm.report.figures.inference.equations import fits_figure
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, GREY

MOST_EQUATIONS = 8


@draw.register
def regressions_figure(result: OlsPriors) -> Figure:
    """The fit of each regression."""
    return fits_figure(list(result.regressions.values())[:MOST_EQUATIONS])


def system_priors_figure(priors: Mapping[str, SystemPrior], draws: Mapping[str, np.ndarray]) -> Figure:
    """Each property's own prior, and its histogram in each set of `draws` (n, properties)."""
    figure, axes = panels(len(priors), columns=2, height=2.5)
    for column, (ax, (name, system)) in enumerate(zip(axes, priors.items(), strict=True)):
        values = {source: table[np.isfinite(table[:, column]), column] for source, table in draws.items()}
        ends = [*system.prior.quantile([0.005, 0.995])]
        ends += [end for found in values.values() if len(found) for end in np.quantile(found, [0.04, 0.96])]
        low, high = np.nanmin(ends), np.nanmax(ends)
        margin = 0.1 * ((high - low) or 1)
        edges = np.linspace(low - margin, high + margin, 41)
        for (source, found), color in zip(values.items(), (GREY, ACCENT), strict=False):
            heights = np.histogram(found, edges)[0] / max(len(found), 1) / np.diff(edges)
            ax.stairs(heights, edges, fill=True, color=color, alpha=0.55, label=source)
        grid = np.linspace(edges[0], edges[-1], 400)
        ax.plot(grid, np.exp(system.prior.log_density(grid)), color=COLORS[1], label="System prior")
        title(ax, name, "Density")
    legend(figure)
    return figure
