"""The whole sample against the split one: how much later data rewrite the periods before a split."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from qpm.analysis.history.information import InformationSet, gather
from qpm.analysis.history.splits import smoothed_path, unknown_levels
from qpm.analysis.uncertainty import captioned
from qpm.errors import InputError
from qpm.solver.solve import solved
from qpm.solver.tails import features

if TYPE_CHECKING:
    from qpm.language.model import Model
    from qpm.solver.solution import Solution

WHOLE, SPLIT, PINNED = "Whole sample", "Split", "Split, start taken as certain"
SCALED = "Whole sample, dated variances"


@dataclass(frozen=True, eq=False, repr=False)
class Treatments:
    """`paths` has the smoothed variables under each treatment of the `splits`. An unknown level is NaN."""

    model: Model
    paths: Mapping[str, pd.DataFrame]
    splits: tuple
    simulated: bool

    def before_split(self) -> pd.DataFrame:
        """A row for each variable and a column for each treatment, in the period before the last split."""
        return pd.DataFrame({label: path.loc[self.splits[-1] - 1] for label, path in self.paths.items()})

    def to_frame(self) -> pd.DataFrame:
        """A column for each treatment and variable, by date."""
        return pd.concat(self.paths, axis=1)

    def __repr__(self) -> str:
        return f"{self._heading}\n{self.before_split().round(3)}"

    def _repr_html_(self) -> str:
        return captioned(self._heading, self.before_split())

    @property
    def _heading(self) -> str:
        return f"Whole against split sample for {self.model.name}, in {self.splits[-1] - 1}"


def treatments_of(
    evidence: InformationSet,
    periods: int,
    names: list[str],
    scaled: Model | None = None,
    tails: Model | None = None,
) -> Treatments:
    """The first `periods` of `evidence` whole, split and pinned, and whole under `scaled` and `tails`."""
    solution, sample = evidence.solution, evidence.sample
    if not sample.splits:
        raise InputError('This history has no split. Smooth it with one, such as split="2020Q1".')
    whole = replace(sample, splits=(), pinned=False)
    cases = {
        WHOLE: (solution, whole),
        SPLIT: (solution, replace(sample, pinned=False)),
        PINNED: (solution, replace(sample, pinned=True)),
    }
    if scaled is not None:
        refusal = "`scaled` should be this model with dated variances, from qpm.scale_shocks."
        cases[SCALED] = (_variant(scaled, solution, refusal), whole)
    if tails is not None:
        other = _variant(tails, solution, "`tails` should be this model after qpm.heavy_tails.")
        cases[label_of_tails(other.model)] = (other, whole)
    paths = {}
    for label, case in cases.items():
        treated = gather(*case, evidence.judgment)
        values = treated.values(smoothed_path(treated).states)
        frame = pd.DataFrame(values, treated.index, list(solution.model.variables))
        paths[label] = frame.mask(unknown_levels(treated)).iloc[:periods][names]
    return Treatments(solution.model, paths, sample.splits, bool(sample.data.attrs.get("simulated")))


def label_of_tails(model: Model) -> str:
    return f"{WHOLE}, {features(model) or 'normal shocks'}"


def _variant(model: Model, solution: Solution, refusal: str) -> Solution:
    """The solution of a model that differs in its shocks alone, on the same clock."""
    other, own = solved(model), solution.model
    if (other.model.variables, other.model.observables) != (own.variables, own.observables):
        raise InputError(refusal)
    return replace(other, model=replace(other.model, binding=other.model.binding or own.binding))
