"""`[forecast]`: the baseline with its fan, judgment, scenarios, and the change since the last round."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from qpm.analysis.forecasting.calendar import GROWTH_KINDS, By
from qpm.analysis.forecasting.floor.bound import FloorReport
from qpm.analysis.forecasting.forecast import Forecast
from qpm.analysis.forecasting.reporting.tables import unknown
from qpm.analysis.forecasting.scenarios import BASELINE, about
from qpm.errors import InputError, ModelError
from qpm.notices import without_notices
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.report.figures.outlook.forecast import floor_figure, forecast_figure
from qpm.report.names import long_name
from qpm.study.rounds.comparing import changes_since
from qpm.study.rounds.stored import open_round
from qpm.study.run import Run
from qpm.study.section import Section
from qpm.study.sections.choices import checked
from qpm.study.sections.estimates_in_words import values_in_words
from qpm.study.sections.outlook._forecast_alternatives import change_blocks, has_years, scenario_blocks
from qpm.study.sections.past._decompositions import check_decompositions, decomposition_blocks
from qpm.study.tables import forecast as table
from qpm.study.tables.forecast import PATH_TABLE, Probability, Settings

_MOST_ROWS = 24
_UNUSUAL = 0.05
_YEARLY = {"end": "Value at the year's end", "sum": "Sum over the year"} | dict.fromkeys(
    GROWTH_KINDS, "Growth of the year's average level over the year before, in percent"
)


def check(run: Run, settings: Settings) -> None:
    """Read the judgment, the formulas and the previous round before any time is spent on estimation."""
    model = run.written_model
    names = table.reported_names(model, settings)
    checked(settings.variables, names, "[forecast] variables")
    checked(list(settings.target), names, "[forecast] target")
    checked([event.variable for event in settings.probability], names, "[forecast] probability")
    checked(settings.decompose or [], model.variables, "[forecast] decompose")
    check_decompositions(model, settings.decomposition, "forecast")
    table.errors_of(settings, model)
    for name, scenario in settings.scenarios.items():
        if name == BASELINE:
            raise InputError(f"'{BASELINE}' is the forecast's own name. Call the scenario something else.")
        with about(f"Scenario '{name}'"):
            # Another section may add parameters, so the model as it is adjusted has the last word.
            (model if set(scenario.params) <= set(model.params) else run.prior_model).with_params(
                scenario.params
            )
    if settings.previous is not None and settings.previous.folder is not None:
        with about("Previous round"):
            table.published_path(open_round(settings.previous.folder))
    try:
        round_ = table.unjudged_round(run, settings, model)
    except ModelError:  # it may solve once it is estimated, and is explained then if it does not
        return
    entries = table.written_judgment(run, settings, round_)[BASELINE]
    round_.check_names(entries)
    with without_notices():
        _ = replace(round_, judgment=tuple(entry for entry in entries if not entry.add_to)).observed_judgment


def report(run: Run, settings: Settings) -> Iterator[Block]:
    outlook = run.results.forecast = table.baseline(run, settings)
    model, names, start = run.model, table.shown(outlook, settings), run.study.report.start
    run.long_names = {**outlook.long_names, **run.long_names}
    changes = None
    if settings.previous is not None:
        changes = run.results.changes = changes_since(run, settings, settings.previous, outlook)
    figure = forecast_figure(outlook, variables=names, start=start, target=settings.target, previous=changes)
    yield Text(
        _introduction(outlook, estimated=run.posterior is not None, scaled=settings.errors is not None)
    )
    yield from _findings(outlook, names)
    if settings.note:
        yield Finding(settings.note)
    yield Chart("forecast", "The forecast", figure)
    yield from _tables(outlook, names, run.period)
    if settings.probability:
        yield from _probabilities(outlook, settings.probability)
    if outlook.floor is not None:
        yield from _floor(outlook, outlook.floor, run.period)
    yield from _judgment(outlook)
    groups = settings.groups or next(iter(model.shock_groups), None)
    first = [name for name in names if name in model.variables][:1]
    for name in first if settings.decompose is None else dict.fromkeys(settings.decompose):
        title = f"Forecast by shock: {_words(outlook, name)}"
        figure = forecast_figure(outlook, decompose=name, groups=groups, start=start)
        yield Chart(f"forecast_by_shock_{name}", title, figure)
        yield Table(f"forecast_by_shock_{name}", title, outlook.decompose(name), show=False)
    yield from decomposition_blocks(run, model, outlook, settings.decomposition, "forecast_decomposition")
    if settings.scenarios:
        run.results.scenarios = table.scenarios(settings, outlook)
        yield from scenario_blocks(run.results.scenarios, names, start)
    if changes is not None:
        yield from change_blocks(changes, names)


def _words(outlook: Forecast, name: str) -> str:
    return long_name(name, outlook.long_names)


def _by_year(outlook: Forecast) -> bool:
    return has_years(outlook.path, outlook.mean.index[0])


def _introduction(outlook: Forecast, *, estimated: bool, scaled: bool) -> str:
    index, has_history = outlook.mean.index, len(outlook.history.variables) > 0
    origin = "follows the data" if has_history else "leaves from the steady state"
    if not has_history and len(outlook.path) > len(index):
        origin = "starts from the databank's values"
    solved = ", solved with the model's nonlinear equations" if outlook.method == "nonlinear" else ""
    text = f"The forecast for {index[0]} to {index[-1]} {origin}. The line is the path without further shocks{solved}."
    if outlook.draws is None:
        return text
    sources = ", ".join(["parameters"] * estimated + ["history"] * has_history)
    drawn = f"joint draws of {sources} and" if sources else "draws of"
    text += f" The fan holds {len(outlook.draws):,} {drawn} future shocks."
    if outlook.method == "nonlinear":
        linear = " They come from the linear solution, and are laid around the nonlinear path."
        text += linear if outlook.fan == "linear" else " Each is solved with the nonlinear equations."
    return text + " Where past forecast errors are given, its width is scaled to them." * scaled


def _findings(outlook: Forecast, names: list[str]) -> Iterator[Block]:
    """The forecast a year ahead, by calendar year, and at its end. A level that no data determine is left out."""
    known = [name for name in names if not unknown(outlook, name).any()]
    mean = outlook.table(known[:3]).dropna(axis=1)
    edges = () if outlook.draws is None else outlook.bands(variables=list(mean))
    model = replace(outlook.solution.model, long_names=dict(outlook.long_names), units=dict(outlook.units))

    def values(date: object) -> str:
        return values_in_words(model, list(mean), mean.loc[date], [edge.loc[date] for edge in edges])

    ahead, last = mean.index[min(3, len(mean) - 1)], mean.index[-1]
    if mean.shape[1]:
        yield Finding(f"Forecast for {ahead}: {values(ahead)}.")
    rates = [name for name in names if outlook.measures[name] in GROWTH_KINDS][:3]
    years = (
        outlook.table(rates, by="calendar").iloc[:2].dropna(axis=1) if _by_year(outlook) else pd.DataFrame()
    )
    if years.size:
        parts = [
            f"{_words(outlook, name)} {' and '.join(f'{value:z.1f}% in {year}' for year, value in years[name].items())}"
            for name in years
        ]
        yield Finding(f"By calendar year, each year's average level over the last: {'; '.join(parts)}.")
    if mean.shape[1] and last != ahead:
        yield Finding(f"At the end of the horizon, in {last}: {values(last)}.")


def _tables(outlook: Forecast, names: list[str], period: str) -> Iterator[Block]:
    units = " ".join(
        f"{_words(outlook, name)}: {outlook.units[name]}." for name in names if name in outlook.units
    )
    if _by_year(outlook):
        yield Table(
            "forecast_calendar",
            "The forecast by calendar year",
            outlook.table(names, by="calendar"),
            note=_measures(outlook, names),
        )
    is_short = len(outlook.mean) <= _MOST_ROWS
    yield Table(
        "forecast_summary", f"The forecast by {period}", outlook.table(names), note=units, show=is_short
    )
    if _by_year(outlook):
        has_rates = any(outlook.measures[name] != "average" for name in names)
        note = (
            "The average of a rate of growth is the change through the year, not the calendar year's growth."
        )
        averages = outlook.table(names, by="year")
        yield Table(
            "forecast_years", f"Plain averages of each year's {period}s", averages, note=note, show=has_rates
        )
        yield Table(
            "forecast_year_ends", "Values at year end", outlook.table(names, by="year_end"), show=False
        )
    yield Table("forecast", "The forecast of all variables and shocks", outlook.to_frame(), show=False)
    yield Table(PATH_TABLE, "History and the forecast, all series", outlook.path, show=False)
    if outlook.draws is not None:
        for name, edge in zip(("q05", "q95"), outlook.bands(), strict=True):
            yield Table(f"forecast_{name}", f"The forecast, quantile {name[1:]}%", edge, show=False)


def _measures(outlook: Forecast, names: list[str]) -> str:
    """Say of each series what its figure for a year is."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(_YEARLY.get(outlook.measures[name], "Average over the year"), []).append(
            _words(outlook, name)
        )
    return " ".join(f"{meaning}: {', '.join(members)}." for meaning, members in groups.items())


