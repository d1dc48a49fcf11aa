"""`[simulation]`: the deterministic path that a Dynare file asks for."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
from pydantic import Field

from qpm.analysis.nonlinear.simulation import MOST_PERIODS, asked_for, simulate
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.report.figures.dynamics.simulation import simulation_figure
from qpm.settings.table import StudyTable
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.choices import shown_variables


class Settings(StudyTable):
    variables: list[str] = Field(default=[], max_length=12)
    periods: int | None = Field(default=None, ge=1, le=MOST_PERIODS)
    linearize: bool | None = None


def check(run: Run, settings: Settings) -> None:
    asked_for(run.written_model, settings.periods)


def report(run: Run, settings: Settings) -> Iterator[Block]:
    variables = shown_variables(run.model, settings.variables, "[simulation] variables", most=9)
    result = run.results.simulation = simulate(
        run.model, periods=settings.periods, linearize=settings.linearize
    )
    path, command = result.variables, asked_for(run.model, settings.periods).command
    equations = "equations, linearised within each regime" if result.linearized else "own equations"
    yield Text(f"The path that the file's {command} asks for, in levels, on the model's {equations}.")
    moves = (
        f"{run.model.long_names.get(name, name)} from {result.initial[name]:.4g} to {path[name].iloc[0]:.4g}"
        for name in variables[:3]
    )
    yield Finding(f"In the first of {len(path):,} periods: {'; '.join(moves)}.")
    for name, binds in result.binding.items():
        spell = (
            f"binds in {binds.sum()} of them, first in period {binds.idxmax()}"
            if binds.any()
            else "never binds"
        )
        yield Finding(f"The constraint '{name}' {spell}.")
    yield Chart("simulation", "The simulated path", simulation_figure(result, variables=variables))
    ends = {"initial": result.initial, "first": path.iloc[0], "lowest": path.min(), "highest": path.max()}
    summary = pd.DataFrame({**ends, "last": path.iloc[-1]}).loc[variables]
    yield Table("simulation_summary", "The path's ends and extremes", summary)
    yield Table("simulation", "Variables and shocks in every period", result.to_frame(), show=False)


SECTION = Section("Simulation", settings=Settings, report=report, check=check, commands=("simulate",))
