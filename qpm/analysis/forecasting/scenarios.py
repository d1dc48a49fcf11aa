"""Forecasts side by side."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from qpm.analysis.decomposition import variable_index
from qpm.analysis.forecasting.calendar import By
from qpm.analysis.splits import SKIPPED
from qpm.errors import InputError, QpmWarning, notify, suggestion

if TYPE_CHECKING:
    from qpm.analysis.forecasting.result import Forecast

BASELINE = "Baseline"


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios:
    """`forecasts` by name, the baseline first."""

    forecasts: Mapping[str, Forecast]

    @property
    def baseline(self) -> Forecast:
        return self.forecasts[BASELINE]

    @property
    def simulated(self) -> bool:
        return self.baseline.simulated

    def __getitem__(self, name: str) -> Forecast:
        if name not in self.forecasts:
            raise InputError(f"There is no scenario '{name}'.{suggestion(name, self.forecasts)}")
        return self.forecasts[name]

    def table(self, variable: str, *, by: By = "period", difference: bool = False) -> pd.DataFrame:
        """One variable with a column for each scenario, or for its `difference` from the baseline."""
        variable_index(self.baseline.solution.model, variable)
        frame = pd.DataFrame(
            {name: one.table(variable, by=by)[variable] for name, one in self.forecasts.items()}
        )
        return frame.drop(columns=BASELINE).sub(frame[BASELINE], axis=0) if difference else frame

    def to_frame(self) -> pd.DataFrame:
        """A row for each variable and date, and a column for each scenario."""
        frame = pd.DataFrame({name: one.mean.unstack() for name, one in self.forecasts.items()})
        return frame.rename_axis(["variable", "date"])

    def __repr__(self) -> str:
        last = pd.DataFrame({name: one.mean.iloc[-1] for name, one in self.forecasts.items()})
        return f"Scenarios in {self.baseline.mean.index[-1]}\n{last.round(3)}"


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Say which forecast an error or a notice concerns. The baseline has already told of skipped splits."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except InputError as error:
        raise type(error)(f"{subject}: {error}") from None
    for notice in caught:
        if notice.category is QpmWarning and not str(notice.message).startswith(SKIPPED):
            notify(f"{subject}: {notice.message}")
