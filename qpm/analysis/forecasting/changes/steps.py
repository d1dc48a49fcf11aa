"""From one round to another an edit at a time, so that the causes add up to the change."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from qpm.analysis.forecasting.changes.edits import Edit, edits
from qpm.analysis.forecasting.changes.result import Changes, Step
from qpm.analysis.forecasting.round import Round, central_path
from qpm.analysis.judgment.checks import is_observed
from qpm.analysis.judgment.entry import Entry, Label
from qpm.errors import InputError
from qpm.notices import notify, without_notices

_ROUNDING = 1e-11  # of a series' size: a step that moves nothing by more is left out
_REPRODUCED = 1e-9


def changes_between(
    old: Round,
    new: Round,
    before: pd.DataFrame,
    after: pd.DataFrame,
    *,
    published: pd.DataFrame | None = None,
    unrefitted: pd.DataFrame | None = None,
) -> Changes:
    """Split the change between the paths of two rounds, or from what was `published` for the old one."""
    _check_comparable(old.first, new.first)
    if old.sample.at_rest != new.sample.at_rest or (old.initial is None) != (new.initial is None):
        raise InputError(
            "The two rounds should both start from data, from a databank or from the steady state."
        )
    with without_notices():
        steps = _walk(old, new, before, unrefitted)
    steps.append(Step(*(steps.pop()[:2] if steps else ("parameters", "Parameters")), after))
    if published is not None:
        steps.insert(0, Step("unexplained", "Recomputed", before))
        before = published.reindex_like(before).fillna(before)
    shared = [name for name in after if name in before]
    # A reporting series that the old round lacked starts from what its formula gives on the old path.
    start = next((step.path for step in steps if step.item == "Reporting formulas"), before)
    names = [name for name in after if name in shared or (name in new.reporting.formulas and name in start)]
    first = _on(before, after, names, start)
    kept = _moving(first, [step._replace(path=_on(step.path, first, names, first)) for step in steps])
    if kept and kept[0].cause == "unexplained":
        notify(
            f"The previous round's inputs now give other numbers than were published, by up to "
            f"{(kept[0].path - first).abs().max(axis=None):.3g}; another version of qpm may have made them. "
            "The comparison starts from what was published, and shows that part as unexplained."
        )
    return _changes(new, first, after, old.first, kept)


def changes_from_published(published: pd.DataFrame, start: Label, new: Round, after: pd.DataFrame) -> Changes:
    """The change from a round of which only the path is left."""
    _check_comparable(start, new.first)
    before = _on(published, after, [name for name in after if name in published], published)
    return _changes(new, before, after, start, [Step("unexplained", "No inputs", after.reindex_like(before))])


def _changes(
    new: Round, before: pd.DataFrame, after: pd.DataFrame, start: Label, steps: list[Step]
) -> Changes:
    if not len(before.columns) or not len(before.loc[start:]):
        raise InputError("The two rounds share no variable, or no period that the earlier one forecast.")
    simulated = bool(new.sample.data.attrs.get("simulated"))
    return Changes(
        new.solution.model, before, after.reindex_like(before), start, simulated, tuple(steps), new.reporting
    )


def _check_comparable(old: Label, new: Label) -> None:
    if getattr(old, "freqstr", "") != getattr(new, "freqstr", ""):
        raise InputError("The two rounds should have data of the same frequency.")
    if old > new:
        raise InputError(f"The previous round starts in {old}, after this one ({new}).")


def _on(path: pd.DataFrame, other: pd.DataFrame, names: list[str], otherwise: pd.DataFrame) -> pd.DataFrame:
    """These series of a path, on the dates that it shares with the `other`."""
    dates = other.index[(other.index >= path.index[0]) & (other.index <= path.index[-1])]
    absent = [name for name in names if name not in path]
    return path.reindex(dates).join(otherwise[absent].reindex(dates))[names]


def _moving(before: pd.DataFrame, steps: list[Step]) -> list[Step]:
    """The steps that move anything. Rounding errors go to the next that does, or to the last."""
    scale = np.maximum(before.abs().max().fillna(1.0).to_numpy(), 1.0)
    kept, last = [], before
    for step in steps:
        least = _REPRODUCED if step.cause == "unexplained" else _ROUNDING
        if (np.abs(step.path.to_numpy() - last.to_numpy()) > least * scale).any():
            kept.append(step)
            last = step.path
    return [*kept[:-1], kept[-1]._replace(path=steps[-1].path)] if kept else []


def _walk(old: Round, new: Round, path: pd.DataFrame, unrefitted: pd.DataFrame | None) -> list[Step]:
    """Make the edits in turn. One that cannot be made yet, as with judgment on a new variable, waits for the rest."""
    now, steps, pending = old, [], list(edits(old, new, unrefitted))
    while pending:
        waiting: list[Edit] = []
        for edit in pending:
            try:
                edited = edit.make(now, path)
                path = _path(edited, old, new)
            except InputError:
                waiting.append(edit)
                continue
            now = edited
            steps.append(Step(edit.cause, edit.item, path))
        if len(waiting) == len(pending):
            # These can only be made together.
            items = " and ".join(dict.fromkeys(edit.item for edit in waiting))
            return [*steps, Step(waiting[-1].cause, items, path)]
        pending = waiting
    return steps


def _path(step: Round, old: Round, new: Round) -> pd.DataFrame:
    """The mean path of a round in between, without the earlier judgment that its data have overtaken."""
    renewed, data = {entry.cell for entry in new.judgment}, step.sample.data

    def applies(entry: Entry) -> bool:
        if entry.kind == "floor" or entry.date >= step.first:
            return True
        still_meant = entry.date < old.first or entry.as_data or entry.cell in renewed
        return still_meant and entry.date in data.index and not is_observed(entry, data, step.solution.model)

    treatment = "auto" if step.floor_treatment == "anticipated" else step.floor_treatment
    step = replace(step, judgment=tuple(filter(applies, step.judgment)), floor_treatment=treatment)
    try:
        return central_path(step).path
    except InputError:  # the data now determine, otherwise, something that was judged
        kept = [e for e in step.judgment if e.kind == "floor" or e.date >= step.first or e in new.judgment]
        if len(kept) == len(step.judgment):
            raise
        return central_path(replace(step, judgment=tuple(kept))).path
