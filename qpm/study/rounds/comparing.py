"""A study's forecast against that of the round before it."""

from __future__ import annotations

import pandas as pd

from qpm.analysis.forecasting.changes import Changes
from qpm.analysis.forecasting.changes.steps import changes_between, changes_from_published
from qpm.analysis.forecasting.guards import unguarded
from qpm.analysis.forecasting.result import Forecast, pinned_round
from qpm.analysis.forecasting.scenarios import about
from qpm.data.formulas.transform import transform, two_sided
from qpm.errors import InputError, QpmError
from qpm.notices import notify, without_notices
from qpm.study.rounds.reopening import reopened, watched
from qpm.study.rounds.stored import StoredRound, open_round
from qpm.study.run import Run
from qpm.study.tables.data_source import DataSource
from qpm.study.tables.forecast import (
    Previous,
    Settings,
    baseline,
    published_path,
    recomputed_round,
    starts_from_databank,
)


def changes_since(run: Run, settings: Settings, previous: Previous, outlook: Forecast) -> Changes:
    """The change since a stored round, or since one that the study describes."""
    source = None if starts_from_databank(run, settings) else run.study.data
    if previous.folder is None:
        earlier = recomputed_round(run, settings, previous, outlook.mean.index[0])
        return outlook.changes_since(earlier, unrefitted=unrefitted(source, previous.data))
    with about("Previous round"):
        return _since_stored(open_round(previous.folder), outlook, source)


def _since_stored(stored: StoredRound, outlook: Forecast, source: DataSource | None) -> Changes:
    published = published_path(stored)
    try:
        old = reopened(stored, before="forecast")
        settings = old.study.sections["forecast"]
        with watched(stored), unguarded():
            earlier = baseline(old, settings.model_copy(update={"draws": 0}))
    except QpmError as error:
        notify(f"{error} The comparison with what it published cannot be split by cause.")
        start = stored.table("forecast").index[0]
        return changes_from_published(published, start, pinned_round(outlook), outlook.path)
    vintage = unrefitted(source, old.study.data)
    rounds, paths = (pinned_round(earlier), pinned_round(outlook)), (earlier.path, outlook.path)
    return changes_between(*rounds, *paths, published=published, unrefitted=vintage)


def unrefitted(source: DataSource | None, earlier: DataSource | None) -> pd.DataFrame | None:
    """Today's raw data, cut where each series ended in the `earlier` ones, under today's formulas.

    They differ from the earlier round's by the revisions alone, and from today's by what the later data do to
    seasonal adjustments and other filters. None if the formulas have no such filter.
    """
    if source is None or earlier is None or not two_sided(source.series):
        return None
    with without_notices():
        then, now = ([one.read() for one in (files, *files.more)] for files in (earlier, source))
        try:
            return transform([_cut(frame, then) for frame in now], source.series)
        except InputError:  # the shorter series cannot be filtered
            return None


def _cut(frame: pd.DataFrame, earlier: list[pd.DataFrame]) -> pd.DataFrame:
    cut = frame.copy()
    alike = [
        old for old in earlier if getattr(old.index, "freqstr", "") == getattr(frame.index, "freqstr", "")
    ]
    for old in alike:
        for name in frame.columns.intersection(old.columns):
            cut[name] = frame[name].where(old[name].reindex(frame.index).notna())
    ends = [old.index[-1] for old in alike if len(frame.columns.intersection(old.columns))]
    return cut.loc[: max(ends)] if ends else cut
