"""Why a forecast changed between two rounds."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from qpm.analysis.decomposition import variable_index
from qpm.analysis.forecasting.round import Round, central_path
from qpm.analysis.judgment.checks import is_observed
from qpm.analysis.judgment.entry import Entry, Label
from qpm.errors import InputError, QpmWarning
from qpm.language.model import Model

CAUSES = ("revised_data", "new_data", "judgment", "parameters")


@dataclass(frozen=True, eq=False, repr=False)
class Changes:
    """`before` plus the `causes` is `after`, on the dates that both rounds cover, past and future.

    `start` is the first period that the earlier round forecast.
    """

    model: Model
    before: pd.DataFrame
    after: pd.DataFrame
    causes: Mapping[str, pd.DataFrame]
    start: Label
    simulated: bool

    def decompose(self, variable: str) -> pd.DataFrame:
        """A column for each cause; they add up to the variable's change."""
        variable_index(self.model, variable)
        return pd.DataFrame({cause: change[variable] for cause, change in self.causes.items()})

    def to_frame(self) -> pd.DataFrame:
        """A row for each variable and date from `start`: its earlier value, each cause, and its new value."""
        columns = {"before": self.before, **self.causes, "after": self.after}
        frame = pd.DataFrame({key: part.loc[self.start :].unstack() for key, part in columns.items()})
        return frame.rename_axis(["variable", "date"])

    def __repr__(self) -> str:
        largest = pd.DataFrame({key: part.loc[self.start :].abs().max() for key, part in self.causes.items()})
        return f"Changes since the forecast from {self.start}; the largest by cause\n{largest.round(3)}"


def changes_between(old: Round, new: Round, before: pd.DataFrame, after: pd.DataFrame) -> Changes:
    """Go from one round to the other a cause at a time, in the order of `CAUSES`."""
    _check_comparable(old, new)
    dates = before.index[(before.index >= after.index[0]) & (before.index <= after.index[-1])]
    earlier, later = old.sample.data, new.sample.data
    revised = replace(
        old, sample=replace(old.sample, data=later.reindex(earlier.index).where(earlier.notna()))
    )
    splits = tuple(date for date in old.sample.splits if date in later.index[1:])
    extended = replace(new, solution=old.solution, judgment=old.judgment, floor_treatment=old.floor_treatment)
    extended = replace(extended, sample=replace(old.sample, data=later, splits=splits))
    steps = [_values(step, old, new) for step in (revised, extended, replace(new, solution=old.solution))]
    paths = [path.loc[dates] for path in (before, *steps, after)]
    causes = {cause: paths[place + 1] - paths[place] for place, cause in enumerate(CAUSES)}
    return Changes(
        new.solution.model, paths[0], paths[-1], causes, old.first, bool(later.attrs.get("simulated"))
    )


def _check_comparable(old: Round, new: Round) -> None:
    one, other = old.solution.model, new.solution.model
    if (one.variables, one.observables) != (other.variables, other.observables):
        raise InputError("The two rounds should have the same variables and observables.")
    if (
        getattr(old.first, "freqstr", "") != getattr(new.first, "freqstr", "")
        or old.sample.at_rest != new.sample.at_rest
    ):
        raise InputError("The two rounds should have data of the same frequency.")
    if old.first > new.first:
        raise InputError(f"The previous round starts in {old.first}, after this one ({new.first}).")


def _values(step: Round, old: Round, new: Round) -> pd.DataFrame:
    """The mean path of a round in between, without the earlier judgment that its data have overtaken."""
    renewed, data = {entry.cell for entry in new.judgment}, step.sample.data

    def applies(entry: Entry) -> bool:
        if entry.kind == "floor" or entry.date >= step.first:
            return True
        still_meant = entry.date < old.first or entry.as_data or entry.cell in renewed
        return still_meant and entry.date in data.index and not is_observed(entry, data, step.solution.model)

    treatment = "auto" if step.floor_treatment == "anticipated" else step.floor_treatment
    step = replace(step, judgment=tuple(filter(applies, step.judgment)), floor_treatment=treatment)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", QpmWarning)
        try:
            return central_path(step).values
        except InputError:  # the data now determine, otherwise, something that was judged
            kept = [
                e for e in step.judgment if e.kind == "floor" or e.date >= step.first or e in new.judgment
            ]
            return central_path(replace(step, judgment=tuple(kept))).values
