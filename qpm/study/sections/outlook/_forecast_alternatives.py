"""The parts of the forecast's section that set the baseline against something: scenarios, and the last round."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from qpm.analysis.forecasting.calendar import By, summary_rows
from qpm.analysis.forecasting.changes import Changes
from qpm.analysis.forecasting.scenarios import BASELINE, Scenarios
from qpm.report.blocks import Block, Chart, Finding, Heading, Table, Text
from qpm.report.figures.outlook.forecast import CAUSE_NAMES, changes_figure, scenarios_figure
from qpm.report.names import long_name
from qpm.study.sections.estimates_in_words import rounded

_SAME = 1e-9
_MOST_COMPARED = 2  # series in a scenario's finding


def has_years(path: pd.DataFrame, start: object) -> bool:
    """Whether a path covers a calendar year that ends in `start` or later."""
    index = path.index
    return (
        isinstance(index, pd.PeriodIndex) and len(summary_rows(index, int((index < start).sum()), "year")) > 0
    )


def scenario_blocks(compared: Scenarios, names: list[str], start: str | None) -> Iterator[Block]:
    baseline = compared.baseline
    by: By = "year" if has_years(baseline.path, baseline.mean.index[0]) else "period"

    def side_by_side(by: By) -> pd.DataFrame:
        return pd.concat({name: compared.table(name, by=by) for name in names}, names=["variable"])

    yield Heading("Scenarios")
    for name in compared.forecasts:
        if name != BASELINE:
            yield Finding(scenario_in_words(compared, name, names))
    yield Chart(
        "scenarios", "Scenarios beside the baseline", scenarios_figure(compared, variables=names, start=start)
    )
    if by == "year":
        yield Table("scenarios_calendar", "Scenarios by calendar year", side_by_side("calendar"))
    title = "Scenarios: plain averages of each year's periods" if by == "year" else "Scenarios by period"
    yield Table("scenarios_summary", title, side_by_side(by), show=False)
    yield Table("scenarios", "Scenarios, all variables", compared.to_frame(), show=False)
    shocks = {name: one.implied_shocks() for name, one in compared.forecasts.items()}
    if shocks := {name: table for name, table in shocks.items() if len(table)}:
        title = "The shocks that each scenario implies"
        yield Table("scenarios_shocks", title, pd.concat(shocks, names=["scenario"]), show=False)


def scenario_in_words(compared: Scenarios, scenario: str, names: list[str]) -> str:
    """Where a scenario is furthest from the baseline, and where it ends, for the first series that it moves."""
    parts: list[str] = []
    for name in names:
        gaps = compared.table(name, difference=True)[scenario].dropna()
        if len(parts) < _MOST_COMPARED and len(gaps) and gaps.abs().max() > _SAME:
            date, last = gaps.abs().idxmax(), gaps.index[-1]
            ends = compared.table(name).loc[last]
            own, usual = rounded(ends[scenario], ends[BASELINE], ends[scenario] + abs(gaps[date]))[:2]
            parts.append(
                f"{long_name(name, compared.baseline.long_names)} is up to {rounded(abs(gaps[date]))[0]} "
                f"{'higher' if gaps[date] > 0 else 'lower'} than in the baseline, in {date}, and ends {last} at {own} "
                f"against {usual}"
            )
    return f"In the scenario '{scenario}', {'; '.join(parts) or 'the series shown are as in the baseline'}."


def change_blocks(changes: Changes, names: list[str]) -> Iterator[Block]:
    yield Heading("Since the previous round")
    if absent := [name for name in names if name not in changes.after]:
        yield Text(f"The previous round has no {', '.join(absent)}.")
    names = [name for name in names if name not in absent] or list(changes.after.columns[:1])
    ahead = changes.after.loc[changes.start :].index[:5][-1]
    headings = {"before": "Previous", **CAUSE_NAMES, "after": "New"}

    def stacked(by: By, *, detail: bool = False) -> pd.DataFrame:
        return pd.concat(
            {name: changes.table(name, by=by, detail=detail) for name in names}, names=["variable"]
        )

    details = stacked("period", detail=True)
    yield Finding(change_in_words(changes, names[0], ahead))
    yield Chart("changes", "What changed the forecast", changes_figure(changes, variables=names))
    summary = stacked("period").xs(ahead, level=1).rename(columns=headings)
    yield Table("changes_summary", f"From the previous forecast for {ahead} to the new one", summary)
    if has_years(changes.after, changes.start):
        years = stacked("calendar").rename(columns=headings)
        yield Table("changes_calendar", "From the previous forecast to the new one, by calendar year", years)
    items = details.xs(ahead, level=1).iloc[:, 1:-1].T.rename(index=CAUSE_NAMES, level="cause")
    if len(items):
        yield Table("changes_items", f"The change for {ahead}, by data series and item of judgment", items)
    yield Table("changes_detail", "Changes by data series and item of judgment", details, show=False)
    yield Table("changes", "Changes by cause, all variables", changes.to_frame(), show=False)


def change_in_words(changes: Changes, name: str, date: object) -> str:
    """A series' revision for one date, with its largest cause and that cause's largest item."""
    row, words = changes.table(name).loc[date], long_name(name, changes.long_names)
    causes, opening = row.iloc[1:-1], f"Since the forecast from {changes.start}, {words} in {date}"
    if not causes.abs().max() > _SAME:
        return f"{opening} is unchanged at {rounded(row['after'])[0]}."
    cause = causes.abs().idxmax()
    before, after = rounded(row["before"], row["after"])
    text = f"{opening} has gone from {before} to {after}"
    if list(causes.index) == ["unexplained"]:
        return f"{text}."
    items = changes.table(name, detail=True).loc[date][cause]
    text += f"; the largest cause is {CAUSE_NAMES[cause].lower()} ({rounded(causes[cause])[0]})"
    if cause in ("revised_data", "refitted", "new_data", "judgment"):
        item = items.abs().idxmax()
        text += f", above all {long_name(item, changes.long_names)} ({rounded(items[item])[0]})"
    return f"{text}."
