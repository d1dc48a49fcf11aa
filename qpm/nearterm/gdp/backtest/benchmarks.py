"""Nowcasts that use no indicator."""

import numpy as np
import pandas as pd

from estimation.regression import RegressionError, ols

MEAN, AUTOREGRESSION = "mean", "AR(1)"


def naive_nowcasts(
    actual: pd.DataFrame, quarters: pd.PeriodIndex, *, window: int | None
) -> dict[str, pd.DataFrame]:
    """The mean and an AR(1) of each column, from the `window` quarters before each of `quarters`, or all."""
    pasts = [actual.loc[: quarter - 1].to_numpy()[-(window or 0) :] for quarter in quarters]
    rows = {
        MEAN: [np.nanmean(past, axis=0) for past in pasts],
        AUTOREGRESSION: [[_autoregression(column) for column in past.T] for past in pasts],
    }
    return {name: pd.DataFrame(values, quarters, actual.columns) for name, values in rows.items()}


def _autoregression(past: np.ndarray) -> float:
    try:
        return float(
            ols(past[1:], np.column_stack([np.ones(len(past) - 1), past[:-1]])).coefficients @ [1, past[-1]]
        )
    except RegressionError:  # a constant series
        return float(np.nanmean(past))
