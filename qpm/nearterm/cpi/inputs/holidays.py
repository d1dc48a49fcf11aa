"""The moving feasts of the Hebrew calendar, as monthly regressors."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd
from pyluach.dates import HebrewDate

DAYS_BEFORE = 14
# Hebrew month, first day, length in days, and the Hebrew year less the civil one. The Tishrei feasts run
# from the New Year to the day after Sukkot.
FEASTS = {"passover": (1, 15, 7, 3760), "tishrei": (7, 1, 22, 3761)}


def first_day(feast: str, year: int) -> dt.date:
    """The civil date on which a feast starts in a civil year."""
    month, day, _, years_ahead = FEASTS[feast]
    return HebrewDate(year + years_ahead, month, day).to_pydate()


@cache
def share_in_month(feast: str, year: int, month: int) -> float:
    """The share of the feast's season, which opens two weeks before it, that falls in this month."""
    start, length = first_day(feast, year), FEASTS[feast][2]
    months = Counter((start + dt.timedelta(day)).month for day in range(-DAYS_BEFORE, length))
    return months[month] / months.total()


def holiday_regressors(months: pd.PeriodIndex, feasts: Sequence[str]) -> np.ndarray:
    """(months, feasts): each feast's share in a month less its share in the month before.

    A feast moves the price level while it lasts, so its effect on the monthly changes sums to zero each year.
    """
    dates = list(zip(months.year.tolist(), months.month.tolist(), strict=True))
    return np.array(
        [
            [share_in_month(feast, year, month) - share_in_month(feast, year, month - 1) for feast in feasts]
            for year, month in dates  # no feast's season reaches December, so January needs no year before
        ]
    )
