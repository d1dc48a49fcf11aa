"""`[trends]`: the trends calibrated to the HP trends of their series."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from pydantic import Field, PositiveFloat, StrictFloat

from qpm.errors import InputError
from qpm.report.blocks import Block, Chart, Finding, Table, Text
from qpm.settings.table import StudyTable
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.column_words import in_words
from qpm.study.variants import with_shared_values

if TYPE_CHECKING:
    from qpm.analysis.calibration.trends import TrendCalibration
    from qpm.language.model import Model


class Settings(StudyTable):
    apply: bool = False
    fixed: dict[str, StrictFloat] | list[str] = Field(default=[])
    trends: dict[str, str] = Field(default={})
    smoothing: PositiveFloat | None = None
    lags: int | None = Field(default=None, ge=1, le=1000)

    def options(self) -> dict[str, Any]:
        return self.model_dump(exclude={"apply"})


def adjust(run: Run, settings: Settings, model: Model) -> Model:
    """The model with the calibrated values, if `apply` asks for them."""
    if not settings.apply:
        return model
    found = _calibration(run, settings, model)
    return with_shared_values(found.params, base=found.model, to=model)


def _calibration(run: Run, settings: Settings, model: Model) -> TrendCalibration:
    from qpm.analysis.calibration.trends import calibrate_trends

    if run.results.trends is None:
        data = run.sample
        try:
            run.results.trends = calibrate_trends(model, data, **settings.options())
        except InputError as error:
            raise type(error)(f"{run.study.path}, [trends]: {error}") from None
    return run.results.trends


def report(run: Run, settings: Settings) -> Iterator[Block]:
    import pandas as pd

    from qpm.report.figures.inference.calibration import calibration_figure

    result = _calibration(run, settings, run.prior_model)
    count = result.statistics.index.get_level_values("trend").nunique()
    use = "The rest of the report uses the new values" if settings.apply else "The model keeps its own values"
    yield Finding(f"Trends calibrated to the HP trends of their series: {count}. {use}.")
    yield Text(
        "A trend's steady state is the mean of its series, unless judgment sets it. Its persistence comes "
        "nearest to the HP trend's autocorrelations, and its shock size gives it the HP trend's spread."
    )
    note = "Model trends are smoothed at the model's own parameters. Extreme values may run off the scale."
    yield Chart(
        "calibrated_trends", "Series, HP trend and model trend", calibration_figure(result), note=note
    )
    yield Table("trend_params", "Calibrated parameters", result.to_frame(), digits=3)
    yield Table("trend_statistics", "Each process beside its HP trend", in_words(result.statistics), digits=3)
    paths = {"series": result.series, "HP trend": result.hp_trends}
    paths |= {"model trend": result.model_trends} if result.model.observables else {}
    joined = pd.concat([frame.add_suffix(f": {kind}") for kind, frame in paths.items()], axis=1)
    yield Table("trend_paths", "Series and trends", joined, show=False)


SECTION = Section(
    "Calibrated trends",
    after=("gmm",),
    settings=Settings,
    report=report,
    commands=("estimate",),
    adjust=adjust,
)
