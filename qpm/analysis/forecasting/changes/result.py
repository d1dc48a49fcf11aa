"""The change between two rounds as users hold it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from qpm.analysis.forecasting.calendar import By, summary_rows
from qpm.analysis.forecasting.reporting.display import Summarised
from qpm.analysis.forecasting.reporting.series import Reporting
from qpm.analysis.judgment.entry import Label
from qpm.errors import InputError, suggestion
from qpm.language.model import Model

CAUSES = ("unexplained", "revised_data", "refitted", "new_data", "judgment", "parameters", "model")
USUAL_CAUSES = ("revised_data", "new_data", "judgment", "parameters")


class Step(NamedTuple):
    """The path once one more `item` of a `cause` has changed."""

    cause: str
    item: str
    path: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Changes(Summarised):
    """`before` plus the `causes` is `after`, on the dates that both rounds cover, past and future.

    `start` is the first period that the earlier round forecast. Each frame has the variables and reporting series.
    """

    model: Model
    before: pd.DataFrame
    after: pd.DataFrame
    start: Label
    simulated: bool
    _steps: tuple[Step, ...]
    _reporting: Reporting

    @property
    def long_names(self) -> Mapping[str, str]:
        return {**self.model.long_names, **self._reporting.long_names}

    @property
    def units(self) -> Mapping[str, str]:
        return {**self.model.units, **self._reporting.units}

    @cached_property
    def causes(self) -> Mapping[str, pd.DataFrame]:
        """What each cause adds to every series."""
        causes = dict.fromkeys(self._cause_names, self.after * 0.0)
        last = self.before
        for step in self._steps:
            causes[step.cause], last = causes[step.cause] + step.path - last, step.path
        return causes

    @property
    def _cause_names(self) -> list[str]:
        found = {step.cause for step in self._steps}
        usual = () if found == {"unexplained"} else USUAL_CAUSES
        return [cause for cause in CAUSES if cause in found or cause in usual]

    def decompose(self, variable: str, *, detail: bool = False) -> pd.DataFrame:
        """What changed a `variable` or reporting series on each date: a column for each cause.

        With `detail` there is a column for each (cause, item): each data series and each item of judgment.
        """
        return self._table(variable, self.after.index, "period", detail).iloc[:, 1:-1]

    def table(self, variable: str, *, by: By = "period", detail: bool = False) -> pd.DataFrame:
        """A `variable` from `start` on: its value "before", the columns of `decompose`, and its value "after".

        `by` is as in a forecast's `table`, and `detail` as in `decompose`.
        """
        origin = int((self.after.index < self.start).sum())
        return self._table(variable, summary_rows(self.after.index, origin, by), by, detail)

    def _table(self, name: str, rows: pd.Index, by: By, detail: bool) -> pd.DataFrame:
        if name not in self.after:
            hint = suggestion(name, self.after.columns)
            raise InputError(f"The two rounds share no variable '{name}'.{hint}")

        def figures(path: pd.DataFrame) -> np.ndarray:
            def series(source: str) -> np.ndarray:
                return path[source].to_numpy() if source in path else np.full(len(path), np.nan)

            return self._reporting.summary(series, name, path.index, rows, by)

        before = last = figures(self.before)
        parts: dict = {} if detail else dict.fromkeys(self._cause_names, before * 0.0)
        for step in self._steps:
            key, now = (step.cause, step.item) if detail else step.cause, figures(step.path)
            parts[key], last = parts.get(key, 0.0) + now - last, now
        if not detail:
            return pd.DataFrame({"before": before, **parts, "after": figures(self.after)}, rows)
        parts = dict(sorted(parts.items(), key=lambda pair: CAUSES.index(pair[0][0])))
        frame = pd.DataFrame({("before", ""): before, **parts, ("after", ""): figures(self.after)}, rows)
        return frame.rename_axis(columns=["cause", "item"])

    def to_frame(self) -> pd.DataFrame:
        """A row for each variable and date from `start`: its earlier value, each cause, and its new value."""
        columns = {"before": self.before, **self.causes, "after": self.after}
        frame = pd.DataFrame({key: part.loc[self.start :].unstack() for key, part in columns.items()})
        return frame.rename_axis(["variable", "date"])

    def _summary(self) -> tuple[str, pd.DataFrame]:
        largest = pd.DataFrame({key: part.loc[self.start :].abs().max() for key, part in self.causes.items()})
        return f"Changes since the forecast from {self.start}; the largest by cause", largest