def _event(outlook: Forecast, event: Probability) -> str:
    if math.isinf(event.lower) or math.isinf(event.upper):
        limit = f"at most {event.upper:g}" if math.isinf(event.lower) else f"at least {event.lower:g}"
        return f"{_words(outlook, event.variable)} {limit}"
    return f"{_words(outlook, event.variable)} within {event.lower:g} to {event.upper:g}"


def _probabilities(outlook: Forecast, events: list[Probability]) -> Iterator[Block]:
    def shares(by: By) -> pd.DataFrame:
        found = {_event(outlook, event): outlook.probability(**event.model_dump(), by=by) for event in events}
        return 100 * pd.DataFrame(found)

    periods = shares("period")
    ahead = min(3, len(periods) - 1)
    if pd.notna(share := periods.iloc[ahead, 0]):
        yield Finding(f"{periods.columns[0]} in {periods.index[ahead]} has a probability of {share:.0f}%.")
    is_short = len(periods) <= _MOST_ROWS
    yield Table("forecast_probabilities", "Probabilities, in percent", periods, digits=0, show=is_short)
    if _by_year(outlook):
        title = "Probabilities for the calendar year's figure, in percent"
        yield Table("forecast_probabilities_calendar", title, shares("calendar"), digits=0)
        title = "Probabilities for the plain average of the year's periods, in percent"
        yield Table("forecast_probabilities_years", title, shares("year"), digits=0, show=False)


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
    by_item = outlook.plausibility_by_item()
    by_item = by_item.assign(shock=[long_name(shock, names) for shock in by_item["shock"]])
    headings = ["Values", "Largest shock", "Date", "In s.d.", "Probability of larger shocks"]
    yield Table("judgment_items", "Each item on its own", by_item.set_axis(headings, axis=1), digits=3)
    yield Table("implied_shocks", "All the shocks that the judgment implies", implied, show=False)
    if len(implied):
        largest = implied.iloc[sorted(implied["in_stderrs"].abs().to_numpy().argsort()[::-1][:10])]
        largest = largest.assign(shock=[long_name(shock, names) for shock in largest["shock"]])
        headings = ["Known", "Shock", "Value", "Usual s.d.", "In s.d.", "Probability of a larger one"]
        yield Table(
            "implied_shocks_largest", "The largest implied shocks", largest.set_axis(headings, axis=1)
        )


SECTION = Section("Forecast", after=("chain",), settings=Settings, report=report, check=check)
