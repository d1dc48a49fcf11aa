"""The `[forecast]` table of a study, and the forecasts that it asks for."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd
from pydantic import Field, field_validator, model_validator

from qpm.analysis.forecasting.calendar import Kind
from qpm.analysis.forecasting.fan.scaling import past_errors
from qpm.analysis.forecasting.forecast import Forecast, forecast, round_of
from qpm.analysis.forecasting.guards import unguarded
from qpm.analysis.forecasting.reporting.declaring import Reported
from qpm.analysis.forecasting.result import scenario_of, template_of
from qpm.analysis.forecasting.round import Round
from qpm.analysis.forecasting.scenarios import BASELINE, Scenarios, about
from qpm.analysis.judgment.entries import MOST_PERIODS, floor_judgment, read_judgment
from qpm.analysis.judgment.entry import Entry, consecutive
from qpm.analysis.judgment.tables import Values
from qpm.analysis.uncertainty import MOST_DRAWS
from qpm.errors import InputError
from qpm.inference.posterior.provenance import at_posterior
from qpm.notices import without_notices
from qpm.settings.table import Date, File, StudyTable
from qpm.solver.solve import solved
from qpm.study.rounds.stored import StoredRound, open_round
from qpm.study.run import Run
from qpm.study.sections.choices import checked, shown_variables
from qpm.study.sections.past._decompositions import Decomposition
from qpm.study.tables.data_source import DataSource

if TYPE_CHECKING:
    from qpm.language.model import Model

Treatment = Literal["auto", "anticipated", "surprise"]
PATH_TABLE = "forecast_path"


class Probability(StudyTable):
    variable: str
    lower: float = -math.inf
    upper: float = math.inf


class Variant(StudyTable):
    judgment: File | None = None
    params: dict[str, float] = Field(default={})
    floor: dict[str, Values] | None = None
    floor_treatment: Treatment | None = None
    judgment_sheet: str | None = None


class Previous(Variant):
    data: DataSource | None = None
    start: Date | None = None
    posterior: File | None = None
    folder: File | None = None

    @model_validator(mode="after")
    def _folder_stands_alone(self) -> Previous:
        others = [key for key, value in self if key != "folder" and value]
        if self.folder is not None and others:
            raise ValueError(f"the folder holds all of the previous round, so leave out `{others[0]}`")
        return self


class Settings(StudyTable):
    horizon: int = Field(default=12, ge=1, le=MOST_PERIODS)
    start: Date | None = None
    draws: int = Field(default=2000, ge=0, le=MOST_DRAWS)
    judgment: File | None = None
    floor: dict[str, Values] | None = None
    floor_treatment: Treatment = "auto"
    variables: list[str] = Field(default=[], max_length=60)
    decompose: list[str] | None = None
    groups: str | dict[str, list[str]] | None = None
    probability: list[Probability] = Field(default=[])
    scenarios: dict[str, Variant] = Field(default={}, max_length=20)
    previous: Previous | None = None
    judgment_sheet: str | None = None
    initial: DataSource | None = None
    initial_shocks: Literal["anticipated", "surprise"] | None = None
    method: Literal["linear", "nonlinear"] = "linear"
    fan: Literal["linear", "simulated"] = "linear"
    errors: File | dict[str, Values] | None = None
    reporting: dict[str, str | Reported] = Field(default={})
    calendar: dict[str, Kind] = Field(default={})
    target: dict[str, tuple[float, float]] = Field(default={})
    note: str | None = None
    decomposition: list[Decomposition] = Field(default=[], max_length=60)

    @field_validator("previous", mode="before")
    @classmethod
    def _a_name_is_a_folder(cls, given: Any) -> Any:
        return {"folder": given} if isinstance(given, str | Path) else given

    @field_validator("target")
    @classmethod
    def _ranges_run_upward(cls, ranges: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        if reversed_ := [name for name, (low, high) in ranges.items() if low > high]:
            raise ValueError(f"the range of {reversed_[0]} should give its lower edge first")
        return ranges


def reported_names(model: Model, settings: Settings) -> list[str]:
    """The model's variables and every reporting series."""
    own = [*model.log_variables, *(formula.name for formula in model.reporting)]
    return list(dict.fromkeys([*model.variables, *own, *settings.reporting]))


def shown(outlook: Forecast, settings: Settings) -> list[str]:
    """The series that the report shows: those listed, or the usual variables and the study's reporting series."""
    listed = checked(settings.variables, list(outlook.measures), "[forecast] variables")
    return listed or [*shown_variables(outlook.solution.model, [], "", most=9), *list(settings.reporting)[:3]]


def starts_from_databank(run: Run, settings: Settings) -> bool:
    """The data of a model that observes nothing can only be its initial conditions."""
    return settings.initial is not None or (run.has_data and not run.written_model.observables)


def _inputs(run: Run, settings: Settings) -> dict[str, Any]:
    """What a forecast starts from and what it reports, as `forecast` and `round_of` take them."""
    inputs = {key: getattr(settings, key) for key in ("horizon", "start", "reporting", "calendar")}
    if starts_from_databank(run, settings):
        return inputs | {"data": None, "initial": run.load_data(settings.initial)}
    history: Any = run.study.sections.get("history")
    parts = {"split": history.split, "pinned": history.pinned} if history and run.has_data else {}
    return inputs | parts | {"data": run.data if run.has_data else None, "initial": None}


