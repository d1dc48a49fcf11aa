"""Estimates as they stood in each period, beside those from the whole sample."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qpm.analysis.history.information import InformationSet, gather
from qpm.analysis.history.splits import filtered_parts, unknown_levels
from qpm.analysis.uncertainty import captioned
from qpm.inference.likelihood.binding import bind
from qpm.solver.tails import require_normal

if TYPE_CHECKING:
    from qpm.language.model import Model


@dataclass(frozen=True, eq=False, repr=False)
class RealTime:
    """Each period's estimate from the data up to then (`first`) and from the whole sample (`final`).

    Both use today's parameters and today's vintage of the data. A level that was still unknown is NaN.
    """

    model: Model
    first: pd.DataFrame
    final: pd.DataFrame
    simulated: bool

    def to_frame(self) -> pd.DataFrame:
        """For each variable, how the first estimates compare with the final ones."""
        revision = self.final - self.first
        same_sign = (np.sign(self.first) == np.sign(self.final)).astype(float).where(revision.notna())
        with np.errstate(invalid="ignore", divide="ignore"):
            correlation = self.first.corrwith(self.final)
        return pd.DataFrame(
            {
                "mean_revision": revision.mean(),
                "rms_revision": np.sqrt((revision**2).mean()),
                "correlation": correlation,
                "same_sign": same_sign.mean(),
            }
        )

    def __repr__(self) -> str:
        return f"Real-time against final estimates of {self.model.name}\n{self.to_frame().round(3)}"

    def _repr_html_(self) -> str:
        return captioned(f"Real-time against final estimates of {self.model.name}", self.to_frame())


def first_estimates(evidence: InformationSet) -> np.ndarray:
    """The model's variables in each period given the observations up to it, (T, variables)."""
    model, sample = evidence.solution.model, evidence.sample
    require_normal(model, "real-time estimates")
    values = _filtered(evidence)
    if model.options.prefilter:
        # The means that are taken out of the data were other, too, before all of them had come in.
        final_means = set(bind(model, sample.data, sample.splits).means)
        for row in range(len(values)):
            known = sample.data.copy()
            known.iloc[row + 1 :] = np.nan
            if set(bind(model, known, sample.splits).means) != final_means:
                then = gather(evidence.solution, replace(sample, data=known), evidence.judgment)
                then.observations[row + 1 :] = np.nan
                values[row] = _filtered(then)[row]
    return np.where(unknown_levels(evidence, in_real_time=True), np.nan, values)


def _filtered(evidence: InformationSet) -> np.ndarray:
    return evidence.values(np.concatenate([part.means for part in filtered_parts(evidence)]))
