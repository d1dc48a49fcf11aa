"""The `[implied_target]` table."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, StrictFloat, StrictInt

from qpm.settings.table import Date, StudyTable
from qpm.study.tables.data_source import DataSource
from qpm.study.tables.model_source import Define

NumberOrPrior = StrictFloat | dict[str, str | StrictFloat]


class TargetSettings(StudyTable):
    """The arguments of `qpm.implied_target`; or `defines`, for a model that has a switch of its own."""

    defines: dict[str, Define] = Field(default={})
    target: str
    inflation: str
    split: list[Date] = Field(default=[])
    pinned: bool = False
    draws: int = Field(default=500, ge=0, le=100_000)
    groups: str | dict[str, list[str]] | None = None

    expectations: dict[str, Any] = Field(default={})
    expectations_data: DataSource | None = None
    process: Literal["ar1", "random_walk"] = "ar1"
    equations: list[str | StrictInt] | None = None
    persistence: NumberOrPrior | None = None
    stderr: NumberOrPrior | None = None
    others: Literal["held", "estimated"] = "held"
    official_range: list[StrictFloat] | None = None
    point: float | None = Field(default=None, gt=0)
    lasting: int | None = Field(default=None, ge=1)
    prior_factors: list[Annotated[float, Field(gt=0)]] = Field(default=[0.5, 1.0, 3.0])
    evidence: StrictBool = True

    @property
    def has_keys_of_a_drift(self) -> bool:
        """Whether a key is set that a model's own switch cannot serve."""
        shared = {"defines", "target", "inflation", "split", "pinned", "draws", "groups", "lasting", "point"}
        fields = type(self).model_fields
        return any(value != fields[key].default for key, value in self if key not in shared)
