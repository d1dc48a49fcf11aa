"""Nowcasts of past quarters, each from what was known at the time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qpm.nearterm.gdp.identity import Estimate, solve_nowcast
from qpm.nearterm.gdp.information import Edge, Information, information
from qpm.nearterm.gdp.system import DERIVED, USES, NowcastSystem


@dataclass(frozen=True, eq=False)
class Rolling:
    """One nowcast for each of a run of quarters, all with the same ragged edge."""

    system: NowcastSystem
    known: Mapping[pd.Period, Information]
    estimates: Mapping[pd.Period, Estimate]

    def to_frame(self) -> pd.DataFrame:
        """Quarters by nowcasts."""
        values = [estimate.values for estimate in self.estimates.values()]
        return pd.DataFrame(values, pd.PeriodIndex(list(self.estimates), name="quarter"), dtype=np.float64)

    def with_regressors(self, regressors: Mapping[str, Mapping[str, str]]) -> Rolling:
        """The same run with fewer regressors in the named equations. Untouched fits are kept."""
        system = self.system.with_regressors(regressors)
        kept = [
            name
            for name, bridge in system.bridges.items()
            if bridge == self.system.bridges[name] and not {USES, DERIVED} & bridge.regressors.keys()
        ]
        estimates = {
            quarter: solve_nowcast(
                system, known, reuse={name: self.estimates[quarter].fits[name] for name in kept}
            )
            for quarter, known in self.known.items()
        }
        return Rolling(system, self.known, estimates)


def roll(system: NowcastSystem, quarters: pd.PeriodIndex, edge: Edge) -> Rolling:
    """Cut the data at each quarter as `edge` says, estimate every equation again, and nowcast."""
    known = {quarter: information(system, quarter, edge) for quarter in quarters}
    return Rolling(system, known, {quarter: solve_nowcast(system, known[quarter]) for quarter in quarters})
