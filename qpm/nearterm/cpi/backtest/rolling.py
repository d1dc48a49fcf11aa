"""Inflation forecasts from past origins."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qpm.nearterm.cpi.backtest.benchmarks import MODEL, benchmark_forecasts
from qpm.nearterm.cpi.fitting import fit_model
from qpm.nearterm.cpi.inputs.coverage import covered_model, usable
from qpm.nearterm.cpi.inputs.information import Information, information
from qpm.nearterm.cpi.projection import project
from qpm.nearterm.cpi.system import CpiSystem
from qpm.notices import without_notices
from qpm.solver.solution import Solution


@dataclass(frozen=True, eq=False)
class Rolling:
    """`paths` is origins by months ahead, in percent a month. `forecasts[method]` is origins by horizons.

    `unused` counts, by equation, the years in which the model file's coefficients stood in for estimates.
    """

    paths: pd.DataFrame
    forecasts: Mapping[str, pd.DataFrame]
    unused: Mapping[str, int]


def out_of_sample(system: CpiSystem, origins: pd.PeriodIndex, horizons: Sequence[int]) -> Rolling:
    """Weights, seasons and drivers are worked out anew at every origin, and the equations once a year.

    The study's equations are always estimated, since a model file's coefficients may come from later data.
    A driver whose data begin late joins at the next estimation.
    """
    system, unused, rows, year = replace(system, estimated=True), Counter[str](), [], None
    with without_notices():
        for origin in origins:
            if origin.year != year:
                then = usable(system, origin)
                model = covered_model(then)
            known = information(then, model, origin)
            if origin.year != year:
                fitted, year = fit_model(then, model, known), origin.year
                unused.update(fitted.unused.keys())
            rows.append(_row(system, fitted.solution, known, horizons, known))
    return _collect(rows, origins, horizons, unused)


def in_sample(
    system: CpiSystem,
    solution: Solution,
    known: Information,
    origins: pd.PeriodIndex,
    horizons: Sequence[int],
) -> Rolling:
    """Coefficients, seasons, gaps and the mean come from all the data; only later months are cut."""
    with without_notices():
        rows = [_row(system, solution, known.in_hindsight(origin), horizons, known) for origin in origins]
    return _collect(rows, origins, horizons, {})


_Row = tuple[np.ndarray, dict[str, list[float]]]


def _row(
    system: CpiSystem, solution: Solution, known: Information, horizons: Sequence[int], whole: Information
) -> _Row:
    path = project(system, solution, known, horizon=max(horizons)).headline.to_numpy()
    cumulated = 100 * (np.cumprod(1 + path / 100) - 1)
    sample = whole.basket.headline.loc[whole.basket.changes.index]
    others = benchmark_forecasts(system, known, horizons, sample=sample)
    return path, {MODEL: [cumulated[count - 1] for count in horizons], **others}


def _collect(
    rows: list[_Row], origins: pd.PeriodIndex, horizons: Sequence[int], unused: Mapping[str, int]
) -> Rolling:
    paths = pd.DataFrame([path for path, _ in rows], origins, range(1, max(horizons) + 1))
    forecasts = {
        name: pd.DataFrame([row[name] for _, row in rows], origins, list(horizons)) for name in rows[0][1]
    }
    return Rolling(paths, forecasts, dict(unused))
