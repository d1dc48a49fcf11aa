"""`[experiments]`: responses to chosen paths of shocks, known in advance or not."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import pandas as pd
from pydantic import Field, PositiveFloat

from qpm.analysis.experiment import LONGEST, Experiment, experiment
from qpm.errors import InputError
from qpm.notices import held_notices, notify
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.report.figures.dynamics.experiment import experiment_figure
from qpm.settings.table import StudyTable
from qpm.solver.solve import solve
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.choices import checked, shown_variables

Method = Literal["linear", "nonlinear"]


class Case(StudyTable):
    shocks: dict[str, float | list[float]] = {}
    params: dict[str, float] = {}
    method: Method | None = None
    announced: bool = False
    scale: dict[str, float] = Field(default={}, max_length=1)
    note: str = ""


class Settings(StudyTable):
    cases: dict[str, Case] = Field(min_length=1, max_length=50)
    variables: list[str] = Field(default=[], max_length=12)
    horizon: int = Field(default=12, ge=1, le=LONGEST)
    method: Method = "linear"
    divide: dict[str, PositiveFloat] = {}
    units: dict[str, str] = {}


def check(run: Run, settings: Settings) -> None:
    model = run.written_model
    checked([*settings.divide, *settings.units], model.variables, "[experiments] divide or units")
    for name, case in settings.cases.items():
        if not case.shocks and not case.params:
            raise InputError(f"[experiments] '{name}' needs shocks, or params that change for good.")
        checked(list(case.shocks), model.shocks, f"[experiments] '{name}': shocks")
        checked(list(case.params), model.parameters, f"[experiments] '{name}': params")
        checked(list(case.scale), model.variables, f"[experiments] '{name}': scale")


def report(run: Run, settings: Settings) -> Iterator[Block]:
    solution = solve(run.model)
    variables = shown_variables(run.model, settings.variables, "[experiments] variables", most=6)
    results = run.results.experiments = {}
    for name, case in settings.cases.items():
        try:
            given = case.model_dump(exclude={"note"})
            given["method"] = case.method or settings.method
            with held_notices() as notices:
                found = experiment(solution, horizon=settings.horizon, **given)
        except InputError as error:
            raise InputError(f"[experiments] '{name}': {error}") from None
        for notice in notices:
            notify(f"[experiments] '{name}': {notice}")
        results[name] = _in_units(found, settings)
    paths = pd.concat({name: result.responses for name, result in results.items()}, names=["experiment"])
    impact = paths.xs(0, level="horizon")[variables]
    yield Text("Each experiment starts from the steady state, and shows deviations from it.")
    if exact := [f"'{name}'" for name, result in results.items() if result.method == "nonlinear"]:
        yield Text(f"Solved on the model's own equations, not to first order: {', '.join(exact)}.")
    moves = (
        f"{run.model.long_names.get(name, name)} {move:+.2f}" for name, move in impact.iloc[0, :4].items()
    )
    yield Finding(f"{impact.index[0]}, on impact: {'; '.join(moves)}.")
    yield Table("experiments_impact", "Responses on impact", impact)
    for place, (name, result) in enumerate(results.items(), 1):
        figure = experiment_figure(result, variables=variables, period=run.period)
        yield Chart(f"experiments_{place}", name, figure, note=settings.cases[name].note)
    yield Table("experiments", "Responses in every experiment", paths, show=False)


def _in_units(result: Experiment, settings: Settings) -> Experiment:
    model = result.model
    units = {name: unit for name, unit in model.units.items() if name not in settings.divide} | settings.units
    divisors = [settings.divide.get(name, 1.0) for name in result.responses]
    return replace(result, model=replace(model, units=units), responses=result.responses / divisors)


SECTION = Section("Experiments", settings=Settings, report=report, check=check, commands=("irf",))
