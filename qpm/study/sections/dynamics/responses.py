"""`[responses]`: impulse responses, with bands if there is a posterior."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from qpm.analysis.responses import LONGEST, Responses, irf
from qpm.analysis.uncertainty import MOST_DRAWS
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.report.figures.dynamics.responses import MOST_SHOCKS, responses_figure
from qpm.report.names import long_name
from qpm.settings.table import StudyTable
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.choices import checked, shown_variables

_MOST_SHOCKS_SHOWN = 8
_SIZES = {"unit": "one unit", "stderr": "one standard deviation"}
_TABLES = {"unit": "responses", "stderr": "responses_stderr"}


class Settings(StudyTable):
    shocks: list[str] = Field(default=[], max_length=100)
    variables: list[str] = Field(default=[], max_length=60)
    horizon: int | None = Field(default=None, ge=1, le=LONGEST)
    size: Literal["unit", "stderr"] | None = None
    draws: int = Field(default=400, ge=0, le=MOST_DRAWS)


def report(run: Run, settings: Settings) -> Iterator[Block]:
    model = run.model
    horizon = settings.horizon or min(model.irf_horizon or 20, LONGEST)
    if not model.shocks:
        raise InputError(f"{model.name} has no shocks, so it has no responses.")
    variables = shown_variables(model, settings.variables, "[responses] variables", most=9)
    active = [shock for shock in model.shocks if model.params[f"stderr {shock}"] > 0]
    shocks = checked(settings.shocks, model.shocks, "[responses] shocks")
    shocks = shocks or list(model.shown_shocks) or (active or list(model.shocks))[:_MOST_SHOCKS_SHOWN]
    size = settings.size or ("stderr" if run.study.is_model_file and _sizes_are_known(model) else "unit")
    shown = run.results.responses = irf(
        model,
        horizon=horizon,
        size=size,
        shocks=shocks,
        variables=variables,
        posterior=run.posterior,
        draws=settings.draws,
        seed=run.seed,
    )
    yield Text(
        f"Each panel shows a deviation from the steady state after an unexpected shock of {_SIZES[size]}. "
        f"tables/{_TABLES[size]}.csv has all variables and shocks."
    )
    yield from _peak_finding(shown, run.period)
    yield from _charts(shown, shocks, variables, run.period)
    for each in dict.fromkeys(("unit", size)):
        frame = irf(model, horizon=horizon, size=each).to_frame()
        yield Table(_TABLES[each], f"Responses to shocks of {_SIZES[each]}", frame, show=False)
    if shown.draws is not None:
        lower, upper = (edge.to_series() for edge in shown.bands())
        edges = pd.DataFrame({"response": shown.values.to_series(), "q05": lower, "q95": upper})
        yield Table(f"{_TABLES[size]}_bands", "Posterior bands of the responses shown", edges, show=False)


def _sizes_are_known(model: Model) -> bool:
    """Whether responses can be drawn as Dynare draws them, to shocks of one standard deviation."""
    sizes = np.array([model.params[f"stderr {shock}"] for shock in model.shocks])
    return bool(np.isfinite(sizes).all() and sizes.any())


def _charts(responses: Responses, shocks: list[str], variables: list[str], period: str) -> Iterator[Chart]:
    if len(variables) <= 4 and 1 < len(shocks) <= MOST_SHOCKS:
        figure = responses_figure(responses, shocks=shocks, variables=variables, period=period)
        yield Chart("responses", f"Responses to shocks of {_SIZES[responses.size]}", figure)
        return
    for shock in shocks:
        figure = responses_figure(responses, shocks=[shock], variables=variables, period=period)
        title = f"Responses to {long_name(shock, responses.model.long_names)}, of {_SIZES[responses.size]}"
        yield Chart(f"responses_{shock}", title, figure)


def _peak_finding(responses: Responses, period: str) -> Iterator[Finding]:
    """The largest effects of the first shock on the first variables."""
    names, first = responses.model.long_names, responses.values.isel(shock=0)
    peaks = []
    for variable, path in first.to_pandas().iloc[:, :3].items():
        when = int(np.abs(path).argmax())
        if abs(path.iloc[when]) > 1e-10:
            timing = "on impact" if when == 0 else f"after {when} {period}{'s' * (when > 1)}"
            rising = ", and still growing" if 0 < when == len(path) - 1 else ""
            peaks.append(f"{long_name(variable, names)} {path.iloc[when]:+.2g} {timing}{rising}")
    if peaks:
        shock = long_name(first["shock"].item(), names)
        yield Finding(f"{shock} of {_SIZES[responses.size]}, at its peak: {'; '.join(peaks)}.")


SECTION = Section("Impulse responses", settings=Settings, report=report)
