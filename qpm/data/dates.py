"""Dates as periods: one that a user names, or a column whose form and frequency must be found."""

import datetime as dt
from collections import Counter
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from qpm.data.stamps import Stamp, is_day, stamp
from qpm.errors import DataError, InputError

FREQUENCIES = {"Y": "annual", "Q": "quarterly", "M": "monthly", "D": "daily"}  # coarsest first
_PER_YEAR = {"Y": 1, "Q": 4, "M": 12, "D": 365}
_EXAMPLES = {"Y": "2020", "Q": "2020Q1", "M": "2020-01", "D": "2020-01-31"}
_STATED = {"year": "Y", "quarter": "Q", "month": "M", "named month": "M", "iso month": "M", "day": "D"}


class DateError(DataError):
    """A fault at one position of a column of dates. The caller adds where that is."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


def frequency_code(freq: object) -> str:
    """Return "Y", "Q", "M" or "D" for a frequency's name, a pandas frequency, a period or an index."""
    name = str(getattr(freq, "freqstr", freq)).split("-")[0].upper()
    aliases = {word.upper(): code for code, word in FREQUENCIES.items()} | {"A": "Y", "YEARLY": "Y"}
    code = aliases.get(name, name[:1] if name[1:] in ("", "E", "S") else "")
    if code not in FREQUENCIES:
        raise InputError(f"'{freq}' is not a frequency. Use annual, quarterly, monthly or daily.")
    return code


def periods_per_year(freq: object) -> int:
    """1, 4, 12 or 365."""
    return _PER_YEAR[frequency_code(freq)]


def parse_period(
    text: object, freq: object = None, *, edge: Literal["start", "end"] | None = None
) -> pd.Period:
    """Read one date, such as "2020Q1", "2020-03" or "2020-03-31", as a period of frequency `freq`.

    A finer date gives the period that holds it. A coarser one ("2020" for quarterly data) gives its first
    or last period if `edge` says which, and is an error otherwise. Without `freq` the date keeps its own.
    """
    code = None if freq is None else frequency_code(freq)
    found = stamp(text)
    if found is None:
        raise InputError(f"'{text}' is not a date. Write it like {_EXAMPLES[code or 'Q']}.")
    try:
        (settled,) = _settle([found], code, None)
    except DateError:
        raise InputError(f"'{text}' is ambiguous. Write it like {_EXAMPLES[code or 'Q']}.") from None
    own = _STATED[settled.kind]
    period = pd.Period(_first_day(settled), own)
    if code is None or code == own:
        return period
    if _PER_YEAR[own] < _PER_YEAR[code] and edge is None:
        raise InputError(
            f"'{text}' is {FREQUENCIES[own]}, but the data are {FREQUENCIES[code]}. "
            f"Write it like {_EXAMPLES[code]}."
        )
    return period.asfreq(code, how=edge or "start")


def position_label(index: pd.Index, date: object, *, edge: Literal["start", "end"] | None = None) -> object:
    """The label that `date` stands for in `index`: a period, or a row number if the data are undated."""
    if isinstance(index, pd.PeriodIndex):
        return parse_period(date, index, edge=edge)
    if not (str(date).isascii() and str(date).isdigit() and len(str(date)) < 10):
        raise InputError(f"The data have no dates, so '{date}' cannot be found. Give a row number.")
    return int(str(date))


def between(data: pd.DataFrame, start: object = None, end: object = None) -> pd.DataFrame:
    """The rows from `start` to `end`, both included and either optional."""
    first = None if start is None else position_label(data.index, start, edge="start")
    last = None if end is None else position_label(data.index, end, edge="end")
    rows = data.loc[first:last]
    if len(data) and not len(rows):
        raise DataError(
            f"No data lie between {start or 'the start'} and {end or 'the end'}: "
            f"they run from {data.index[0]} to {data.index[-1]}."
        )
    return rows


def stated_frequency(item: Stamp) -> str | None:
    """The frequency that a date shows by itself, if it does."""
    return _STATED.get(item.kind)


def to_periods(
    stamps: Sequence[Stamp], *, frequency: str | None = None, dayfirst: bool | None = None
) -> pd.PeriodIndex:
    """The periods of a column of dates, in the column's order."""
    settled = _settle(stamps, frequency, dayfirst)
    stated = [_STATED[item.kind] for item in settled]
    usual = Counter(stated).most_common(1)[0][0]
    days = np.array([_first_day(item) for item in settled], dtype="datetime64[D]")
    explicit = {item.kind for item in settled} & {"year", "quarter", "month"}
    code = frequency or (usual if explicit and usual != "D" else _spacing(days, finest=usual))
    for position, own in enumerate(stated):
        if _PER_YEAR[own] < _PER_YEAR[code] or (own not in (code, usual, "D")):
            raise DateError(
                f"this date is {FREQUENCIES[own]}, but the data are {FREQUENCIES[code]}. "
                "Correct it, or keep the dates of one `frequency`",
                position,
            )
    months = days.astype("datetime64[M]").astype(np.int64)
    ordinals = days.astype(np.int64) if code == "D" else months // (12 // _PER_YEAR[code])
    return pd.PeriodIndex.from_ordinals(ordinals, freq=code)


def _first_day(item: Stamp) -> dt.date:
    month = 3 * item.first - 2 if item.kind == "quarter" else item.first
    return dt.date(item.year, month, item.second)


