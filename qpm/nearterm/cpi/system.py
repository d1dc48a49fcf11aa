"""What the monthly inflation forecast is made from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field, StrictFloat

from qpm.language.model import Model
from qpm.settings.table import StudyTable

CORE, HEADLINE = "core", "headline"
Holiday = Literal["passover", "tishrei"]


class Component(StudyTable):
    """A part of the index, forecast by the model's variable of the same name.

    `prices` are columns of the data, or patterns such as "CP02*". `weights` are as many columns of the table
    of weights, or for a single price series a number, or numbers by the first year in which they hold.
    """

    prices: list[str] = Field(min_length=1)
    weights: str | list[str] | StrictFloat | dict[str, StrictFloat]
    seasonal: bool = True
    holidays: list[Holiday] = Field(default=[])


@dataclass(frozen=True, eq=False)
class CpiSystem:
    """The model, the data as they were read, and how the one is fed from the other.

    `load` takes macro definitions and parameters on top of the study's own. `series` are formulas for the
    drivers; like all else they are worked out anew from the data known at each origin. `delays` says by how
    many months a column lags the price index, or leads it if negative. `equations` holds the options of
    `estimate_equation` by the equation's name; the estimates are used if `estimated`, but never for the
    parameters in `fixed`.
    """

    load: Callable[[Mapping[str, Any], Mapping[str, float]], Model]
    data: pd.DataFrame
    headline: str
    core: str
    components: Mapping[str, Component] = field(default_factory=dict)
    weights: pd.DataFrame | None = None
    weights_total: float = 100.0
    holidays: tuple[str, ...] = ()
    seasonal_years: int | None = None
    series: Mapping[str, str] = field(default_factory=dict)
    delays: Mapping[str, int] = field(default_factory=dict)
    equations: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    estimated: bool = True
    fixed: tuple[str, ...] = ()
    floor: Mapping[str, Any] = field(default_factory=dict)
    benchmarks: Mapping[str, str] = field(default_factory=dict)

    @property
    def simulated(self) -> bool:
        return bool(self.data.attrs.get("simulated", False))

    def published(self, origin: pd.Period) -> pd.DataFrame:
        """The data that are out by the time that the prices of `origin` are."""
        data = self.data.loc[: origin - min([0, *self.delays.values()])]
        last = np.array([origin.ordinal - self.delays.get(name, 0) for name in data])
        return data.where(data.index.asi8[:, None] <= last)
