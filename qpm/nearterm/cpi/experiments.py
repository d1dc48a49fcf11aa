"""Responses to a shock from the steady state, in several versions of the model."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import pandas as pd
from pydantic import Field, StrictFloat, StrictInt

from qpm.analysis.forecasting.forecast import forecast
from qpm.analysis.forecasting.guards import unguarded
from qpm.analysis.judgment.entry import Entry
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.nearterm.cpi.structure import held_over_history, own_shocks
from qpm.nearterm.cpi.system import CpiSystem
from qpm.nearterm.frames import Tabular
from qpm.notices import notify, without_notices
from qpm.settings.table import StudyTable
from qpm.solver.solution import Solution
from qpm.solver.solve import solve


class Case(StudyTable):
    """A version of the model. `floor` says whether the study's floor holds."""

    defines: dict[str, bool | int | float | str] = Field(default={})
    params: dict[str, StrictFloat] = Field(default={})
    floor: bool = True


class Experiments(StudyTable):
    """Each of `shocks` moves the named variables by so much in the first month, through their own shocks."""

    horizon: StrictInt = Field(default=48, ge=1, le=600)
    shocks: dict[str, dict[str, StrictFloat]] = Field(min_length=1)
    cases: dict[str, Case] = Field(default={"As in the study": Case()}, min_length=1)
    variables: list[str] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class CpiExperiments(Tabular):
    """`responses[shock, case]` is months by variables, as distances from the steady state."""

    responses: Mapping[tuple[str, str], pd.DataFrame]
    model: Model

    def to_frame(self) -> pd.DataFrame:
        return pd.concat(self.responses, names=["shock", "case", "month"])

    def summary(self) -> pd.DataFrame:
        """The first variable's largest response, its month, and its mean in the first and the last year."""
        rows = {}
        for key, frame in self.responses.items():
            path = frame.iloc[:, 0]
            month = path.abs().idxmax()
            rows[key] = (path[month], month, path.iloc[:12].mean(), path.iloc[-12:].mean())
        index = pd.MultiIndex.from_tuples(rows, names=["shock", "case"])
        return pd.DataFrame(rows.values(), index, ["largest", "in month", "first year", "last year"])

    def _shown(self) -> tuple[str, pd.DataFrame]:
        return "Responses, as distances from the steady state", self.summary()


def run_experiments(system: CpiSystem, plan: Experiments) -> CpiExperiments:
    """The model file's own coefficients, with all its components, whatever the data."""
    solutions = {name: solve(system.load(case.defines, case.params)) for name, case in plan.cases.items()}
    responses, by_surprise = {}, []
    for (title, moves), (name, solution) in product(plan.shocks.items(), solutions.items()):
        shown = list(dict.fromkeys(plan.variables or [system.core, *system.floor, *moves]))
        rest = _at_rest(solution, [*shown, *moves], name)
        entries = _first_month(
            solution.model, {variable: rest[variable] + moves[variable] for variable in moves}
        )
        floor = dict(system.floor) if plan.cases[name].floor and system.floor else None
        with without_notices(), unguarded():
            outlook = forecast(solution, horizon=plan.horizon, judgment=entries, floor=floor, draws=0)
        responses[title, name] = (outlook.mean - rest)[shown]
        if outlook.floor is not None and outlook.floor.treatment == "surprise":
            by_surprise.append(f"{title} ({name})")
    if by_surprise:
        notify(
            "In these experiments no equilibrium was found in which the public foresees the floor, so "
            f"surprise policy shocks hold it: {'; '.join(by_surprise)}."
        )
    return CpiExperiments(responses, next(iter(solutions.values())).model)


def _at_rest(solution: Solution, names: list[str], case: str) -> pd.Series:
    rest = solution.steady_state
    for name in names:
        if pd.isna(rest.iloc[solution.index(name)]):
            raise InputError(
                f"In the case '{case}', {name} follows a random walk and has no steady state to start from. "
                "A random walk is expected to stay where it is: hold it there with a parameter."
            )
    return rest


def _first_month(model: Model, values: Mapping[str, float]) -> list[Entry]:
    """The month of the shock is measured as any past month is, so what holds over history holds in it."""
    shocks = own_shocks(model)
    latent = tuple(shock for name in shocks if name not in model.observables for shock in shocks[name])
    entries = [
        Entry("fix", name, 1, value, shocks=tuple(shocks.get(name, ()))) for name, value in values.items()
    ]
    return entries + [
        Entry("fix", name, 1, value, shocks=latent) for name, value in held_over_history(model).items()
    ]
