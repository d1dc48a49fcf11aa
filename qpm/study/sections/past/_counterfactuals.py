"""`[[history.counterfactual]]`: history without some shocks, or under other parameters."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import pandas as pd
from pydantic import Field, StrictFloat

from qpm.analysis.history.counterfactual import Counterfactual, alteration
from qpm.errors import InputError
from qpm.report.blocks import Block, Chart, Finding, Heading, Table
from qpm.report.figures.past.history import counterfactual_figure
from qpm.report.names import deviation_unit, long_name
from qpm.settings.table import Date, StudyTable
from qpm.study.sections.choices import checked
from qpm.study.sections.estimates_in_words import rounded, with_unit

if TYPE_CHECKING:
    from qpm.analysis.history.smoothing import History
    from qpm.language.model import Model
    from qpm.study.run import Run

_MOST_SHOWN = 6


class Alternative(StudyTable):
    name: str = Field(pattern=r"\w")
    without: list[str] = Field(default=[])
    params: dict[str, StrictFloat] = Field(default={})
    start: Date | None = None
    end: Date | None = None
    variables: list[str] | None = Field(default=None, min_length=1)
    bands: bool = True

    @property
    def stem(self) -> str:
        return "counterfactual_" + re.sub(r"\W+", "_", self.name).strip("_").lower()


def check_counterfactuals(model: Model, index: pd.Index, items: Sequence[Alternative]) -> None:
    """Refuse unknown names, and dates outside the data's `index`."""
    for place, item in enumerate(items):
        try:
            alteration(model, index, item.without, item.params, item.start, item.end)
            checked(item.variables or [], model.variables, "variables")
            if item.stem in [other.stem for other in items[:place]]:
                raise InputError("It needs a name of its own.")
        except InputError as error:
            raise InputError(f"[[history.counterfactual]] '{item.name}': {error}") from None


def counterfactual_blocks(
    run: Run, history: History, items: Sequence[Alternative], draws: int
) -> Iterator[Block]:
    if items:
        yield Heading("Counterfactual history")
    for item in items:
        options = item.model_dump(include={"without", "params", "start", "end"})
        found = history.counterfactual(**options, draws=draws * item.bands, seed=run.seed)
        run.results.counterfactuals[item.name] = found
        names = item.variables or list(found.model.observables[:_MOST_SHOWN])
        yield largest_difference(item.name, found, names[0])
        note = "All other shocks are those that happened."
        if item.params:
            note += " The new parameters come as a surprise, and are believed to hold for good."
        yield Chart(item.stem, item.name, counterfactual_figure(found, variables=names), note=note)
        yield Table(item.stem, item.name, found.to_frame(), show=False)


def largest_difference(name: str, found: Counterfactual, variable: str) -> Finding:
    model, difference = found.model, found.difference[variable]
    words, date = long_name(variable, model.long_names), difference.abs().idxmax()
    if abs(difference[date]) < 1e-9:
        return Finding(f"{name}: {words} would have been the same.")
    sign = 1 if difference[date] > 0 else -1
    edges = [] if found.draws is None else sorted(sign * edge.at[date, variable] for edge in found.bands())
    size, *band = rounded(abs(difference[date]), *edges)
    return Finding(
        f"{name}: {words} would have been {with_unit(size, deviation_unit(model.units.get(variable, '')))} "
        f"{'higher' if sign > 0 else 'lower'} in {date}, where the difference is largest"
        + (f" (90% band {band[0]} to {band[1]})." if len(set(band)) > 1 else ".")
    )
