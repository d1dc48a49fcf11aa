"""The keys of the `[policy]` table."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from qpm.analysis.policy.grid import MOST_POINTS
from qpm.settings.table import Date, StudyTable
from qpm.study.tables.model_source import ModelSource


class Steps(StudyTable):
    start: float = 0.0
    end: float
    step: PositiveFloat

    @model_validator(mode="after")
    def _few_enough(self) -> Steps:
        if not 0 <= (self.end - self.start) / self.step <= MOST_POINTS:
            raise ValueError(f"from start up to end there should be at most {MOST_POINTS:,} steps")
        return self


class OnGrid(StudyTable):
    grid: dict[str, list[float] | Steps]

    def values(self) -> dict[str, list[float]]:
        return {
            name: axis if isinstance(axis, list) else _stepped(axis).tolist()
            for name, axis in self.grid.items()
        }


def _stepped(axis: Steps) -> np.ndarray:
    return np.arange(axis.start, axis.end + axis.step * 1e-6, axis.step).round(12)


class FrontierSettings(OnGrid):
    variables: list[str]


class PreferenceSettings(OnGrid):
    regime: Literal["discretion", "timeless"] = "discretion"
    expectations: Literal["own", "optimal"] = "own"
    start: Date | None = None
    end: Date | None = None
    split: list[Date] = []


class RobustSettings(StudyTable):
    models: dict[str, ModelSource] = {}
    loss: str | dict[str, str] | None = None
    rule: str | dict[str, str] | None = None
    criterion: Literal["mean", "worst"] = "mean"
    draws: int = Field(default=50, ge=1, le=10_000)


class Settings(StudyTable):
    instrument: list[str] = []
    loss: str | None = None
    weights: dict[str, float] = {}
    discount: float | None = None
    drop: list[str] = []
    regimes: list[str] = []
    rule: list[str] = []
    coefficients: str | list[str] | dict[str, float | list[float]] | None = None
    shocks: list[str] = Field(default=[], max_length=8)
    variables: list[str] = Field(default=[], max_length=6)
    horizon: int = Field(default=16, ge=1, le=1000)
    brief: bool = False
    frontier: FrontierSettings | None = None
    preferences: PreferenceSettings | None = None
    robust: RobustSettings | None = None

    def problem(self) -> dict[str, Any]:
        return {
            "instrument": self.instrument or None,
            "loss": self.loss,
            "weights": self.weights,
            "drop": self.drop,
        }
