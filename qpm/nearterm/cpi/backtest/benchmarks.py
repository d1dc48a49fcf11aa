"""Forecasts of inflation that use no model."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qpm.nearterm.cpi.aggregation import compounded
from qpm.nearterm.cpi.inputs.information import Information
from qpm.nearterm.cpi.system import CpiSystem

MODEL, RANDOM_WALK, YEARLY_WALK, MEAN = "model", "random walk", "yearly random walk", "mean"


def benchmark_forecasts(
    system: CpiSystem, known: Information, horizons: Sequence[int], *, sample: pd.Series
) -> dict[str, list[float]]:
    """Percent inflation over the next h months, for each horizon h.

    The random walk repeats the last h months, and the yearly one the rate of the last twelve. The mean is
    that of `sample`, the monthly changes. The study's own benchmarks are yearly rates, taken pro rata. All get
    the model's monthly factors, which cancel over a year.
    """
    weights = known.basket.weights.iloc[-1]
    factors = sum(weights[name] * np.array(season.factors) for name, season in known.seasons.items())
    past, month = known.basket.headline.to_numpy(), known.origin.month

    def season(first: int, count: int) -> float:
        return float(np.take(factors, month - 1 + first + np.arange(count), mode="wrap").sum())

    def pro_rata(yearly: float) -> list[float]:
        return [100 * ((1 + yearly / 100) ** (count / 12) - 1) + season(1, count) for count in horizons]

    walk = [
        compounded(past[-count:], count)[0] - season(1 - count, count) + season(1, count)
        for count in horizons
    ]
    mean = 100 * np.expm1(12 * np.log1p(sample / 100).mean())
    others = {
        name: pro_rata(system.data[column].get(known.origin - system.delays.get(column, 0), np.nan))
        for name, column in system.benchmarks.items()
    }
    last_year = compounded(past[-12:], 12)[0]
    return {RANDOM_WALK: walk, YEARLY_WALK: pro_rata(last_year), MEAN: pro_rata(mean), **others}
