"""`[history]`: trends, gaps and shocks, what explains them, and what a split of the sample changes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from pydantic import Field

from qpm.analysis.history import History, smooth
from qpm.language.model import Model
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.report.figures.history import (
    COLUMN_NAMES,
    MOST_PANELS,
    compared_figure,
    decomposition_figure,
    history_figure,
    real_time_figure,
)
from qpm.report.names import deviation_unit, long_name
from qpm.settings.table import Date, File, StudyTable
from qpm.study.choices import checked
from qpm.study.phrases import rounded, values_in_words, with_unit
from qpm.study.run import Run
from qpm.study.section import Section

_BEFORE, _AFTER = 16, 8  # the periods shown around a split
_REVISION = (
    "The revision is what the data after a split change in the state just before it, and its later effects."
)


class Settings(StudyTable):
    split: list[Date] = Field(default=[])
    pinned: bool = False
    judgment: File | None = None
    draws: int = Field(default=1000, ge=0)
    trends: dict[str, str] = Field(default={})
    gaps: list[str] = Field(default=[])
    variables: list[str] | None = None
    decompose: list[str] | None = None
    groups: str | dict[str, list[str]] | None = None
    by_series: list[str] | None = None
    real_time: list[str] | None = None
    compare: list[str] | None = None


def report(run: Run, settings: Settings) -> Iterator[Block]:
    options = settings.model_dump(include={"split", "pinned", "judgment", "draws"})
    history = smooth(run.model, run.data, posterior=run.posterior, seed=run.seed, **options)
    run.results["history"] = history
    settings = _with_defaults(settings, run.model)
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
    if settings.real_time:
        yield from _real_time(history, settings.real_time)
    if history.splits and settings.compare:
        yield from _whole_against_split(run, history, settings)


def _with_defaults(settings: Settings, model: Model) -> Settings:
    """Check every name, and let the unobserved variables stand in for those that the study leaves out."""
    for key in ("gaps", "variables", "decompose", "by_series", "real_time", "compare"):
        checked(getattr(settings, key) or [], model.variables, f"[history] {key}")
    checked([*settings.trends, *settings.trends.values()], model.variables, "[history] trends")
    hidden = [name for name in model.variables if name not in model.observables] or list(model.variables)
    named = [*settings.gaps, *settings.trends]
    main = named or settings.variables or hidden
    defaults = {
        "variables": [] if named else hidden[:MOST_PANELS],
        "decompose": list(model.observables[:2]),
        "groups": next(iter(model.shock_groups), None),
        "by_series": main[:1],
        "real_time": main[:1],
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
    return text


def _latest(history: History, names: list[str]) -> Iterator[Finding]:
    last = history.variables.iloc[-1]
    edges = [] if history.draws is None else [edge.iloc[-1] for edge in history.bands()]
    if names:
        yield Finding(f"In {last.name}: {values_in_words(history.solution.model, names, last, edges)}.")


def _tables(history: History) -> Iterator[Table]:
    yield Table("smoothed", "Smoothed variables", history.variables, show=False)
    yield Table("smoothed_shocks", "Smoothed shocks", history.shocks, show=False)
    if history.draws is not None:
        for name, edge in zip(("q05", "q95"), history.bands(), strict=True):
            yield Table(f"smoothed_{name}", f"Smoothed variables, quantile {name[1:]}%", edge, show=False)


def _decompositions(history: History, settings: Settings) -> Iterator[Block]:
    model = history.solution.model
    if settings.decompose or settings.by_series:
        yield Heading("Decompositions")
    for place, name in enumerate(settings.decompose or []):
        parts, words = history.decompose(name, groups=settings.groups), long_name(name, model.long_names)
        if place == 0:
            yield _largest_part(model, name, parts)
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


def _largest_part(model: Model, variable: str, parts: pd.DataFrame) -> Finding:
    recent = parts.drop(columns="steady_state").iloc[-4:]
    means = recent.mean()
    largest = means[means.abs().nlargest(2).index].rename({**COLUMN_NAMES, **model.long_names})
    total, *sizes = rounded(abs(means.sum()), *largest)
    listed = " and ".join(f"{name} ({size})" for name, size in zip(largest.index, sizes, strict=True))
    return Finding(
        f"Over {recent.index[0]} to {recent.index[-1]}, {long_name(variable, model.long_names)} was "
        f"{with_unit(total, deviation_unit(model.units.get(variable, '')))} "
        f"{'above' if means.sum() > 0 else 'below'} its steady state; the largest contributions are {listed}."
    )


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
    """Each treatment alone: neither the whole sample nor the split has the study's shock scales."""
    model, names, splits = run.model, settings.compare or [], history.splits
    plain = replace(model, dated_stderrs=run.written_model.dated_stderrs)
    treatments = {
        "Whole sample": (plain, None, False),
        "Split": (plain, splits, False),
        "Split, start taken as certain": (plain, splits, True),
    }
    if (scaled := run.results.get("shock_scales", model)).dated_stderrs != plain.dated_stderrs:
        treatments["Whole sample, dated variances"] = (scaled, None, False)
    paths = {
        label: smooth(variant, run.data, split=split, pinned=pinned, judgment=settings.judgment).variables[
            names
        ]
        for label, (variant, split, pinned) in treatments.items()
    }
    before = splits[-1] - 1
    whole, split, _, *dated = rounded(*(path.at[before, names[0]] for path in paths.values()))
    yield Heading("Whole against split sample")
    yield Finding(
        f"{long_name(names[0], model.long_names)} in {before} is "
        f"{with_unit(split, model.units.get(names[0], ''))} with the sample split and {whole} without"
        + (f"; dated shock variances in place of the split give {dated[0]}." if dated else ".")
    )
    near = {label: path.loc[splits[0] - _BEFORE : splits[-1] + _AFTER] for label, path in paths.items()}
    note = (
        "On the whole sample a large shock rewrites the periods before it. A split forbids that"
        + ("; larger variances on its dates make it unlikely." if dated else ".")
        + _scales(scaled, run.written_model)
    )
    yield Chart("split", "Whole against split sample", compared_figure(model, near, names, splits), note=note)
    yield Table("split", "Whole against split sample", pd.concat(paths, axis=1), show=False)


def _scales(scaled: Model, written: Model) -> str:
    added = [name for name in scaled.params if name not in written.params]
    return "".join(f" {long_name(name, scaled.long_names)}: {scaled.params[name]:.3g}." for name in added[:8])


SECTION = Section("History", order=40, settings=Settings, report=report)
