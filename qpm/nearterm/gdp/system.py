"""What the nowcast is made from."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import pandas as pd
from pydantic import Field, field_validator

from qpm.data.formulas.transform import series_in
from qpm.settings.table import StudyTable

USES, IMPORTS, DERIVED, GDP = "uses", "imports", "derived", "gdp"


class Bridge(StudyTable):
    """One equation. `column` holds the quarterly level; a use without one is the identity's residual.

    `regressors` maps formulas to the sign expected of them: "+", "-" or "any"; a list expects none. `form`
    says what is explained: 100 times the log change, the plain change, or the log level by a trend line.
    `ar` is the order of the errors' autoregression.
    """

    column: str | None = None
    regressors: dict[str, Literal["+", "-", "any"]] = Field(default={})
    form: Literal["growth", "change", "trend"] = "growth"
    ar: Literal[0, 1, 2] = 0

    @field_validator("regressors", mode="before")
    @classmethod
    def _any_sign(cls, given: Any) -> Any:
        listed = [given] if isinstance(given, str) else given
        return {str(formula): "any" for formula in listed} if isinstance(listed, list) else given


@dataclass(frozen=True, eq=False)
class NowcastSystem:
    """The equations and the data as they were read.

    `series` are monthly formulas, worked out anew from the data known at each date. Regressions use the last
    `window` quarters, or all. `earlier` is an older vintage of any of the columns. `delays` says by how many
    months a monthly column is published later than the timeliest ones.
    """

    monthly: pd.DataFrame
    accounts: pd.DataFrame
    uses: Mapping[str, Bridge]
    imports: Bridge
    gdp: Bridge
    series: Mapping[str, str] = field(default_factory=dict)
    window: int | None = None
    earlier: tuple[pd.DataFrame, ...] = ()
    delays: Mapping[str, int] = field(default_factory=dict)

    @property
    def simulated(self) -> bool:
        return any(frame.attrs.get("simulated", False) for frame in (self.monthly, self.accounts))

    @property
    def bridges(self) -> dict[str, Bridge]:
        """Every equation, in the order in which they are solved."""
        return {**self.uses, IMPORTS: self.imports, GDP: self.gdp}

    @cached_property
    def formulas(self) -> list[str]:
        """Every regressor that is worked out from the data."""
        named = (formula for bridge in self.bridges.values() for formula in bridge.regressors)
        return [formula for formula in dict.fromkeys(named) if formula not in (USES, DERIVED)]

    @cached_property
    def indicators(self) -> list[str]:
        """The monthly series that the regressors mention."""
        return list(dict.fromkeys(name for formula in self.formulas for name in self.indicators_in(formula)))

    @cached_property
    def columns(self) -> list[str]:
        """The monthly columns that the indicators come from."""
        return list(dict.fromkeys(column for name in self.indicators for column in self.sources(name)))

    @cached_property
    def needed_series(self) -> dict[str, str]:
        """The monthly formulas that the indicators rest on."""
        needed = set(self.indicators)
        for name in reversed(list(self.series)):
            if name in needed:
                needed.update(series_in(self.series[name]))
        return {name: formula for name, formula in self.series.items() if name in needed}

    def indicators_in(self, formula: str) -> list[str]:
        """The monthly series that one regressor mentions."""
        monthly = [name for name in series_in(formula) if name in self.series or name in self.monthly]
        return [name for name in monthly if name not in (*self.bridges, USES, DERIVED)]

    def sources(self, name: str, before: int | None = None) -> Iterator[str]:
        """The columns behind a monthly series. A formula sees the formulas above it."""
        above = list(self.series)[:before]
        if name not in above:
            yield name
            return
        for part in series_in(self.series[name]):
            yield from self.sources(part, above.index(name))

    def with_regressors(self, regressors: Mapping[str, Mapping[str, str]]) -> NowcastSystem:
        """A copy in which the named equations have these regressors."""
        bridges = {
            name: bridge.model_copy(update={"regressors": regressors.get(name, bridge.regressors)})
            for name, bridge in self.bridges.items()
        }
        return replace(self, imports=bridges.pop(IMPORTS), gdp=bridges.pop(GDP), uses=bridges)
