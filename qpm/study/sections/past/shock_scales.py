"""`[shock_scales]`: shock sizes that change by date, come from the data, or share one factor."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd
from pydantic import Field, model_validator

from qpm.analysis.history.shock_scales import scale_shocks
from qpm.analysis.history.shock_sizes import common_factor, shocks_from_data, with_common_factor
from qpm.analysis.judgment.tables import Values
from qpm.data.dates import position_label
from qpm.errors import InputError
from qpm.language.completeness import listed
from qpm.language.model import Model
from qpm.notices import notify
from qpm.report.blocks import Block, Finding, Table, Text
from qpm.settings.table import Date, StudyTable
from qpm.study.run import Run
from qpm.study.section import Section


class Episode(StudyTable):
    values: Values
    start: Date | None = None
    end: Date | None = None
    shocks: list[str] | None = None
    decay: float | None = None
    estimate: bool = False
    name: str | None = None


class Settings(StudyTable):
    episode: list[Episode] = Field(default=[])
    apply: bool = True
    from_data: bool = False
    common_factor: bool = False

    @model_validator(mode="after")
    def _does_something(self) -> Settings:
        if not (self.episode or {"from_data", "common_factor"} & self.model_fields_set):
            raise ValueError("give an episode, from_data = true or common_factor = true")
        return self


def _scaled(run: Run, settings: Settings, model: Model) -> Model:
    def date(text: str | None) -> Any:
        if text is not None and run.has_data:
            return position_label(run.data.index, text)
        return int(text) if text is not None and text.isdecimal() else text

    for number, episode in enumerate(settings.episode, 1):
        try:
            if episode.estimate and not settings.apply:
                raise InputError("scales cannot be estimated with apply = false.")
            values = episode.values
            model = scale_shocks(
                model,
                {date(key): values[key] for key in values} if isinstance(values, dict) else values,
                start=date(episode.start),
                end=date(episode.end),
                name=episode.name or ("scale" if number == 1 else f"scale{number}"),
                **episode.model_dump(include={"shocks", "decay", "estimate"}),
            )
        except InputError as error:
            raise InputError(f"{run.study.path}, episode {number} of [shock_scales]: {error}") from None
    return model


def adjust(run: Run, settings: Settings, model: Model) -> Model:
    if settings.from_data:
        model = shocks_from_data(model, run.data)
    if settings.apply:
        model = _scaled(run, settings, model)
    if settings.common_factor:
        if sizes := [line.name for line in model.estimated if line.name.startswith("stderr ")]:
            notify(
                f"The common factor is found before any estimation, and estimates of {listed(sizes)} replace it."
            )
        model = with_common_factor(model, common_factor(model, run.sample))
    return model


def report(run: Run, settings: Settings) -> Iterator[Block]:
    model = run.model if settings.apply else _scaled(run, settings, run.model)
    run.results.shock_scales = model
    if settings.from_data:
        for what, dated in (("standard deviations", model.dated_stderrs), ("means", model.dated_means)):
            if shocks := list(dict.fromkeys(entry.shock for entry in dated)):
                yield Text(f"These shocks have dated {what}: {listed(shocks)}.")
    if settings.common_factor:
        yield _factor(run)
    if settings.apply and settings.episode:
        yield from _episodes(run, model)


def _factor(run: Run) -> Finding:
    written, scaled = run.written_model.params, run.prior_model.params
    ratios = [
        scaled[name] / value for name, value in written.items() if name.startswith("stderr ") and value > 0
    ]
    factor = f"{ratios[0]:.6g}" if ratios else "one factor"
    return Finding(f"All standard deviations are multiplied by {factor}, which fits the data best.")


def _episodes(run: Run, model: Model) -> Iterator[Block]:
    values = {name: value for name, value in model.params.items() if name not in run.written_model.params}
    table = pd.DataFrame({"Value": values})
    yield Text(
        "On some dates the standard deviations of shocks are multiplied by these scales, throughout this study."
    )
    if run.posterior is not None and (estimated := [name for name in values if name in run.posterior.names]):
        summary = run.posterior.summary().loc[estimated]
        table = table.assign(**{"5%": summary["q05"], "95%": summary["q95"]})
        name = table.loc[estimated, "Value"].idxmax()
        value, low, high = table.loc[name]
        yield Finding(
            f"{model.long_names[name]} is estimated at {value:.3g} (90% interval {low:.3g} to {high:.3g})."
        )
    yield Table("shock_scales", "Scales of the shocks", table.rename(index=model.long_names))


SECTION = Section(
    "Dated shock variances",
    settings=Settings,
    report=report,
    commands=("estimate", "smooth"),
    adjust=adjust,
)
