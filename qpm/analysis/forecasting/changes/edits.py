"""The edits that turn one round into the next, in the order in which they are made."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from qpm.analysis.forecasting.round import Round
from qpm.analysis.history.information import observed_data
from qpm.analysis.judgment.entry import Entry, items_of
from qpm.data.matching import find_name
from qpm.language.model import Model
from qpm.notices import without_notices
from qpm.solver.solve import solved
from qpm.solver.tails import is_normal

OVERTAKEN = "Judgment overtaken by data"


class Edit(NamedTuple):
    """`make` takes the round so far and its path, and gives the next round."""

    cause: str
    item: str
    make: Callable[[Round, pd.DataFrame], Round]


def edits(old: Round, new: Round, unrefitted: pd.DataFrame | None) -> Iterator[Edit]:
    """Data first, then judgment, parameters and the model. The last edit gives `new` itself."""
    yield from _reporting_formulas(old, new)
    later = _later_data(old, new)
    yield from _revisions(old, new, later, unrefitted)
    yield from _news(old, new, later)
    yield from _judgment(old, new)
    if is_same_model(old.solution.model, new.solution.model):
        yield Edit("parameters", "Parameters", lambda now, _: replace(now, solution=new.solution))
    else:
        yield Edit("parameters", "Parameters", partial(_with_parameters, new.solution.model))
        yield Edit("model", "Equations", lambda now, _: _with_model(now, new))
    if old.method != new.method:
        yield Edit("model", "Method", lambda now, _: replace(now, method=new.method))


def is_same_model(one: Model, other: Model) -> bool:
    """Whether two models differ in nothing but their values."""

    def form(model: Model) -> tuple:
        sides = tuple((equation.left, equation.right) for equation in model.equations)
        options = model.options.prefilter, model.options.lik_init, model.log_responses
        names = model.variables, model.shocks, model.observables
        return names, sides, options, dict(model.observation_trends), model.planner, model.steady_state_model

    return bool(form(one) == form(other))


def _reporting_formulas(old: Round, new: Round) -> Iterator[Edit]:
    """All the steps report with the new formulas, so these come first. They start on the old data."""
    earlier, later = old.reporting.data, new.reporting.data
    data = pd.concat([earlier, later[[name for name in later if name not in earlier]]], axis=1)
    if old.reporting.formulas != new.reporting.formulas:
        yield Edit(
            "model",
            "Reporting formulas",
            lambda now, _: replace(now, reporting=replace(new.reporting, data=data)),
        )


def _later_data(old: Round, new: Round) -> pd.DataFrame:
    """The new round's sample as the old model observes it. A series that is no longer observed stays as it was."""
    earlier, later = old.sample.data, new.sample.data
    data = pd.DataFrame({name: (later if name in later else earlier)[name] for name in earlier}).reindex(
        later.index
    )
    data.attrs = dict(later.attrs)
    return data.astype(float)


def _reported_columns(old: Round, new: Round) -> list[str]:
    """The data's columns that reporting formulas use, besides the model's variables."""
    model, headers = new.solution.model, [name for name in new.reporting.data if name in old.reporting.data]
    names = [
        name
        for used, anchors in new.reporting.uses.values()
        for name in (*(name for name in used if name not in model.variables), *anchors)
    ]
    return list(dict.fromkeys(filter(None, (find_name(name, headers) for name in names))))


def _revisions(
    old: Round, new: Round, later: pd.DataFrame, unrefitted: pd.DataFrame | None
) -> Iterator[Edit]:
    """The values that the old round had, as the publishers revised them and then as filters refitted them."""
    vintages = [("revised_data", later, new.reporting.data)]
    if unrefitted is not None:
        with without_notices():
            seen = observed_data(new.solution.model, unrefitted)
        vintages = [("revised_data", seen, unrefitted), ("refitted", later, new.reporting.data)]
    sample, reported = old.sample.data.copy(), old.reporting.data.copy()
    for cause, observed, columns in vintages:
        for name in sample:
            if (values := _revised(sample, later, observed, name)) is not None:
                sample[name] = values
                yield Edit(cause, name, partial(_with_series, name, values))
        for name in _reported_columns(old, new):
            if (values := _revised(reported, new.reporting.data, columns, name)) is not None:
                reported[name] = values
                yield Edit(cause, name, partial(_with_reported, name, values))
    if old.initial is not None and new.initial is not None and list(old.initial) == list(new.initial):
        revised = new.initial.reindex(old.initial.index).fillna(old.initial).where(old.initial.notna())
        yield Edit("revised_data", "Initial conditions", lambda now, _: replace(now, initial=revised))


