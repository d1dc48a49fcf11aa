"""The posterior against the prior, and the signs of convergence."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from priors.distributions import Prior
from qpm.errors import InputError, suggestion
from qpm.inference.posterior.checks import telling_parameters
from qpm.inference.posterior.result import Posterior
from qpm.report.drawing import legend, panels, title
from qpm.report.names import long_name
from qpm.report.plotting import draw
from qpm.report.style import ACCENT, COLORS, GREY

_CHAINS_SHOWN = 4
_DRAWS_SHOWN = 500
_POINTS_SHOWN = 2000


@draw.register
def posterior_figure(result: Posterior, *, params: Sequence[str] | None = None) -> Figure:
    """Each parameter's posterior density over its prior's."""
    names = [params] if isinstance(params, str) else list(params or result.names)
    figure, axes = panels(
        len(names), columns=4 if len(names) > 6 else 3, height=1.5 if len(names) > 6 else 2.1
    )
    for ax, name in zip(axes, names, strict=True):
        if name not in result.names:
            raise InputError(f"'{name}' was not estimated.{suggestion(name, result.names)}")
        _densities(ax, result.values[:, :, result.names.index(name)].ravel(), result.priors[name])
        title(ax, long_name(name, result.long_names))
    legend(figure)
    return figure


def _densities(ax: Axes, draws: np.ndarray, prior: Prior) -> None:
    from scipy.ndimage import gaussian_filter1d

    low, high = np.quantile(draws, [0.0005, 0.9995])
    low, high = np.clip([low - 0.1 * (high - low), high + 0.1 * (high - low)], *prior.support)
    counts, edges = np.histogram(draws, bins=80, range=(low, high), density=True)
    smoothed = gaussian_filter1d(counts, 1.8)
    centres = (edges[1:] + edges[:-1]) / 2
    ax.fill_between(centres, smoothed, color=ACCENT, alpha=0.6, linewidth=0, label="Posterior")
    top = smoothed.max()
    if prior.proper:
        reach = prior.quantile([0.02, 0.95])
        grid = np.linspace(min(low, reach[0]), max(high, reach[1]), 202)[1:-1]
        density = np.exp(prior.log_density(grid))
        ax.plot(grid, density, color=COLORS[1], linewidth=1.3, label="Prior")
        top = max(top, min(density.max(), 2 * top))
    ax.set(ylim=(0, 1.08 * top), yticks=[])
    ax.spines["left"].set_visible(False)
    ax.locator_params(axis="x", nbins=4)


def convergence_figure(result: Posterior, *, r_hat: float, ess: float) -> Figure:
    """R-hat and effective sizes against their aims, and the chains of the two slowest parameters."""
    summary = result.summary()
    effective = summary[["ess_bulk", "ess_tail"]].min(axis=1).fillna(0)
    slowest = effective.nsmallest(2).index
    figure, (agreement, size, *traces) = panels(2 + len(slowest), columns=2, height=2.0)
    places = np.arange(1, len(summary) + 1)
    for ax, values, limit, heading in (
        (agreement, summary["r_hat"], r_hat, "R-hat (should lie below the line)"),
        (size, effective, ess, "Effective draws (should lie above the line)"),
    ):
        ax.plot(places, values, "o", markersize=3.5, color=ACCENT)
        ax.axhline(limit, color=GREY, linestyle="--", linewidth=1)
        ax.set(xlabel="Parameter, in the order of the table", xlim=(0.3, len(places) + 0.7))
        ax.locator_params(axis="x", integer=True)
        title(ax, heading)
    size.set_ylim(0, 1.08 * max(effective.max(), ess))
    for ax, name in zip(traces, slowest, strict=True):
        chains = result.values[:_CHAINS_SHOWN, :, result.names.index(name)]
        steps = np.arange(0, chains.shape[1], -(-chains.shape[1] // _DRAWS_SHOWN))
        ax.plot(steps, chains[:, steps].T, linewidth=0.6, alpha=0.8)
        ax.set_xlabel(f"Draw, in {len(chains)} of {len(result.values)} chains")
        title(ax, long_name(name, result.long_names))
    return figure


def modes_figure(result: Posterior) -> Figure:
    """The draws of each mode, for the pairs of parameters that best tell the modes apart."""
    assert result.labels is not None
    first, *others = telling_parameters(result, 4)
    stride = -(-result.labels.size // _POINTS_SHOWN)
    frame, labels = result.to_frame().iloc[::stride], result.labels.ravel()[::stride]
    figure, axes = panels(max(len(others), 1), columns=3, height=2.8)
    for mode, share in enumerate(result.modes["share"].iloc[: labels.max() + 1]):
        look: dict[str, Any] = {"color": COLORS[mode % len(COLORS)], "label": f"Mode {mode + 1}: {share:.1%}"}
        draws = frame[labels == mode]
        if not others:
            axes[0].hist(draws[first], bins=np.histogram_bin_edges(frame[first], 80).tolist(), **look)
        for ax, name in zip(axes, others, strict=False):
            ax.plot(draws[first], draws[name], ".", markersize=3, alpha=0.6, markeredgewidth=0, **look)
    for ax, name in zip(axes, others or [first], strict=True):
        title(ax, long_name(name, result.long_names))
        ax.set_xlabel(fill(long_name(first, result.long_names), 36))
    legend(figure)
    return figure
