"""The hair plot: past forecasts growing out of the series that they tried to foresee."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from qpm.report.drawing import line, years
from qpm.report.style import ACCENT, INK


def hairs(
    ax: Axes, actual: pd.Series, forecasts: pd.DataFrame, *, label: str = "Forecasts", color: str = ACCENT
) -> None:
    """Draw `actual` and a line for each row of `forecasts`, whose index is origins and columns horizons.

    A line starts on the actual value at its origin, the last period that the forecast knew.
    """
    paths = []
    for origin, path in forecasts.iterrows():
        dates = [origin, *(origin + int(horizon) for horizon in forecasts.columns)]
        points = np.column_stack([years(dates), [actual.get(origin, np.nan), *path]])
        paths.append(points[np.isfinite(points[:, 1])])
    ax.add_collection(LineCollection(paths, colors=color, linewidths=1.0, alpha=0.85, label=label))
    line(ax, actual, color=INK, linewidth=1.4, label="Outcome")
    ax.autoscale_view()
