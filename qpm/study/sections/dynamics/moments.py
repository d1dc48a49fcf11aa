"""`[moments]`: theoretical moments beside the data's, and what drives forecast errors."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Annotated

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from qpm.analysis.history.decomposition import Groups, grouped
from qpm.inference.likelihood.state_space import observed
from qpm.language.model import Model
from qpm.report.blocks import Block, Chart, Table, Text
from qpm.report.figures.dynamics.moments import shares_figure
from qpm.settings.table import StudyTable
from qpm.solver.moments import LONGEST, Moments, moments, variance_decomposition
from qpm.solver.solve import solve
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.choices import shown_variables


class Settings(StudyTable):
    variables: list[str] = Field(default=[], max_length=60)
    horizons: list[Annotated[int, Field(ge=1, le=LONGEST)]] = Field(default=[1, 4, 8, 20], max_length=20)
    groups: str | dict[str, list[str]] | None = None


def report(run: Run, settings: Settings) -> Iterator[Block]:
    model = run.model
    variables = shown_variables(model, settings.variables, "[moments] variables", most=8)
    solution = solve(model)
    found = run.results.moments = moments(solution, filtered=True)
    yield Text(
        "How much the model's variables move in the long run, how long their movements last, and which "
        "shocks are behind the errors of a forecast at each horizon."
    )
    note = "A variable with a unit root has no finite standard deviation." * bool(found.sd.eq(math.inf).any())
    if found.filter:
        note = f"As the model file asks, all but the means are those after {found.filter}."
    yield Table(
        "moments_shown", "Moments that the model implies", _beside_data(run, found, variables), note=note
    )
    yield Table("moments", "Moments of all variables", found.to_frame(), show=False)
    yield Table("correlations", "Correlations that the model implies", found.correlation, show=False)
    if not model.shocks:
        return
    shares = variance_decomposition(solution, horizon=[*sorted(settings.horizons), math.inf], filtered=True)
    figure = shares_figure(_grouped(shares, model, settings.groups), variables, model.long_names, run.period)
    yield Chart("variance_decomposition", "What drives forecast errors", figure, note="∞ is the long run.")
    table = shares.stack(row=("variable", "horizon")).T.to_pandas()
    yield Table(
        "variance_decomposition", "Shocks' shares in the variance of forecast errors", table, show=False
    )


def _beside_data(run: Run, found: Moments, variables: list[str]) -> pd.DataFrame:
    columns = {"Mean": found.mean, "S.d.": found.sd, "Autocorrelation": found.autocorrelation[1]}
    if run.has_data and found.model.observables:
        data = observed(found.model, run.sample)
        columns["Mean in the data"] = data.mean()
        if not found.filter:  # unfiltered data would be no fair match
            columns["S.d. in the data"] = data.std()
            columns["Autocorrelation in the data"] = data.corrwith(data.shift())
    return pd.DataFrame(columns).loc[variables].rename_axis(None)


def _grouped(shares: xr.DataArray, model: Model, groups: Groups) -> xr.DataArray:
    shocks = list(model.shocks)
    members = grouped(pd.DataFrame(np.eye(len(shocks)), shocks, shocks), model, groups, shocks)
    summed = xr.dot(xr.DataArray(members, dims=("shock", "group")), shares, dim="shock")
    return summed.rename(group="shock")


SECTION = Section("Moments and sources of variance", settings=Settings, report=report)
