"""`[forecast]`: the baseline with its fan, judgment, scenarios, and the change since the last round."""

from __future__ import annotations

import math
from collections.abc import Iterator

import pandas as pd

from qpm.analysis.forecast import Forecast
from qpm.analysis.forecasting.calendar import By
from qpm.analysis.forecasting.changes import Changes
from qpm.analysis.forecasting.floor import FloorReport
from qpm.analysis.forecasting.scenarios import Scenarios
from qpm.errors import notify
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.report.figures.forecast import (
    CAUSE_NAMES,
    changes_figure,
    floor_figure,
    forecast_figure,
    scenarios_figure,
)
from qpm.report.names import long_name
from qpm.study.choices import checked, shown_variables
from qpm.study.forecast_settings import Probability, Settings, baseline, previous_round, scenarios
from qpm.study.phrases import rounded, values_in_words
from qpm.study.run import Run
from qpm.study.section import Section

_MOST_ROWS = 24
_UNUSUAL = 0.05
_OUTLIER = 4  # standard deviations


def report(run: Run, settings: Settings) -> Iterator[Block]:
    model = run.model
    names = shown_variables(model, settings.variables, "[forecast] variables", most=9)
    decomposed = (
        names[:1]
        if settings.decompose is None
        else checked(settings.decompose, model.variables, "[forecast] decompose")
    )
    checked([event.variable for event in settings.probability], model.variables, "[forecast] probability")
    outlook = run.results["forecast"] = baseline(run, settings)
    _note_outlier(outlook)
    yield from _baseline(outlook, names, run.period, estimated=run.posterior is not None)
    if settings.probability:
        yield from _probabilities(outlook, settings.probability)
    if outlook.floor is not None:
        yield from _floor(outlook, outlook.floor, run.period)
    yield from _judgment(outlook)
    groups = settings.groups or next(iter(model.shock_groups), None)
    for name in decomposed:
        title = f"Forecast by shock: {_words(outlook, name)}"
        yield Chart(
            f"forecast_by_shock_{name}", title, forecast_figure(outlook, decompose=name, groups=groups)
        )
        yield Table(f"forecast_by_shock_{name}", title, outlook.decompose(name), show=False)
    if settings.scenarios:
        run.results["scenarios"] = scenarios(run, settings, outlook)
        yield from _scenarios(run.results["scenarios"], names)
    if settings.previous is not None:
        previous = previous_round(run, settings, settings.previous, outlook)
        run.results["changes"] = outlook.changes_since(previous)
        yield from _changes(run.results["changes"], names)


def _words(outlook: Forecast, name: str) -> str:
    return long_name(name, outlook.solution.model.long_names)


def _note_outlier(outlook: Forecast) -> None:
    """The model carries a freak shock at the end of the data forward like any other."""
    sizes = outlook.history.standardized_shocks.iloc[-2:].stack()
    if len(sizes) and sizes.abs().max() > _OUTLIER:
        date, shock = sizes.abs().idxmax()
        notify(
            f"The forecast starts from an outlier: {_words(outlook, shock)} is {sizes[date, shock]:.1f} standard "
            f"deviations in {date}, and its effects last as long as an ordinary one's. If they should not, "
            "add judgment, or use [shock_scales] to let a passing shock explain it."
        )


def _by_year(outlook: Forecast) -> bool:
    return isinstance(outlook.mean.index, pd.PeriodIndex) and len(outlook.table(by="year")) > 0


def _baseline(outlook: Forecast, names: list[str], period: str, *, estimated: bool) -> Iterator[Block]:
    mean, ahead = outlook.mean, outlook.mean.index[min(3, len(outlook.mean) - 1)]
    origin = "follows the data" if len(outlook.history.variables) else "leaves from the steady state"
    text = f"The forecast for {mean.index[0]} to {mean.index[-1]} {origin}."
    text += " The line is the path without further shocks."
    edges = () if outlook.draws is None else outlook.bands()
    if outlook.draws is not None:
        sources = "parameters, history" if estimated else "history"
        text += f" The fan holds {len(outlook.draws):,} joint draws of {sources} and future shocks."
    yield Text(text)
    model = outlook.solution.model
    values = values_in_words(model, names[:3], mean.loc[ahead], [edge.loc[ahead] for edge in edges])
    units = " ".join(
        f"{_words(outlook, name)}: {model.units[name]}." for name in names if name in model.units
    )
    yield Finding(f"Forecast for {ahead}: {values}.")
    yield Chart("forecast", "The forecast", forecast_figure(outlook, variables=names))
    yield Table(
        "forecast_summary", f"The forecast by {period}", mean[names], note=units, show=len(mean) <= _MOST_ROWS
    )
    if _by_year(outlook):
        yield Table("forecast_years", "Averages of calendar years", outlook.table(names, by="year"))
        yield Table(
            "forecast_year_ends", "Values at year end", outlook.table(names, by="year_end"), show=False
        )
    yield Table("forecast", "The forecast of all variables and shocks", outlook.to_frame(), show=False)
    for name, edge in zip(("q05", "q95"), edges, strict=False):
        yield Table(f"forecast_{name}", f"The forecast, quantile {name[1:]}%", edge, show=False)


def _event(outlook: Forecast, event: Probability) -> str:
    if math.isinf(event.lower) or math.isinf(event.upper):
        limit = f"at most {event.upper:g}" if math.isinf(event.lower) else f"at least {event.lower:g}"
        return f"{_words(outlook, event.variable)} {limit}"
    return f"{_words(outlook, event.variable)} within {event.lower:g} to {event.upper:g}"


