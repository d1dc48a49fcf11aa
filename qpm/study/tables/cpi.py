"""The table `[cpi]`, and the forecast that it describes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

import pandas as pd
from pydantic import Field, StrictFloat, StrictInt

from qpm.errors import InputError
from qpm.inference.equation.settings import EquationSettings
from qpm.nearterm.cpi.experiments import Experiments
from qpm.nearterm.cpi.forecast import CpiForecast, make_cpi_forecast
from qpm.nearterm.cpi.system import Component, CpiSystem, Holiday
from qpm.settings.table import Date, File, StudyTable
from qpm.study.tables.data_source import DataSource
from qpm.study.tables.model_source import ModelSource, read_params
from qpm.study.tables.near_term import EvaluationSettings, SystemTable, joined

if TYPE_CHECKING:
    from qpm.language.model import Model


class Equation(StudyTable, EquationSettings):
    """How one equation is estimated again."""


class CpiSettings(SystemTable):
    """The table `[cpi]`; docs/guides/monthly-inflation.md describes its keys."""

    TABLE = "cpi"
    model: ModelSource | None = None
    prices: DataSource | None = None
    weights: DataSource | None = None
    weights_total: StrictFloat = Field(default=100.0, gt=0)
    headline: str = "cpi"
    core: str = "pi"
    components: dict[str, Component] = Field(default={})
    holidays: list[Holiday] = Field(default=[])
    seasonal_years: StrictInt | None = Field(default=None, ge=3, le=1000)
    series: dict[str, str] = Field(default={})
    delays: dict[str, Annotated[StrictInt, Field(ge=-12, le=12)]] = Field(default={})
    equations: dict[str, Equation] = Field(default={})
    coefficients: Literal["estimated", "model"] = "estimated"
    floor: dict[str, StrictFloat | dict[str, StrictFloat]] = Field(default={})
    end: Date | None = None
    horizon: StrictInt = Field(default=12, ge=1, le=120)
    draws: StrictInt = Field(default=1000, ge=0, le=100_000)
    judgment: File | None = None
    benchmarks: dict[str, str] = Field(default={})
    evaluation: EvaluationSettings | None = None
    experiments: Experiments | None = None


def cpi_system(
    settings: CpiSettings, model: ModelSource | None, frames: Mapping[str, pd.DataFrame]
) -> CpiSystem:
    """The system that the table describes. `model` stands in if the table names none."""
    source = settings.model or model
    if source is None:
        raise InputError('[cpi] names no `model`. The bundled one is "israel-monthly".')
    loaded: dict[str, Model] = {}

    def load(defines: Mapping[str, Any], params: Mapping[str, float]) -> Model:
        key = repr((defines, params))
        if key not in loaded:
            loaded[key] = source.varied(defines=defines, params=params).load()
        return loaded[key]

    return CpiSystem(
        load=load,
        data=joined(frames, ("data", "prices")),
        headline=settings.headline,
        core=settings.core,
        components=settings.components,
        weights=frames.get("weights"),
        weights_total=settings.weights_total,
        holidays=tuple(dict.fromkeys(settings.holidays)),
        seasonal_years=settings.seasonal_years,
        series=settings.series,
        delays=settings.delays,
        equations={name: equation.options() for name, equation in settings.equations.items()},
        estimated=settings.coefficients == "estimated",
        fixed=(*source.params, *read_params(source.params_file)),
        floor=settings.floor,
        benchmarks=settings.benchmarks,
    )


def cpi_forecast(settings: CpiSettings, system: CpiSystem, *, seed: int, judgment: Any = None) -> CpiForecast:
    """The table's forecast, with `judgment` on top of its own."""
    return make_cpi_forecast(
        system,
        end=settings.end,
        horizon=settings.horizon,
        judgment=[layer for layer in (settings.judgment, judgment) if layer is not None],
        draws=settings.draws,
        seed=seed,
        plan=settings.experiments,
    )
