"""Forecasts side by side."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, Protocol, TypeVar

import pandas as pd

from qpm.analysis.forecasting.calendar import By
from qpm.analysis.forecasting.reporting.display import Summarised
from qpm.analysis.history.splits import SKIPPED
from qpm.errors import InputError, suggestion
from qpm.notices import held_notices, notify

if TYPE_CHECKING:
    from qpm.solver.solution import Solution

BASELINE = "Baseline"


class Projected(Protocol):
    """What a comparison needs of a `Forecast`."""

    @property
    def mean(self) -> pd.DataFrame: ...
    @property
    def solution(self) -> Solution: ...
    @property
    def simulated(self) -> bool: ...
    def table(self, variables: str | None = None, *, by: By = ...) -> pd.DataFrame: ...


Path = TypeVar("Path", bound=Projected)


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios(Summarised, Generic[Path]):
    """`forecasts` by name, the baseline first."""

    forecasts: Mapping[str, Path]

    @property
    def baseline(self) -> Path:
        return self.forecasts[BASELINE]

    @property
    def simulated(self) -> bool:
        return self.baseline.simulated

    def __getitem__(self, name: str) -> Path:
        if name not in self.forecasts:
            raise InputError(f"There is no scenario '{name}'.{suggestion(name, self.forecasts)}")
        return self.forecasts[name]

    def table(self, variable: str, *, by: By = "period", difference: bool = False) -> pd.DataFrame:
        """A `variable` or reporting series with a column for each scenario, or for its `difference` from the baseline.

        `by` is as in a forecast's `table`.
        """
        frame = pd.DataFrame(
            {name: one.table(variable, by=by)[variable] for name, one in self.forecasts.items()}
        )
        return frame.drop(columns=BASELINE).sub(frame[BASELINE], axis=0) if difference else frame

    def to_frame(self) -> pd.DataFrame:
        """A row for each variable and date, and a column for each scenario."""
        frame = pd.DataFrame({name: one.table().unstack() for name, one in self.forecasts.items()})
        return frame.rename_axis(["variable", "date"])

    def _summary(self) -> tuple[str, pd.DataFrame]:
        last = pd.DataFrame({name: one.table().iloc[-1] for name, one in self.forecasts.items()})
        return f"Scenarios in {self.baseline.mean.index[-1]}", last


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Say which forecast an error or a notice concerns. The baseline has already told of skipped splits."""
    try:
        with held_notices() as held:
            yield
    except InputError as error:
        raise type(error)(f"{subject}: {error}") from None
    for notice in held:
        if not notice.startswith(SKIPPED):
            notify(f"{subject}: {notice}")
