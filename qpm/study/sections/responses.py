"""`[responses]`: impulse responses, with bands if there is a posterior."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from qpm.analysis.responses import LONGEST, Responses, irf
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.report.figures.responses import MOST_SHOCKS, responses_figure
from qpm.settings.table import StudyTable
from qpm.study.choices import checked, shown_variables
from qpm.study.run import Run
from qpm.study.section import Section

_MOST_SHOCKS_SHOWN = 8
_SIZES = {"unit": "one unit", "stderr": "one standard deviation"}


class Settings(StudyTable):
    shocks: list[str] = Field(default=[], max_length=100)
    variables: list[str] = Field(default=[], max_length=60)
    horizon: int = Field(default=20, ge=1, le=LONGEST)
    size: Literal["unit", "stderr"] = "unit"
    draws: int = Field(default=400, ge=2)


def report(run: Run, settings: Settings) -> Iterator[Block]:
    model = run.model
    if not model.shocks:
        raise InputError(f"{model.name} has no shocks, so it has no responses.")
    variables = shown_variables(model, settings.variables, "[responses] variables", most=9)
    shocks = checked(settings.shocks, model.shocks, "[responses] shocks") or _default_shocks(model)
    options = settings.model_dump(include={"horizon", "size", "draws"})
    shown = irf(model, shocks=shocks, variables=variables, posterior=run.posterior, seed=run.seed, **options)
    run.results["responses"] = shown
    size = _SIZES[settings.size]
    yield Text(f"Each panel shows a deviation from the steady state after an unexpected shock of {size}.")
    yield from _peak_finding(shown, size)
    yield from _charts(shown, shocks, variables)
    title = f"Responses of all variables to shocks of {size}"
    yield Table("responses", title, irf(model, **options).to_frame(), show=False)
    if shown.draws is not None:
        lower, upper = (edge.to_series() for edge in shown.bands())
        edges = pd.DataFrame({"response": shown.values.to_series(), "q05": lower, "q95": upper})
        yield Table("responses_bands", "Posterior bands of the responses shown", edges, show=False)


def _default_shocks(model: Model) -> list[str]:
    active = [shock for shock in model.shocks if model.params[f"stderr {shock}"] != 0]
    return (active or list(model.shocks))[:_MOST_SHOCKS_SHOWN]


def _charts(responses: Responses, shocks: list[str], variables: list[str]) -> Iterator[Chart]:
    if len(variables) <= 4 and 1 < len(shocks) <= MOST_SHOCKS:
        figure = responses_figure(responses, shocks=shocks, variables=variables)
        yield Chart("responses", "Impulse responses", figure)
        return
    for shock in shocks:
        figure = responses_figure(responses, shocks=[shock], variables=variables)
        yield Chart(
            f"responses_{shock}", f"Responses to: {responses.model.long_names.get(shock, shock)}", figure
        )


def _peak_finding(responses: Responses, size: str) -> Iterator[Finding]:
    names, first = responses.model.long_names, responses.values.isel(shock=0).to_pandas()
    shock = str(responses.values["shock"].values[0])
    peaks = []
    for variable, path in first.iloc[:, :3].items():
        when = int(np.abs(path).argmax())
        if abs(path.iloc[when]) > 1e-10:
            timing = "on impact" if when == 0 else f"after {when} period{'s' * (when > 1)}"
            peaks.append(f"{names.get(variable, variable)} ({path.iloc[when]:+.2g} {timing})")
    if peaks:
        yield Finding(f"{names.get(shock, shock)} of {size} has these peak effects: {', '.join(peaks)}.")


SECTION = Section("Impulse responses", order=30, settings=Settings, report=report)
