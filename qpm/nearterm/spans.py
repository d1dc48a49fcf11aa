"""The dates of an evaluation, the spans that it is scored over, and its table."""

from collections.abc import Sequence

import pandas as pd

from qpm.data.dates import parse_period
from qpm.errors import DataError, InputError


def evaluated_dates(
    start: object, end: object, *, earliest: pd.Period, usual: pd.Period, latest: pd.Period
) -> pd.PeriodIndex:
    """From `start`, or the `usual` first date, to `end` or the `latest` that has an outcome."""
    first = usual if start is None else parse_period(start, latest, edge="start")
    last = latest if end is None else min(latest, parse_period(end, latest, edge="end"))
    if first < earliest:
        raise InputError(f"The evaluation cannot start in {first}: there are too few data before {earliest}.")
    if first > last:
        hint = f" Set its `start`, to {earliest} at the earliest." if earliest <= last else ""
        raise DataError(f"There is nothing to evaluate between {first} and {last}.{hint}")
    return pd.period_range(first, last)


def scored_spans(dates: pd.PeriodIndex, starts: Sequence[object]) -> dict[str, pd.PeriodIndex]:
    """All the dates, then the parts into which each of `starts` begins a new one, by "first to last"."""
    cuts = sorted({parse_period(date, dates, edge="start") for date in starts})
    part = sum((dates >= cut).astype(int) for cut in cuts)
    parts = [dates[part == number] for number in range(len(cuts) + 1)] if cuts else []
    return {f"{span[0]} to {span[-1]}": span for span in (dates, *parts) if len(span)}


def side_by_side(scores: pd.DataFrame, score: str) -> pd.DataFrame:
    """One score, with a column for each method."""
    if score not in scores:
        raise InputError(f"{score!r} is not a score. Use {', '.join(scores)}.")
    return scores[score].unstack("method", sort=False)
