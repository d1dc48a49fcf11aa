"""`[[history.decomposition]]` and its like in a forecast: any decomposition, with its figure and its bands."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from qpm.analysis.history.decomposition.contributions import Contributions, Decomposable
from qpm.analysis.history.decomposition.tables import Request
from qpm.errors import InputError
from qpm.report.blocks import Block, Chart, Finding, Table
from qpm.report.figures.past.decompositions import contributions_figure, decomposition_figure, part_name
from qpm.report.names import deviation_unit, long_name
from qpm.settings.table import Date, StudyTable
from qpm.study.sections.estimates_in_words import rounded, with_unit

if TYPE_CHECKING:
    from qpm.language.model import Model
    from qpm.study.run import Run

RECENT = 4  # the periods that a finding speaks of
_BY = {"shock": "by shock", "series": "by observed series", "equation": "by the terms of its equation"}
_PER = {"period": "", "year": ", calendar years", "year_end": ", ends of years"}


class Decomposition(StudyTable):
    variable: str
    name: str | None = None
    by: Literal["shock", "series", "equation"] = "shock"
    equation: str | int | None = None
    groups: str | dict[str, str | list[str]] | None = None
    since: Date | None = None
    per: Literal["period", "year", "year_end"] = "period"
    bands: bool = False

    @property
    def arguments(self) -> dict[str, Any]:
        return self.model_dump(exclude={"name", "bands"})

    @property
    def stem(self) -> str:
        """What its files are called."""
        parts = [self.variable, self.by, *(["since", self.since] if self.since else []), self.per]
        return re.sub(r"\W+", "_", self.name or "_".join(parts).removesuffix("_period")).strip("_")


def check_decompositions(
    model: Model, items: Sequence[Decomposition], table: str = "history", index: pd.Index | None = None
) -> None:
    """Refuse what can be known to be wrong before the model is estimated."""
    stems = [item.stem.lower() for item in items]
    for number, item in enumerate(items, 1):
        try:
            Request(**item.arguments).check(model, index)
            if not item.stem or item.stem.lower() in [*stems[: number - 1], *map(str.lower, model.variables)]:
                raise InputError("It needs a `name` that no variable and no other decomposition has.")
        except InputError as error:
            raise InputError(f"[[{table}.decomposition]] number {number}: {error}") from None


def decomposition_blocks(
    run: Run,
    model: Model,
    result: Decomposable,
    items: Sequence[Decomposition],
    prefix: str,
    draws: int = 1000,
) -> Iterator[Block]:
    """A figure and a table for each item and, if it has `bands`, their figure, table and finding."""
    for item in items:
        name = f"{prefix}_{item.stem}"
        since = f", change since {item.since}" if item.since else ""
        title = f"{item.name or long_name(item.variable, model.long_names)}{since}, {_BY[item.by]}{_PER[item.per]}"
        parts = run.results.decompositions[name] = result.decompose(**item.arguments)
        splits = getattr(result, "splits", ()) if item.per == "period" else ()
        note = ""
        if item.by == "equation":
            note = f"From equation {parts.attrs['equation']}. A lead is what the model expected at each date."
        yield Chart(name, title, decomposition_figure(model, item.variable, parts, splits), note=note)
        yield Table(name, title, parts, show=item.per != "period")
        if item.bands:
            found = result.contributions(**item.arguments, draws=draws or 1000, seed=run.seed)
            run.results.contributions[name] = found
            yield from largest_with_band(found, periods=1 if item.since or item.per != "period" else RECENT)
            yield from band_blocks(found, name, title)


def band_blocks(found: Contributions, name: str, title: str) -> Iterator[Block]:
    title = f"{title}: each contribution with its 90% band"
    yield Chart(f"{name}_bands", title, contributions_figure(found))
    yield Table(f"{name}_bands", title, found.to_frame(), show=False)


def largest_parts(model: Model, variable: str, parts: pd.DataFrame) -> Finding:
    """How far a variable has lately been from its steady state, and why."""
    recent = parts.drop(columns="steady_state").iloc[-RECENT:]
    means = recent.mean()
    largest = means[means.abs().nlargest(2).index]
    total, *sizes = rounded(abs(means.sum()), *largest)
    names = [part_name(name, model) for name in largest.index]
    listed = " and ".join(f"{name} ({size})" for name, size in zip(names, sizes, strict=True))
    return Finding(
        f"Over {recent.index[0]} to {recent.index[-1]}, {long_name(variable, model.long_names)} was "
        f"{with_unit(total, deviation_unit(model.units.get(variable, '')))} "
        f"{'above' if means.sum() > 0 else 'below'} its steady state; the largest contributions are {listed}."
    )


def largest_with_band(found: Contributions, periods: int = RECENT) -> Iterator[Finding]:
    """The largest contribution of the last periods, with its band and the probability of its sign."""
    model, dates = found.model, found.mean.index[-periods:]
    table = found.average(dates[0]).drop(index=["steady_state", "constant"], errors="ignore").dropna()
    if table.empty:
        return
    part = table["mean"].abs().idxmax()
    value, lower, upper, positive = table.loc[part]
    if value < 0:
        verb, value, lower, upper, positive = "lowered", -value, -upper, -lower, 1 - positive
    else:
        verb = "raised"
    size, low, high = rounded(value, lower, upper)
    when = f"In {dates[0]}" if len(dates) == 1 else f"Over {dates[0]} to {dates[-1]}"
    since = f" since {found.mean.attrs['since']}" if found.mean.attrs.get("since") else ""
    chance = "over 99%" if positive > 0.99 else f"{positive:.0%}"
    yield Finding(
        f"{when}, {part_name(part, model)} {verb} {long_name(found.variable, model.long_names)}{since} by "
        f"{with_unit(size, deviation_unit(model.units.get(found.variable, '')))} (90% band {low} to {high}); "
        f"the probability of that direction is {chance}."
    )