def _spacing(days: np.ndarray, finest: str = "D") -> str:
    """The frequency that the usual distance between dates shows."""
    distinct = np.unique(days)
    if len(distinct) < 2:
        return finest
    steps = np.diff(distinct).astype(int)
    usual = np.quantile(steps, 0.25, method="lower")
    if usual >= 80 and np.mean(steps < 80) > 0.05:  # a run of months among sparse dates
        usual = steps.min()
    if usual >= 360 and steps.min() < 360:
        usual = steps.min()
    return "Y" if usual >= 360 else "Q" if usual >= 80 else "M" if usual >= 25 else finest


def _settle(stamps: Sequence[Stamp], frequency: str | None, dayfirst: bool | None) -> list[Stamp]:
    """Replace each form that has two readings by the one that the column as a whole supports."""
    return _settle_days(_settle_parts(_settle_decimals(_full_years(stamps)), frequency), dayfirst)


def _full_years(stamps: Sequence[Stamp]) -> list[Stamp]:
    """Two-digit years take the centuries that keep them together and end between 1950 and 2049."""
    short = sorted({item.year for item in stamps if item.year < 100})
    if not short:
        return list(stamps)
    last = short[int(np.argmax(np.diff([*short, short[0] + 100])))]
    end = last + (2000 if last < 50 or last != short[-1] else 1900)
    return [
        item._replace(year=end - (last - item.year) % 100) if item.year < 100 else item for item in stamps
    ]


def _settle_decimals(stamps: list[Stamp]) -> list[Stamp]:
    """1995.25 is a quarter of the way through the year; 1995.2 and 1995.02 are its second part."""
    decimals = [item for item in stamps if item.kind == "decimal"]
    if not decimals:
        return stamps
    for per_year, kind in ((4, "quarter"), (12, "month")):
        shares = np.array([item.first / 10**item.second * per_year for item in decimals])
        whole = np.abs(shares - shares.round()).max() < 0.045 and shares.max() < per_year - 0.5
        if whole and (per_year == 4 or len(set(shares.round())) > 2):
            return [_from_fraction(item, per_year, kind) for item in stamps]
    padded = any(item.second == 2 and item.first < 10 for item in decimals)  # then 1995.1 is 1995.10
    zeros = all(item.second > 1 and item.first % 10 ** (item.second - 1) == 0 for item in decimals)
    settled = []
    for position, item in enumerate(stamps):
        if item.kind == "decimal":
            part = item.first * 10 if padded and item.second == 1 else item.first
            part = item.first // 10 ** (item.second - 1) if zeros and len(decimals) > 1 else part
            if not 1 <= part <= 12:
                raise DateError("this is neither a quarter nor a month", position)
            item = Stamp("part", item.year, part)
        settled.append(item)
    return settled


def _from_fraction(item: Stamp, per_year: int, kind: str) -> Stamp:
    if item.kind == "year":
        return Stamp(kind, item.year)
    if item.kind == "decimal":
        return Stamp(kind, item.year, 1 + round(item.first / 10**item.second * per_year))
    return item


def _settle_parts(stamps: list[Stamp], frequency: str | None) -> list[Stamp]:
    """1995:1 is a quarter unless the column counts past 4. So is 1995-01, if every year stops at 04."""
    parts = [item for item in stamps if item.kind in ("part", "iso month")]
    numbers = {item.first for item in parts}
    iso = any(item.kind == "iso month" for item in parts)
    quarters = max(numbers, default=5) <= 4 and frequency != "M"
    if iso:
        quarters = quarters and len(numbers) == 4 and len({item.year for item in parts}) > 1
    kind = "quarter" if quarters else "iso month"
    return [item._replace(kind=kind) if item.kind in ("part", "iso month") else item for item in stamps]


def _settle_days(stamps: list[Stamp], dayfirst: bool | None) -> list[Stamp]:
    """01/04/1995 takes the order in which every date exists and the dates are months or more apart."""
    open_positions = [position for position, item in enumerate(stamps) if item.kind == "day or month"]
    if not open_positions:
        return stamps
    readings = [
        [_as_day(item, order) for item in stamps] for order in (True, False) if dayfirst in (None, order)
    ]
    faults = [
        [at for at, item in enumerate(days) if item.kind == "day" and not is_day(*item[1:4])]
        for days in readings
    ]
    possible = [days for days, fault in zip(readings, faults, strict=True) if not fault]
    if not possible:
        raise DateError(
            "day and month are not in the same order as in the other dates", min(faults, key=len)[0]
        )
    if len(possible) == 1 or possible[0] == possible[1]:
        return possible[0]
    codes = [
        _spacing(np.array([_first_day(item) for item in days], dtype="datetime64[D]")) for days in possible
    ]
    if codes == ["Y", "Y"]:
        return possible[0]
    if codes.count("D") == 1:
        spaced = possible[1 - codes.index("D")]
        if len({item.second for item in spaced if item.kind == "day"}) == 1:
            return spaced
    raise DateError(
        "day and month could be in either order. Set `dayfirst` to true or false", open_positions[0]
    )


def _as_day(item: Stamp, dayfirst: bool) -> Stamp:
    if item.kind != "day or month":
        return item
    return Stamp("day", item.year, item.second, item.first) if dayfirst else item._replace(kind="day")
