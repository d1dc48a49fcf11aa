"""The `[forecast]` table of a study, and the forecasts that it asks for."""

from __future__ import annotations

import math
from typing import Any, Literal

from pydantic import Field

from qpm.analysis.forecast import Forecast, forecast
from qpm.analysis.forecasting.scenarios import Scenarios, about
from qpm.analysis.judgment.tables import Values
from qpm.settings.table import Date, File, StudyTable
from qpm.study.data_source import DataSource
from qpm.study.run import Run

Treatment = Literal["auto", "anticipated", "surprise"]


class Probability(StudyTable):
    variable: str
    lower: float = -math.inf
    upper: float = math.inf


class Variant(StudyTable):
    judgment: File | None = None
    params: dict[str, float] = Field(default={})
    floor: dict[str, Values] | None = None
    floor_treatment: Treatment | None = None


class Previous(Variant):
    data: DataSource | None = None
    start: Date | None = None
    posterior: File | None = None


class Settings(StudyTable):
    horizon: int = Field(default=12, ge=1)
    start: Date | None = None
    draws: int = Field(default=2000, ge=0)
    judgment: File | None = None
    floor: dict[str, Values] | None = None
    floor_treatment: Treatment = "auto"
    variables: list[str] = Field(default=[], max_length=60)
    decompose: list[str] | None = None
    groups: str | dict[str, list[str]] | None = None
    probability: list[Probability] = Field(default=[])
    scenarios: dict[str, Variant] = Field(default={}, max_length=20)
    previous: Previous | None = None


def _options(run: Run, settings: Settings, variant: Variant | None = None) -> dict[str, Any]:
    """What the study's forecasts share, with the floor of a `variant` in place of the baseline's."""
    history: Any = run.study.sections.get("history")
    options = {key: getattr(settings, key) for key in ("horizon", "start", "floor", "floor_treatment")}
    changed = {key: getattr(variant, key) for key in ("floor", "floor_treatment") if variant}
    options |= {key: value for key, value in changed.items() if value is not None}
    return options | ({"split": history.split, "pinned": history.pinned} if history and run.has_data else {})


def _judgment(run: Run, settings: Settings) -> list[Any]:
    """The history's judgment, then earlier sections' conditions, then the forecaster's own, which wins."""
    about_history = getattr(run.study.sections.get("history"), "judgment", None)
    return [about_history, run.results.get("conditions"), settings.judgment]


def baseline(run: Run, settings: Settings) -> Forecast:
    data, judgment = run.data if run.has_data else None, _judgment(run, settings)
    drawing: dict[str, Any] = {"posterior": run.posterior, "draws": settings.draws, "seed": run.seed}
    return forecast(run.model, data, judgment=judgment, **drawing, **_options(run, settings))


def scenarios(run: Run, settings: Settings, outlook: Forecast) -> Scenarios:
    data, others = run.data if run.has_data else None, {}
    for name, scenario in settings.scenarios.items():
        judgment, options = [*_judgment(run, settings), scenario.judgment], _options(run, settings, scenario)
        with about(f"Scenario '{name}'"):
            model = run.model.with_params(scenario.params)
            others[name] = forecast(model, data, judgment=judgment, draws=0, **options)
    return outlook.scenarios(others)


def previous_round(run: Run, settings: Settings, previous: Previous, outlook: Forecast) -> Forecast:
    """By default, the same model and data one period earlier, without judgment."""
    from qpm.inference.storage import load_posterior

    with about("Previous round"):
        model = run.model
        if previous.posterior is not None:
            model = model.with_params(load_posterior(previous.posterior).mean)
        start = previous.start or (None if previous.data else str(outlook.mean.index[0] - 1))
        options = _options(run, settings, previous)
        options["start"] = start
        judgment = [getattr(run.study.sections.get("history"), "judgment", None), previous.judgment]
        data = run.load_data(previous.data)
        return forecast(model.with_params(previous.params), data, judgment=judgment, draws=0, **options)
