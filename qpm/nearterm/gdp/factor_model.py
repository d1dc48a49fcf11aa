"""A cross-check: statsmodels' mixed-frequency dynamic factor model (Banbura and Modugno 2014)."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qpm.data.formulas.transform import series_in, transform
from qpm.errors import DataError
from qpm.nearterm.gdp.bridge import outcome
from qpm.nearterm.gdp.information import Edge, account_levels, known_months
from qpm.nearterm.gdp.system import NowcastSystem

QUARTERS_BETWEEN_FITS = 12
_FEWEST_MONTHS = 36


def factor_nowcasts(
    system: NowcastSystem, quarters: pd.PeriodIndex, edges: Mapping[str, Edge], *, factors: int = 1
) -> dict[str, pd.DataFrame]:
    """For each edge, quarters by the accounts whose growth the bridges explain.

    The monthly series are the bridges' regressors, worked out month by month. Parameters are estimated by EM
    at the first quarter and every three years after, on what the poorest edge knew then.
    """
    poorest = {column: min(edge[column] for edge in edges.values()) for column in system.columns}
    rows: dict[str, list[pd.Series]] = {name: [] for name in edges}
    for count, quarter in enumerate(quarters):
        if count % QUARTERS_BETWEEN_FITS == 0:
            monthly, quarterly = _series(system, quarter, poorest)
            used = monthly.columns[(monthly.count() >= _FEWEST_MONTHS) & (monthly.std() > 0)]
            if len(used) < factors:
                raise DataError(
                    f"The factor model has {len(used)} indicators with three years of data before {quarter}. "
                    "Start the evaluation later, or set `factors = 0`."
                )
            start = monthly[used].first_valid_index().asfreq("Q")
            fitted = _fit(monthly.loc[start.asfreq("M", "start") :, used], quarterly.loc[start:], factors)
        for name, edge in edges.items():
            monthly, quarterly = _series(system, quarter, edge)
            updated = fitted.apply(
                monthly.loc[start.asfreq("M", "start") :, used],
                endog_quarterly=quarterly.loc[start:],
                retain_standardization=True,
            )
            last = updated.predict(start=updated.nobs - 1, information_set="filtered").iloc[-1]
            rows[name].append(last[quarterly.columns])
    return {name: pd.DataFrame(found).set_axis(quarters) for name, found in rows.items()}


def _series(system: NowcastSystem, quarter: pd.Period, edge: Edge) -> tuple[pd.DataFrame, pd.DataFrame]:
    formulas = [text for text in system.formulas if series_in(text) == system.indicators_in(text)]
    known = known_months(system, quarter, edge)
    monthly = transform(known, {text: text for text in formulas})[formulas]
    quarters = pd.period_range(known.index[0].asfreq("Q"), quarter, freq="Q")
    levels = account_levels(system, system.accounts.loc[: quarter - 1].reindex(quarters))
    explained = [name for name, bridge in system.bridges.items() if bridge.form == "growth"]
    return monthly, pd.DataFrame({name: outcome(levels[name], "growth") for name in explained}, quarters)


def _fit(monthly: pd.DataFrame, quarterly: pd.DataFrame, factors: int) -> Any:
    from statsmodels.tsa.statespace.dynamic_factor_mq import DynamicFactorMQ

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # EM's slow last steps do not move the nowcasts
        try:
            model = DynamicFactorMQ(
                monthly, endog_quarterly=quarterly, factors=factors, idiosyncratic_ar1=False
            )
            return model.fit(maxiter=100, tolerance=1e-4, disp=False)
        except (ValueError, np.linalg.LinAlgError) as failure:
            raise DataError(
                f"The factor model could not be estimated up to {monthly.index[-1]} ({failure}). "
                "Set `factors = 0` to go on without it."
            ) from None
