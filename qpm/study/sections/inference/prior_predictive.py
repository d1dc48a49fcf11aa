"""`[prior_predictive]`: the priors' quantiles, and the responses that they imply."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.settings.table import StudyTable
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.choices import checked, shown_variables
from qpm.study.sections.column_words import in_words

_SIZES = {"unit": "one unit", "stderr": "one standard deviation"}


class Settings(StudyTable):
    shocks: list[str] = Field(default=[], max_length=8)
    variables: list[str] = Field(default=[], max_length=4)
    horizon: int = Field(default=20, ge=1, le=1000)
    size: Literal["unit", "stderr"] = "unit"
    draws: int = Field(default=400, ge=2, le=100_000)


def report(run: Run, settings: Settings) -> Iterator[Block]:
    import pandas as pd

    from qpm.analysis.calibration.prior_predictive import prior_predictive
    from qpm.analysis.calibration.prior_table import prior_table
    from qpm.report.figures.dynamics.responses import responses_figure

    model = run.prior_model
    variables = shown_variables(model, settings.variables, "[prior_predictive] variables", most=4)
    shocks = checked(settings.shocks, model.shocks, "[prior_predictive] shocks") or list(model.shocks[:4])
    options = settings.model_dump(include={"horizon", "size", "draws"})
    result = run.results.prior_predictive = prior_predictive(
        model, shocks=shocks, variables=variables, system_priors=run.system_priors, seed=run.seed, **options
    )
    failing = [f"{share:.0%} {outcome}" for outcome, share in result.outcomes.items() if outcome != "solved"]
    rest = f" (the rest: {', '.join(failing)})" if failing else ""
    yield Finding(
        f"{result.outcomes['solved']:.0%} of draws from the prior have a unique stable solution{rest}."
    )
    weighted = ", weighted by the system priors" * bool(run.system_priors)
    yield Text(f"Responses to shocks of {_SIZES[settings.size]} under draws from the prior{weighted}.")
    figure = responses_figure(result, shocks=shocks, variables=variables)
    yield Chart("prior_predictive", "Responses that the priors imply", figure)
    yield Table(
        "prior_quantiles", "The priors and their quantiles", in_words(prior_table(result.priors)), digits=3
    )
    lower, upper = (edge.to_series() for edge in result.bands())
    edges = pd.DataFrame({"q50": result.values.to_series(), "q05": lower, "q95": upper})
    yield Table("prior_predictive", "Prior predictive responses", edges, show=False)


SECTION = Section(
    "Prior predictive responses",
    after=("ols",),
    settings=Settings,
    report=report,
    commands=("estimate", "irf"),
)
