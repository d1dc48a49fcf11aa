"""`[stochastic_volatility]`: shocks whose sizes drift, and the path of each."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qpm.analysis.volatilities import Volatilities
from qpm.inference.tails.specification import stochastic_volatility
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.report.figures.past.volatilities import disturbance_name, volatilities_figure
from qpm.settings.table import StudyTable
from qpm.study.sections.past._tails import Feature


class Settings(StudyTable):
    shocks: list[str] | None = None
    drift: float | dict[str, float] | None = None
    apply: bool = True


def blocks(found: Volatilities) -> Iterator[Block]:
    yield Text("The logs of these shocks' sizes follow random walks. Forecasts start from the latest sizes.")
    first, last = found.stderr.iloc[0], found.stderr.iloc[-1]
    if len(ratios := (last / first)[(first > 0) & (last > 0)]):
        name = np.log(ratios).abs().idxmax()
        yield Finding(
            f"The volatility that moved most is that of {disturbance_name(found.model, name)}: it "
            f"{'rose' if ratios[name] > 1 else 'fell'} from {first[name]:.3g} in {first.name} to {last[name]:.3g} "
            f"in {last.name}."
        )
    yield Chart("volatilities", "The sizes of the shocks", volatilities_figure(found, kind="volatility"))
    lower, upper = found.bands()
    paths = pd.concat({"median": found.stderr, "q05": lower, "q95": upper}, axis=1)
    yield Table("volatilities", "The sizes of the shocks", paths, show=False)


SECTION = Feature("stochastic_volatility", "drift", stochastic_volatility, blocks).section(
    "Stochastic volatility", Settings, ("shock_scales", "heavy_tails")
)
