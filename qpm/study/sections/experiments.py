"""`[experiments]`: responses to chosen paths of shocks, known in advance or not."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from pydantic import Field, PositiveFloat

from qpm.analysis.experiment import LONGEST, Experiment, experiment
from qpm.errors import InputError
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.report.figures.experiment import experiment_figure
from qpm.settings.table import StudyTable
from qpm.solver.solve import solve
from qpm.study.choices import checked, shown_variables
from qpm.study.run import Run
from qpm.study.section import Section


class Case(StudyTable):
    shocks: dict[str, float | list[float]]
    announced: bool = False
    scale: dict[str, float] = Field(default={}, max_length=1)
    note: str = ""


class Settings(StudyTable):
    cases: dict[str, Case] = Field(min_length=1, max_length=50)
    variables: list[str] = Field(default=[], max_length=12)
    horizon: int = Field(default=12, ge=1, le=LONGEST)
    divide: dict[str, PositiveFloat] = {}
    units: dict[str, str] = {}


def report(run: Run, settings: Settings) -> Iterator[Block]:
    solution = solve(run.model)
    variables = shown_variables(run.model, settings.variables, "[experiments] variables", most=6)
    checked([*settings.divide, *settings.units], run.model.variables, "[experiments] divide or units")
    results = run.results["experiments"] = {}
    for name, case in settings.cases.items():
        try:
            found = experiment(solution, horizon=settings.horizon, **case.model_dump(exclude={"note"}))
        except InputError as error:
            raise InputError(f"[experiments] '{name}': {error}") from None
        results[name] = _in_units(found, settings)
    paths = pd.concat({name: result.responses for name, result in results.items()}, names=["experiment"])
    impact = paths.xs(0, level="horizon")[variables]
    yield Text("Each experiment starts from the steady state, and shows deviations from it.")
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


SECTION = Section("Experiments", order=34, settings=Settings, report=report, commands=("irf",))