def _revised(
    earlier: pd.DataFrame, final: pd.DataFrame, vintage: pd.DataFrame, name: str
) -> pd.Series | None:
    """A series in a later vintage, on the dates that it had; or None if that is the same."""
    values = final[name].reindex(earlier.index)
    if name in vintage:
        values = vintage[name].reindex(earlier.index).fillna(values).where(values.notna())
    values = values.where(earlier[name].notna())
    return None if np.allclose(values, earlier[name], rtol=0, atol=1e-13, equal_nan=True) else values


def _with_series(name: str, values: pd.Series, now: Round, _: pd.DataFrame) -> Round:
    data = now.sample.data.copy()
    data[name] = values
    return replace(now, sample=replace(now.sample, data=data))


def _with_reported(name: str, values: pd.Series, now: Round, _: pd.DataFrame) -> Round:
    data = pd.concat([now.reporting.data.drop(columns=name), values.rename(name)], axis=1)
    return replace(now, reporting=replace(now.reporting, data=data))


def _news(old: Round, new: Round, later: pd.DataFrame) -> Iterator[Edit]:
    """New observations first take the values that were expected, and then, a series at a time, their own.

    So each series brings only its surprise, and their order does not matter.
    """
    fresh = later.notna() & old.sample.data.reindex(later.index).isna()

    def as_expected(now: Round, path: pd.DataFrame) -> Round:
        expected = path.reindex(later.index, columns=later.columns)
        data = later.mask(fresh & expected.notna(), expected)
        splits = tuple(date for date in old.sample.splits if date in later.index[1:])
        sample = replace(now.sample, data=data, splits=splits)
        initial = None if new.initial is None else new.initial.reindex(columns=list(old.initial))  # type: ignore[arg-type]
        return replace(now, sample=sample, first=new.first, horizon=new.horizon, initial=initial)

    has_judgment = any(entry.kind != "floor" and entry.date < new.first for entry in old.judgment)
    item = "Initial conditions" if new.initial is not None else OVERTAKEN if has_judgment else "Later start"
    yield Edit("new_data", item, as_expected)
    for name in later.columns[fresh.any()]:
        yield Edit("new_data", name, partial(_with_series, name, later[name]))
    if not is_normal(new.solution.model):
        yield Edit(
            "new_data", "Outliers and volatilities, read anew", lambda now, _: replace(now, like=new.like)
        )
    for name in _reported_columns(old, new):
        if not new.reporting.data[name].dropna().index.isin(old.reporting.data[name].dropna().index).all():
            yield Edit("new_data", name, partial(_with_reported, name, new.reporting.data[name]))


def _judgment(old: Round, new: Round) -> Iterator[Edit]:
    """Each new item takes the place of what the old round said of its cells. Then the rest of the old goes."""
    renewed = {entry.cell for entry in new.judgment}
    for label, entries in items_of(old.judgment).items():
        if dropped := {entry.cell for entry in entries} - renewed:
            yield Edit("judgment", f"{label}, dropped", partial(_with_entries, dropped, ()))
    for label, entries in items_of(new.judgment).items():
        cells = {entry.cell for entry in entries}
        whole = tuple(entry for entry in new.judgment if entry.cell in cells)
        if set(whole) != {entry for entry in old.judgment if entry.cell in cells}:
            yield Edit("judgment", label, partial(_with_entries, cells, whole))
    if old.floor_treatment != new.floor_treatment:
        yield Edit(
            "judgment", "Floor treatment", lambda now, _: replace(now, floor_treatment=new.floor_treatment)
        )
    if (old.sample.splits, old.sample.pinned) != (new.sample.splits, new.sample.pinned):
        yield Edit(
            "judgment",
            "Splits",
            lambda now, _: replace(now, sample=replace(new.sample, data=now.sample.data)),
        )


def _with_entries(cells: set, entries: tuple[Entry, ...], now: Round, _: pd.DataFrame) -> Round:
    return replace(now, judgment=(*(entry for entry in now.judgment if entry.cell not in cells), *entries))


def _with_parameters(model: Model, now: Round, _: pd.DataFrame) -> Round:
    """The old equations, with the new values of the parameters that both models have."""
    own = now.solution.model
    shared = {
        name: value for name, value in model.params.items() if name in own.params and np.isfinite(value)
    }
    if all(own.params[name] == value for name, value in shared.items()):
        return now
    return replace(now, solution=solved(own.with_params(shared)))


def _with_model(now: Round, new: Round) -> Round:
    sample = replace(now.sample, data=new.sample.data)
    return replace(now, solution=new.solution, sample=sample, initial=new.initial, reporting=new.reporting)
