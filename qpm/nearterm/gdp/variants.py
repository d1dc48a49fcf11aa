"""The nowcast with fewer regressors: added one at a time, or with one indicator dropped."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from qpm.nearterm.gdp.backtest.rolling import Rolling
from qpm.nearterm.gdp.identity import Estimate, solve_nowcast
from qpm.nearterm.gdp.information import Information
from qpm.nearterm.gdp.system import GDP, IMPORTS, NowcastSystem


def without(system: NowcastSystem, indicator: str) -> dict[str, dict[str, str]]:
    """Every equation's regressors, less those that mention this indicator."""
    return {
        name: {
            text: sign
            for text, sign in bridge.regressors.items()
            if indicator not in system.indicators_in(text)
        }
        for name, bridge in system.bridges.items()
    }


def stepwise(rollings: Mapping[str, Rolling], actual: pd.DataFrame) -> pd.DataFrame:
    """A row for each equation and number of regressors, taken in the order in which they are written.

    The fit is the last of the first run's; each run then gives its mean absolute one-step error.
    """
    rows = {}
    for name, bridge in next(iter(rollings.values())).system.bridges.items():
        regressors = list(bridge.regressors.items())
        for count in range(len(regressors) + 1):
            runs = {
                label: run.with_regressors({name: dict(regressors[:count])})
                for label, run in rollings.items()
            }
            last = list(next(iter(runs.values())).estimates.values())[-1].fits[name]
            added = regressors[count - 1][0] if count else last.terms[len(last.regressors)]
            place = last.terms.index(added) if added in last.terms else None
            rows[name, added] = {
                "coefficient": np.nan if place is None else last.fit.coefficients[place],
                "t": np.nan if place is None else last.fit.t_values[place],
                "R2": last.fit.r2,
                "adjusted R2": last.fit.adjusted_r2,
                "Durbin-Watson": last.fit.durbin_watson,
                **{f"MAE, {label}": _mean_absolute(run, actual)[name] for label, run in runs.items()},
            }
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=["equation", "added"]))


def errors_without_each(run: Rolling, actual: pd.DataFrame) -> pd.DataFrame:
    """Indicators by nowcasts: the mean absolute error with that indicator dropped from every equation."""
    runs = {name: run.with_regressors(without(run.system, name)) for name in run.system.indicators}
    errors = {name: _mean_absolute(found, actual) for name, found in {"none": run, **runs}.items()}
    return pd.DataFrame(errors).T.rename_axis("dropped")


def changes_without_each(system: NowcastSystem, known: Information, estimate: Estimate) -> pd.DataFrame:
    """Indicators by nowcasts: how far each nowcast moves when estimated without the indicator."""
    changed = {
        name: solve_nowcast(system.with_regressors(without(system, name)), known).values
        for name in system.indicators
    }
    table = pd.DataFrame(list(changed.values()), list(changed), list(estimate.values))
    return (table - pd.Series(estimate.values)).rename_axis("dropped")


def error_effects(system: NowcastSystem, estimate: Estimate) -> pd.DataFrame:
    """The effect on the totals of an error of one unit in each component's nowcast."""
    totals = [*estimate.weights, GDP]
    effects = {name: [estimate.effect(name, total) for total in totals] for name in (*system.uses, IMPORTS)}
    return pd.DataFrame(effects, totals).T.rename_axis("error in")


def _mean_absolute(run: Rolling, actual: pd.DataFrame) -> pd.Series:
    return (run.to_frame() - actual).abs().mean()
