"""`[chain]`: the nowcast and monthly inflation as soft conditions on the quarterly forecast."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import pandas as pd
from pydantic import Field, StrictFloat, StrictInt

from qpm.analysis.evidence import observed_data
from qpm.analysis.forecast import forecast
from qpm.analysis.judgment.entry import Entry
from qpm.errors import DataError, InputError, notify, suggestion
from qpm.nearterm.chain import Reading, growth_reading, inflation_reading
from qpm.report.blocks import Block, Finding, Table, Text
from qpm.settings.table import StudyTable
from qpm.study.near_term.tables import require_one_kind
from qpm.study.run import Run
from qpm.study.section import Section


class Link(StudyTable):
    """variable = scale * rate + shift, where the rate is 400 times the quarter's log change."""

    variable: str
    scale: StrictFloat = 1.0
    shift: StrictFloat = 0.0


class Settings(StudyTable):
    growth: Link | None = None
    inflation: Link | None = None
    quarters: StrictInt = Field(default=2, ge=1, le=4)


def report(run: Run, settings: Settings) -> Iterator[Block]:
    first = observed_data(run.model, run.data).last_valid_index() + 1
    readings = [
        (reading, reading.condition(link.variable, scale=link.scale, shift=link.shift))
        for link, reading in _readings(run, settings, first)
    ]
    conditions = [entry for _, entry in readings]
    run.results.setdefault("conditions", []).extend(conditions)
    table = run.results["chain"] = _table(run, readings, first)
    moves = [
        f"{run.model.long_names.get(name, name)} in {quarter} from {row['model alone']:.1f} to "
        f"{row['combined']:.1f}"
        for (name, quarter), row in table.iterrows()
    ]
    yield Finding(f"The near-term figures move the forecast: {'; '.join(moves) or 'nothing'}.")
    yield Text(
        "Each near-term figure enters the quarterly model as a noisy observation. Its standard error is the "
        "root mean square of the errors that the same system made out of sample, with as many months known "
        "as now. The last two columns leave out any other judgment."
    )
    yield Table("chain", "Near-term conditions, in the quarterly model's units", table)


def _readings(run: Run, settings: Settings, first: pd.Period) -> Iterator[tuple[Link, Reading]]:
    links = {"nowcast": settings.growth, "cpi": settings.inflation}
    if not any(links.values()):
        raise InputError('[chain] needs `growth` or `inflation`, such as growth = { variable = "dy" }.')
    if settings.growth:
        nowcast, evaluation = _results(run, "nowcast", settings.growth)
        _require_same_round("The nowcast is of", nowcast.quarter, first)
        if _is_missing(run, settings.growth, nowcast.quarter):
            yield settings.growth, growth_reading(nowcast, evaluation)
        else:
            notify(
                f"The quarterly data have {settings.growth.variable} for {nowcast.quarter} already, so its "
                "nowcast is not used."
            )
    if settings.inflation:
        prices, evaluation = _results(run, "cpi", settings.inflation)
        _require_same_round("The monthly inflation forecast starts in", prices.origin + 1, first)
        start = first - 1 if _is_missing(run, settings.inflation, first - 1) else first
        for quarter in pd.period_range(start, periods=settings.quarters):
            yield settings.inflation, inflation_reading(prices, evaluation, quarter)


def _results(run: Run, table: str, link: Link) -> tuple[Any, Any]:
    if table not in run.results:
        raise InputError(f"[chain] needs the study to have a table [{table}].")
    if link.variable not in run.model.variables:
        hint = suggestion(link.variable, run.model.variables)
        raise InputError(f"[chain]: {run.model.name} has no variable '{link.variable}'.{hint}")
    result = run.results[table]
    require_one_kind({"data": bool(run.data.attrs.get("simulated")), table: result.simulated})
    options = {"factors": 0} if table == "nowcast" else {}
    return result, run.results.get(f"{table}.evaluation") or result.evaluate(**options)


def _require_same_round(subject: str, date: pd.Period, first: pd.Period) -> None:
    if not isinstance(first, pd.Period) or not first.freqstr.startswith("Q"):
        raise DataError("[chain] needs quarterly data under [data].")
    if abs((date.asfreq("Q") - first).n) > 1:
        raise DataError(
            f"{subject} {date}, but the quarterly forecast starts in {first}. Bring them together with "
            "`end` in [data] and [cpi], and `quarter` in [nowcast]."
        )


def _is_missing(run: Run, link: Link, quarter: pd.Period) -> bool:
    data = observed_data(run.model, run.data)
    return link.variable not in data or pd.isna(data[link.variable].get(quarter))


def _table(run: Run, readings: list[tuple[Reading, Entry]], first: pd.Period) -> pd.DataFrame:
    def path(judgment: list[Entry]) -> pd.DataFrame:
        horizon = max([1, *((entry.date - first).n + 1 for _, entry in readings)])
        found = forecast(run.model, run.data, horizon=horizon, judgment=judgment, draws=0)
        return pd.concat([found.history.variables, found.mean])

    alone, combined = path([]), path([entry for _, entry in readings])
    rows = [
        (
            *(entry.name, entry.date, reading.source, entry.value, entry.stderr, reading.count),
            *(frame.loc[entry.date, entry.name] for frame in (alone, combined)),
        )
        for reading, entry in readings
    ]
    columns = ["variable", "quarter", "source", "value", "stderr", "past errors", "model alone", "combined"]
    return pd.DataFrame(rows, columns=columns).set_index(["variable", "quarter"])


SECTION = Section("Near-term conditions", order=55, settings=Settings, report=report, commands=("forecast",))