def own_judgment(given: Settings | Variant, settings: Settings | None = None) -> Any:
    """A table's judgment file, or a sheet of it. A scenario's sheet may be in the baseline's workbook."""
    if given.judgment_sheet is None:
        return given.judgment
    if (file := given.judgment or (settings and settings.judgment)) is None:
        raise InputError(
            f"judgment_sheet names '{given.judgment_sheet}', but no `judgment` names its workbook."
        )
    return {"file": file, "sheet": given.judgment_sheet}


def _about_history(run: Run, settings: Settings) -> Any:
    return (
        None
        if starts_from_databank(run, settings)
        else getattr(run.study.sections.get("history"), "judgment", None)
    )


def unjudged_round(run: Run, settings: Settings, model: Model) -> Round:
    """The study's round before any judgment, for its dates and names."""
    with without_notices():
        return round_of(solved(model), **_inputs(run, settings))


def written_judgment(run: Run, settings: Settings, round_: Round) -> dict[str, tuple[Entry, ...]]:
    """The entries of the baseline, and each scenario's own."""
    index, model = consecutive(round_.first, round_.horizon), round_.solution.model
    layers = [floor_judgment(settings.floor, index), _about_history(run, settings), own_judgment(settings)]
    with without_notices():
        found = {BASELINE: read_judgment(layers, index, model=model)}
        for name, scenario in settings.scenarios.items():
            with about(f"Scenario '{name}'"):
                layers = [floor_judgment(scenario.floor, index), own_judgment(scenario, settings)]
                found[name] = read_judgment(layers, index, model=model)
                round_.check_names(found[name])
    return found


def baseline(run: Run, settings: Settings) -> Forecast:
    """The history's judgment, then earlier sections' conditions, then the forecaster's own, which wins."""
    return forecast(
        run.model,
        judgment=[_about_history(run, settings), run.results.conditions, own_judgment(settings)],
        previous=_path_to_add_to(run, settings),
        posterior=run.posterior,
        seed=run.seed,
        errors=errors_of(settings, run.model) if settings.draws else None,
        **{key: getattr(settings, key) for key in ("draws", "floor", "floor_treatment", "method", "fan")},
        initial_shocks=settings.initial_shocks,
        **_inputs(run, settings),
    )


def errors_of(settings: Settings, model: Model) -> pd.DataFrame | None:
    """The past errors: written out, in a file, or in the results of an evaluation."""
    given: Any = settings.errors
    if isinstance(given, Path) and given.is_dir():
        scores = open_round(given).table("evaluation").reset_index()
        given = scores[scores["method"] == "model"].pivot(index="horizon", columns="variable", values="rmse")
    return None if given is None else past_errors(given, model)


def scenarios(settings: Settings, outlook: Forecast) -> Scenarios:
    others = {}
    for name, scenario in settings.scenarios.items():
        with about(f"Scenario '{name}'"):
            changed = {key: getattr(scenario, key) for key in ("params", "floor", "floor_treatment")}
            others[name] = scenario_of(outlook, own_judgment(scenario, settings), **changed)
    return outlook.scenarios(others)


def _path_to_add_to(run: Run, settings: Settings) -> Any:
    """The previous round's path, if any judgment is added to it."""
    previous = settings.previous
    if previous is None or not (
        settings.judgment or any(one.judgment for one in settings.scenarios.values())
    ):
        return None
    round_ = unjudged_round(run, settings, run.model)
    written = written_judgment(run, settings, round_).values()
    if not any(entry.add_to == "previous" for entries in written for entry in entries):
        return None
    if previous.folder is None:
        return recomputed_round(run, settings, previous, round_.first)
    with about("Previous round"):
        return published_path(open_round(previous.folder))


def published_path(stored: StoredRound) -> pd.DataFrame:
    """A stored round's series by date, with its history if it kept that, and the shocks of its forecast."""
    if "forecast" not in stored.tables:
        raise InputError(f"{stored.folder} holds no forecast. It was written by qpm {stored.command}.")
    ahead = stored.table("forecast").astype(float)
    return (
        stored.table(PATH_TABLE).astype(float).combine_first(ahead) if PATH_TABLE in stored.tables else ahead
    )


def recomputed_round(run: Run, settings: Settings, previous: Previous, first: Any) -> Forecast:
    """By default, the same model and data one period before `first`, without judgment."""
    from qpm.inference.posterior.result import load_posterior

    with about("Previous round"), unguarded():
        model = run.model
        if previous.posterior is not None:
            model = at_posterior(run.prior_model, load_posterior(previous.posterior))
        inputs = _inputs(run, settings)
        inputs["start"] = previous.start or (None if previous.data else str(first - 1))
        if previous.data:
            inputs["initial" if starts_from_databank(run, settings) else "data"] = run.load_data(
                previous.data
            )
        return forecast(
            model.with_params(previous.params),
            judgment=[_about_history(run, settings), own_judgment(previous, settings)],
            floor=settings.floor if previous.floor is None else previous.floor,
            floor_treatment=previous.floor_treatment or settings.floor_treatment,
            method=settings.method,
            initial_shocks=settings.initial_shocks,
            draws=0,
            **inputs,
        )


def template(run: Run, settings: Settings) -> bytes:
    """A workbook for the study's judgment, which shows the forecast without the forecaster's own."""
    plain = settings.model_copy(
        update={"draws": 0, "judgment": None, "judgment_sheet": None, "scenarios": {}}
    )
    with unguarded():
        outlook = baseline(run, plain)
    return template_of(
        outlook, list(dict.fromkeys([*shown(outlook, settings), *outlook.solution.model.observables]))
    )
