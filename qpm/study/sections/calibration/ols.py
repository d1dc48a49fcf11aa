"""`[ols]`: regressions on detrended data, and the priors that they give."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from pydantic import Field, PositiveFloat, StrictFloat

from qpm.errors import InputError
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text, TextFile
from qpm.settings.table import StudyTable
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.column_words import in_words

if TYPE_CHECKING:
    from qpm.analysis.calibration.ols_priors import OlsPriors
    from qpm.language.model import Model


class Override(StudyTable):
    family: str | None = None
    mean: float | None = None
    sd: float | None = None
    lower: float | None = None
    upper: float | None = None


class Settings(StudyTable):
    estimate: list[str] | None = None
    min_mean: float = Field(default=0.1, gt=0, lt=1)
    shock_sd: PositiveFloat = 1.0
    overrides: dict[str, Override | StrictFloat | Literal["model"]] = Field(default={})
    trends: dict[str, str] = Field(default={})
    smoothing: PositiveFloat | None = None


def adjust(run: Run, settings: Settings, model: Model) -> Model:
    """The model with the priors from OLS, if `[estimation]` asks for them. A rival keeps its list."""
    if run.study.estimation.priors != "ols":
        return model
    found = _priors(run, settings, model)
    if found.model is model:
        return found.apply(model)
    ours = {it.name: it for it in found.estimated}
    own = model.estimated or tuple(it for it in found.estimated if it.name in model.params)
    return replace(model, estimated=tuple(ours.get(it.name, it) for it in own))


def _priors(run: Run, settings: Settings, model: Model) -> OlsPriors:
    from qpm.analysis.calibration.ols_priors import ols_priors

    if run.results.ols is None:
        data = run.sample
        try:
            run.results.ols = ols_priors(model, data, **settings.model_dump(exclude_none=True))
        except InputError as error:
            raise type(error)(f"{run.study.path}, [ols]: {error}") from None
    return run.results.ols


def report(run: Run, settings: Settings) -> Iterator[Block]:
    import pandas as pd

    from qpm.report.figures.inference.priors import MOST_EQUATIONS, regressions_figure

    result = _priors(run, settings, run.prior_model)
    table, tables = result.to_frame(), result.regressions
    rules = table["rule"].str.partition(",")[0].value_counts()
    use = (
        "The estimation uses them" if run.study.estimation.priors == "ols" else "They are for comparison only"
    )
    yield Finding(
        f"{len(tables)} regressions give priors for {len(table)} parameters: {rules.get('floor', 0)} raised "
        f"to the floor of {settings.min_mean:g} and {rules.get('override', 0)} overridden. {use}."
    )
    yield Text(
        "Each equation of the model is estimated by least squares on HP-filtered data, with realised values "
        "in place of expectations and with the restrictions that the equation holds."
    )
    yield Table(
        "ols_origins",
        "How each series was built",
        in_words(result.origins.rename_axis("variable").to_frame()),
    )
    yield Table("ols_data", "The series that were regressed", result.data, show=False)
    fits = pd.DataFrame({name: it.statistics for name, it in tables.items()}).T.dropna(axis=1, how="all")
    yield Table(
        "ols_statistics", "Fit of the regressions", in_words(fits).rename_axis("equation").convert_dtypes()
    )
    estimates = pd.concat({name: it.to_frame() for name, it in tables.items()}, names=["equation"])
    estimates = estimates.reset_index("equation")
    yield Table("ols_regressions", "Estimates", in_words(estimates), digits=3)
    note = f"The first {MOST_EQUATIONS} equations." * (len(tables) > MOST_EQUATIONS)
    yield Chart("ols_fit", "Actual and fitted values", regressions_figure(result), note=note)
    yield Heading("Priors")
    note = "The mean, s.d. and quantiles are the prior's. ols_priors.mod holds the estimated_params block."
    yield Table("ols_priors", "Priors from OLS", in_words(table), note=note, digits=3)
    yield TextFile("ols_priors.mod", result.block)


SECTION = Section(
    "Priors from OLS",
    after=("gmm", "trends"),
    settings=Settings,
    report=report,
    commands=("estimate",),
    adjust=adjust,
)