def _probabilities(outlook: Forecast, events: list[Probability]) -> Iterator[Block]:
    def table(by: By) -> pd.DataFrame:
        shares = {
            _event(outlook, event): outlook.probability(**event.model_dump(), by=by) for event in events
        }
        return 100 * pd.DataFrame(shares)

    periods = table("period")
    ahead = min(3, len(periods) - 1)
    yield Finding(
        f"{periods.columns[0]} in {periods.index[ahead]} has a probability of {periods.iloc[ahead, 0]:.0f}%."
    )
    yield Table(
        "forecast_probabilities",
        "Probabilities, in percent",
        periods,
        digits=0,
        show=len(periods) <= _MOST_ROWS,
    )
    if _by_year(outlook):
        yield Table(
            "forecast_probabilities_years",
            "Probabilities for the year's average, in percent",
            table("year"),
            digits=0,
        )


def _floor(outlook: Forecast, floor: FloorReport, period: str) -> Iterator[Block]:
    yield Heading("The floor")
    for name, pushes in floor.push.items():
        dates = pushes.index[pushes.abs() > 1e-9]
        how = (
            "foreseen by the public" if floor.treatment == "anticipated" else "held by surprise policy shocks"
        )
        text = f"{_words(outlook, str(name))} stays above its floor in the mean path."
        if len(dates):
            spell = f"{len(dates)} of {len(pushes)} {period}s from {dates[0]}"
            text = f"{_words(outlook, str(name))} is at its floor in {spell}, {how}."
        if floor.probability is not None:
            text += f" The probability of being there peaks at {floor.probability[name].max():.0%}."
        yield Finding(text) if len(dates) else Text(text)
    if floor.surprise_share:
        yield Text(
            f"In {floor.surprise_share:.1%} of the draws the public does not foresee the floor, and surprise "
            "policy shocks hold it if it is reached. That includes draws that stay above it within the forecast."
        )
    if floor.push.any(axis=None) or (floor.probability is not None and floor.probability.any(axis=None)):
        yield Chart("forecast_floor", "The floor", floor_figure(floor))
    yield Table(
        "forecast_floor",
        "The floor, its push above the rule, and the share of draws at it",
        floor.to_frame(),
        show=False,
    )


def _judgment(outlook: Forecast) -> Iterator[Block]:
    items = outlook.judgment
    if (items["kind"] == "floor").all():
        return
    names, implied, plausibility = (
        outlook.solution.model.long_names,
        outlook.implied_shocks(),
        outlook.plausibility,
    )
    yield Heading("Judgment")
    items = (
        items[items["kind"] != "floor"].drop(columns="kind").set_index("name").rename(columns=str.capitalize)
    )
    items["Shocks"] = [
        ", ".join(long_name(shock, names) for shock in text.split(", ")) for text in items["Shocks"]
    ]
    note = "An item without a date under Known is a surprise. One without shocks is delivered by all of them."
    yield Table("judgment", "What is assumed", items.rename(columns={"Stderr": "Standard error"}), note=note)
    verdict = "unusual" if plausibility < _UNUSUAL else "not unusual"
    chance = "below 0.1%" if plausibility < 1e-3 else f"{plausibility:.1%}"
    yield Finding(
        f"The shocks that the judgment implies are {verdict}: the probability of larger ones is {chance}."
    )
    yield Table("implied_shocks", "All the shocks that the judgment implies", implied, show=False)
    if len(implied):
        largest = implied.iloc[sorted(implied["in_stderrs"].abs().to_numpy().argsort()[::-1][:10])]
        largest = largest.assign(shock=[long_name(shock, names) for shock in largest["shock"]])
        headings = ["Known", "Shock", "Value", "Usual s.d.", "In s.d.", "Probability of a larger one"]
        yield Table(
            "implied_shocks_largest", "The largest implied shocks", largest.set_axis(headings, axis=1)
        )


def _scenarios(compared: Scenarios, names: list[str]) -> Iterator[Block]:
    by: By = "year" if _by_year(compared.baseline) else "period"
    yield Heading("Scenarios")
    yield Chart("scenarios", "Scenarios beside the baseline", scenarios_figure(compared, variables=names))
    summary = pd.concat({name: compared.table(name, by=by) for name in names}, names=["variable"])
    yield Table("scenarios_summary", f"Scenarios by {by}", summary, show=by == "year")
    yield Table("scenarios", "Scenarios, all variables", compared.to_frame(), show=False)
    others = {name: one.implied_shocks() for name, one in compared.forecasts.items()}
    if others := {name: shocks for name, shocks in others.items() if len(shocks)}:
        yield Table(
            "scenarios_shocks",
            "The shocks that each scenario implies",
            pd.concat(others, names=["scenario"]),
            show=False,
        )


def _changes(changes: Changes, names: list[str]) -> Iterator[Block]:
    table = changes.to_frame()
    ahead = changes.after.loc[changes.start :].index[:5][-1]
    summary = table.xs(ahead, level="date").loc[names]
    first = summary.iloc[0]
    cause = first[list(CAUSE_NAMES)].abs().idxmax()
    before, after, effect = rounded(*first[["before", "after", cause]])
    yield Heading("Since the previous round")
    yield Finding(
        f"Since the forecast from {changes.start}, {long_name(names[0], changes.model.long_names)} in {ahead} has gone "
        f"from {before} to {after}; the largest cause is {CAUSE_NAMES[cause].lower()} ({effect})."
    )
    yield Chart("changes", "What changed the forecast", changes_figure(changes, variables=names))
    headings = {"before": "Previous", **CAUSE_NAMES, "after": "New"}
    yield Table(
        "changes_summary",
        f"From the previous forecast for {ahead} to the new one",
        summary.rename(columns=headings),
    )
    yield Table("changes", "Changes by cause, all variables", table, show=False)


SECTION = Section("Forecast", order=60, settings=Settings, report=report)
