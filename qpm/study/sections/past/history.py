"""`[history]`: trends, gaps and shocks, what explains them, and what a split of the sample changes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from pydantic import Field

from qpm.analysis.history.decomposition.tables import Request
from qpm.analysis.history.information import observed_data
from qpm.analysis.history.smoothing import History, smooth
from qpm.analysis.history.splits import split_dates
from qpm.analysis.history.treatments import SCALED, SPLIT, WHOLE, Treatments, label_of_tails
from qpm.analysis.judgment.checks import check_names
from qpm.analysis.judgment.entries import read_judgment
from qpm.analysis.uncertainty import MOST_DRAWS
from qpm.errors import InputError
from qpm.language.model import Model
from qpm.notices import without_notices
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.report.figures.past.decompositions import decomposition_figure
from qpm.report.figures.past.history import MOST_PANELS, history_figure, real_time_figure, treatments_figure
from qpm.report.names import long_name
from qpm.settings.table import Date, File, StudyTable
from qpm.solver.tails import as_normal, features, is_normal
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.choices import checked
from qpm.study.sections.estimates_in_words import rounded, values_in_words, with_unit
from qpm.study.sections.past._counterfactuals import Alternative, check_counterfactuals, counterfactual_blocks
from qpm.study.sections.past._decompositions import (
    Decomposition,
    check_decompositions,
    decomposition_blocks,
    largest_parts,
)

_REVISION = (
    "The revision is what the data after a split change in the state just before it, and its later effects."
)


class Settings(StudyTable):
    split: list[Date] = Field(default=[])
    pinned: bool = False
    judgment: File | None = None
    draws: int = Field(default=1000, ge=0, le=MOST_DRAWS)
    known_levels: bool = False
    trends: dict[str, str] = Field(default={})
    gaps: list[str] = Field(default=[])
    variables: list[str] | None = None
    decompose: list[str] | None = None
    groups: str | dict[str, list[str]] | None = None
    by_series: list[str] | None = None
    real_time: list[str] | None = None
    compare: list[str] | None = None
    decomposition: list[Decomposition] = Field(default=[])
    counterfactual: list[Alternative] = Field(default=[])


def check(run: Run, settings: Settings) -> None:
    model = run.written_model
    checked([*settings.trends, *settings.trends.values()], model.variables, "[history] trends")
    with without_notices():  # the smoother gives them
        data = observed_data(model, run.data)
        try:
            Request(model.variables[0], settings.groups).check(model)
            split_dates(data, settings.split)
            check_names(read_judgment(settings.judgment, data.index, model=model), model)
        except InputError as error:
            raise type(error)(f"[history]: {error}") from None
        check_decompositions(model, settings.decomposition, index=data.index)
        check_counterfactuals(model, data.index, settings.counterfactual)


def report(run: Run, settings: Settings) -> Iterator[Block]:
    options = settings.model_dump(include={"split", "pinned", "judgment", "draws", "known_levels"})
    history = smooth(run.model, run.data, posterior=run.posterior, seed=run.seed, **options)
    run.results.history = history
    settings = _with_defaults(settings, history)
    yield Text(_method(history, settings, estimated=run.posterior is not None))
    yield from _latest(
        history, [*settings.gaps[:1], *list(settings.trends)[:2]] or (settings.variables or [])[:2]
    )
    if settings.trends:
        yield Chart("trends", "Trends against their series", history_figure(history, trends=settings.trends))
    for name, title, shown in (
        ("gaps", "Gaps", settings.gaps),
        ("smoothed", "Smoothed variables", settings.variables),
    ):
        if shown:
            yield Chart(name, title, history_figure(history, variables=shown))
    yield from _tables(history)
    yield from _decompositions(history, settings)
    model = history.solution.model
    yield from decomposition_blocks(
        run, model, history, settings.decomposition, "decomposition", settings.draws
    )
    yield from counterfactual_blocks(run, history, settings.counterfactual, settings.draws)
    if settings.real_time:
        yield from _real_time(history, settings.real_time)
    if history.splits and settings.compare:
        yield from _whole_against_split(run, history, settings)


def _with_defaults(settings: Settings, history: History) -> Settings:
    """Check every name, and let the unobserved variables stand in for those that the study leaves out."""
    model, unknown = history.solution.model, history.unknown.iloc[-1]
    for key in ("gaps", "variables", "decompose", "by_series", "real_time", "compare"):
        checked(getattr(settings, key) or [], model.variables, f"[history] {key}")
    known = [name for name in model.variables if not unknown[name]]
    hidden = [name for name in known if name not in model.observables] or known
    named = [*settings.gaps, *settings.trends]
    main = [name for name in named or settings.variables or hidden if name in known]
    defaults = {
        "variables": [] if named else hidden[:MOST_PANELS],
        "decompose": list(model.observables[:2]),
        "groups": next(iter(model.shock_groups), None),
        "by_series": main[:1],
        "real_time": main[:1] if is_normal(model) else [],
        "compare": main[:6],
    }
    return settings.model_copy(
        update={key: value for key, value in defaults.items() if getattr(settings, key) is None}
    )


def _method(history: History, settings: Settings, *, estimated: bool) -> str:
    index = history.variables.index
    text = f"One Kalman smoother infers every variable and shock from the data of {index[0]} to {index[-1]}."
    if history.splits:
        dates = ", ".join(map(str, history.splits))
        text += f" The sample is split at {dates}: later data do not change earlier estimates."
    if settings.draws:
        text += f" Bands cover doubt about the state{' and the parameters' * estimated}."
        text += " They take the starting levels of unit roots as known." * settings.known_levels
    return text


def _latest(history: History, names: list[str]) -> Iterator[Finding]:
    last = history.variables.iloc[-1]
    edges = [] if history.draws is None else [edge.iloc[-1] for edge in history.bands()]
    if names := [name for name in names if not history.unknown[name].iloc[-1]]:
        yield Finding(f"In {last.name}: {values_in_words(history.solution.model, names, last, edges)}.")


def _tables(history: History) -> Iterator[Table]:
    yield Table("smoothed", "Smoothed variables", history.variables, show=False)
    yield Table("smoothed_shocks", "Smoothed shocks", history.shocks, show=False)
    if history.unknown.any(axis=None):
        title = "Levels that no data determine (1), whose changes alone are estimated"
        yield Table("smoothed_unknown", title, history.unknown.loc[:, history.unknown.any()] * 1, show=False)
    if history.draws is not None:
        for name, edge in zip(("q05", "q95"), history.bands(), strict=True):
            yield Table(f"smoothed_{name}", f"Smoothed variables, quantile {name[1:]}%", edge, show=False)


def _decompositions(history: History, settings: Settings) -> Iterator[Block]:
    model = history.solution.model
    if settings.decompose or settings.by_series or settings.decomposition:
        yield Heading("Decompositions")
    for place, name in enumerate(settings.decompose or []):
        parts, words = history.decompose(name, groups=settings.groups), long_name(name, model.long_names)
        if place == 0:
            yield largest_parts(model, name, parts)
        yield Chart(
            f"decomposition_{name}",
            f"{words}, by shock",
            decomposition_figure(model, name, parts, history.splits),
            note=_REVISION if history.splits and not settings.pinned else "",
        )
        yield Table(f"decomposition_{name}", f"{words}, by shock", history.decompose(name), show=False)
        if settings.groups:
            yield Table(f"decomposition_{name}_groups", f"{words}, by group of shocks", parts, show=False)
    for name in settings.by_series or []:
        parts, title = (
            history.decompose(name, by="series"),
            f"{long_name(name, model.long_names)}, by observed series",
        )
        note = "Each bar is what one series, over all its dates, adds by departing from its steady state."
        yield Chart(
            f"by_series_{name}", title, decomposition_figure(model, name, parts, history.splits), note=note
        )
        yield Table(f"by_series_{name}", title, parts, show=False)


def _real_time(history: History, names: list[str]) -> Iterator[Block]:
    estimates = history.real_time(names)
    yield Heading("In real time")
    note = "A real-time estimate uses the data up to its own period, with today's parameters and vintage of the data."
    yield Chart("real_time", "Real-time against final estimates", real_time_figure(estimates), note=note)
    headings = ["Mean revision", "RMS revision", "Correlation", "Share with the same sign"]
    yield Table(
        "real_time_revisions",
        "From first to final estimates",
        estimates.to_frame().set_axis(headings, axis=1),
    )
    paths = pd.concat({"real time": estimates.first, "final": estimates.final}, axis=1)
    yield Table("real_time", "Real-time and final estimates", paths, show=False)


def _whole_against_split(run: Run, history: History, settings: Settings) -> Iterator[Block]:
    """Each treatment alone: neither the whole sample nor the split has the study's shock scales or tails."""
    model, scaled, tails = run.model, as_normal(run.results.shock_scales or run.model), run.results.tails
    plain = replace(as_normal(model), dated_stderrs=run.written_model.dated_stderrs)
    is_scaled = scaled.dated_stderrs != plain.dated_stderrs
    if plain.dated_stderrs != model.dated_stderrs or not is_normal(model):
        with without_notices():
            history = smooth(plain, run.data, split=history.splits, judgment=settings.judgment)
    found = history.whole_against_split(settings.compare, scaled=scaled if is_scaled else None, tails=tails)
    run.results.treatments = found
    yield Heading("Whole against split sample")
    yield from _before_the_split(found, tails)
    note = (
        "On the whole sample a large shock rewrites the periods before it. A split forbids that"
        + ("; larger variances on its dates make it unlikely." if is_scaled else ".")
        + _scales(scaled, run.written_model)
    )
    yield Chart(
        "split", "Whole against split sample", treatments_figure(found, variables=settings.compare), note=note
    )
    yield Table("split", "Whole against split sample", found.to_frame(), show=False)


def _before_the_split(found: Treatments, tails: Model | None = None) -> Iterator[Finding]:
    """Of the first variable whose level is known then."""
    model = found.model
    for name, values in found.before_split().dropna().head(1).iterrows():
        words = dict(zip(values.index, rounded(*values), strict=True))
        yield Finding(
            f"{long_name(name, model.long_names)} in {found.splits[-1] - 1} is "
            f"{with_unit(words[SPLIT], model.units.get(name, ''))} with the sample split and {words[WHOLE]} without"
            + (
                f"; dated shock variances in place of the split give {words[SCALED]}."
                if SCALED in words
                else "."
            )
            + (f" With {features(tails)} and no split it is {words[label_of_tails(tails)]}." if tails else "")
        )


def _scales(scaled: Model, written: Model) -> str:
    added = [name for name in scaled.params if name not in written.params]
    return "".join(f" {long_name(name, scaled.long_names)}: {scaled.params[name]:.3g}." for name in added[:8])


SECTION = Section(
    "History",
    after=("shock_scales", "stochastic_volatility", "heavy_tails"),
    settings=Settings,
    report=report,
    check=check,
)
