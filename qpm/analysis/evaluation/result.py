"""An evaluation as users hold it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape

import numpy as np
import pandas as pd

from qpm.analysis.evaluation.benchmarks.rivals import BENCHMARKS
from qpm.analysis.evaluation.scoring import score_table
from qpm.analysis.uncertainty import band_edges
from qpm.language.model import Model

MODEL = "model"
METHODS = (MODEL, *BENCHMARKS)
COVERAGES = (0.5, 0.9)


@dataclass(frozen=True, eq=False, repr=False)
class Evaluation:
    """Forecasts from past origins, and how they fared.

    `forecasts` has a row for each (variable, horizon, method, origin), with the `forecast`, the `outcome`,
    the `error` (forecast less outcome), the `crps`, and the `pit`: the probability that the forecast gave to
    values below the outcome. `paths` holds the model's forecasts by (origin, horizon), for at least three
    years. After re-estimation, `estimates` holds each origin's posterior means, whether it `converged`, its
    `evaluations`, and the share of any second mode, as `minor_mode`. `summed` names the variables,
    such as annual inflation, whose benchmarks are sums of the forecasts of another series, and that series.
    """

    model: Model
    data: pd.DataFrame
    forecasts: pd.DataFrame
    paths: pd.DataFrame
    estimates: pd.DataFrame | None = None
    summed: Mapping[str, str] = field(default_factory=dict)

    @property
    def origins(self) -> pd.Index:
        return self.paths.index.unique("origin")

    @property
    def simulated(self) -> bool:
        return bool(self.data.attrs.get("simulated"))

    @cached_property
    def scores(self) -> pd.DataFrame:
        """Accuracy by (variable, horizon, method), over the origins that all methods have.

        `rmse_ratio` is a method's RMSE over the model's, so above 1 the model wins; `p_value` is that of the
        Diebold-Mariano test of the difference. `coverage_50` and `coverage_90` are the shares of outcomes
        within the central intervals.
        """
        tables = {
            key: _scores(group.droplevel(["variable", "horizon"]), horizon=key[1])
            for key, group in self.forecasts.groupby(["variable", "horizon"], sort=False)
        }
        return pd.concat(tables, names=["variable", "horizon"])

    def to_frame(self) -> pd.DataFrame:
        """The scores."""
        return self.scores.copy()

    def __repr__(self) -> str:
        return f"{self._heading}\nRoot mean squared error\n{self._errors.round(2)}"

    def _repr_html_(self) -> str:
        table = self._errors.to_html(float_format="{:.2f}".format)
        return f"<p>{escape(self._heading)}: root mean squared error</p>{table}"

    @property
    def _heading(self) -> str:
        origins, kind = self.origins, "in sample" if self.estimates is None else "out of sample"
        return f"Evaluation of {self.model.name} {kind}, {len(origins)} origins from {origins[0]} to {origins[-1]}"

    @property
    def _errors(self) -> pd.DataFrame:
        return self.scores["rmse"].unstack("horizon").reindex(self.scores.index.droplevel("horizon").unique())


def _scores(forecasts: pd.DataFrame, horizon: int) -> pd.DataFrame:
    errors, crps, pit = (
        forecasts[name].unstack("method")[list(METHODS)] for name in ("error", "crps", "pit")
    )
    # A benchmark that could never be fitted must not cost the others their scores.
    fitted = [method for method in METHODS if method == MODEL or errors[method].notna().any()]
    table = score_table(errors[fitted], benchmark=MODEL, horizon=horizon).reindex(
        pd.Index(METHODS, name="method")
    )
    common = errors[fitted].notna().all(axis=1)
    table["n"] = table["n"].fillna(0).astype(int)
    table["crps"] = crps[common].mean()
    for coverage in COVERAGES:
        lower, upper = band_edges(coverage)
        inside = ((pit >= lower) & (pit <= upper)).astype(float).where(pit.notna(), np.nan)
        table[f"coverage_{100 * coverage:.0f}"] = inside[common].mean()
    return table
