"""From the equations of the uses, through imports and the identity, to the last equation for GDP."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from estimation.regression import RegressionError
from qpm.errors import DataError
from qpm.nearterm.gdp.bridge import BridgeFit, fit_bridge, outcome
from qpm.nearterm.gdp.information import Information
from qpm.nearterm.gdp.system import DERIVED, GDP, IMPORTS, USES, NowcastSystem


@dataclass(frozen=True, eq=False)
class Estimate:
    """Every equation's fit, and each nowcast by name, with total uses and derived GDP among them.

    `weights[total][part]` is the effect on `uses` or `derived` of one unit of a part's nowcast.
    """

    fits: Mapping[str, BridgeFit]
    values: Mapping[str, float]
    weights: Mapping[str, Mapping[str, float]]

    def slopes(self, name: str) -> dict[str, float]:
        """The effect on one nowcast of each nowcast that enters it directly."""
        if name in self.weights:
            return dict(self.weights[name])
        fit = self.fits[name]
        return {
            term: b for term, b in zip(fit.terms, fit.fit.coefficients, strict=True) if term in self.weights
        }

    def effect(self, of: str, on: str) -> float:
        """The effect of one unit of a nowcast on another, by every route."""
        return (
            1.0 if of == on else sum(slope * self.effect(of, part) for part, slope in self.slopes(on).items())
        )


def solve_nowcast(
    system: NowcastSystem, known: Information, *, reuse: Mapping[str, BridgeFit] | None = None
) -> Estimate:
    """Uses are weighted by last quarter's shares; derived GDP is uses less imports, weighted likewise.

    Where `uses` or `derived` is a regressor, its history is that of the equations' predictions, so that its
    coefficient reflects how good they are. `reuse` holds fits already made on the same information.
    """
    columns, fits = dict(known.regressors), dict(reuse or {})
    before = {name: np.r_[np.nan, level[:-1]] for name, level in known.levels.items()}
    before[USES] = np.sum([before[name] for name in system.uses], axis=0)

    def predict(name: str) -> None:
        if name not in fits:
            fits[name] = _fit(system, name, known, columns)
        columns[name] = fits[name].predicted

    def share(name: str, total: np.ndarray) -> np.ndarray:
        return (100 if name != USES and system.bridges[name].form == "change" else before[name]) / total

    for name in system.uses:
        predict(name)
    weights = {USES: {name: share(name, before[USES]) for name in system.uses}}
    columns[USES] = np.sum([weight * columns[name] for name, weight in weights[USES].items()], axis=0)
    predict(IMPORTS)
    product = before[USES] - before[IMPORTS]
    weights[DERIVED] = {USES: share(USES, product), IMPORTS: -share(IMPORTS, product)}
    columns[DERIVED] = np.sum([weight * columns[name] for name, weight in weights[DERIVED].items()], axis=0)
    predict(GDP)
    return Estimate(
        {name: fits[name] for name in system.bridges},
        {name: float(columns[name][-1]) for name in reported(system)},
        {
            total: {name: float(weight[-1]) for name, weight in parts.items()}
            for total, parts in weights.items()
        },
    )


def reported(system: NowcastSystem) -> list[str]:
    """Every nowcast, in the order of the identity."""
    return [*system.uses, USES, IMPORTS, DERIVED, GDP]


def outcomes(system: NowcastSystem, levels: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """What each nowcast aims at. Derived GDP aims at GDP."""
    actual = {name: outcome(levels[name], bridge.form) for name, bridge in system.bridges.items()}
    actual[USES] = outcome(np.sum([levels[name] for name in system.uses], axis=0), "growth")
    return {name: actual.get(name, actual[GDP]) for name in reported(system)}


def _fit(
    system: NowcastSystem, name: str, known: Information, columns: Mapping[str, np.ndarray]
) -> BridgeFit:
    try:
        return fit_bridge(system.bridges[name], known.levels[name], columns, window=system.window)
    except RegressionError as failure:
        quarter = known.quarters[-1]
        raise DataError(f"The equation for {name} cannot be estimated before {quarter}: {failure}.") from None
