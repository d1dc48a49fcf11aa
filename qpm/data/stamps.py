"""What one cell says about a date, before the rest of its column is known."""

import datetime as dt
import re
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

import pandas as pd


class Stamp(NamedTuple):
    """A date as written.

    | kind | example | first | second |
    | --- | --- | --- | --- |
    | "year" | 1995 | | |
    | "quarter" | 1995Q1 | quarter | |
    | "month" | 1995M01 | month | |
    | "named month" | Jan-95, which may stand for its quarter | month | |
    | "iso month" | 1995-01 | month | |
    | "part" | 1995:1, a quarter or a month | the part | |
    | "decimal" | 1995.1 or 1995.25 | the digits as a whole number | how many digits |
    | "day" | 1995-03-31 | month | day |
    | "day or month" | 01/04/1995 | first number | second number |

    A year below 100 was written with two digits. `clock` is "UTC" or "unzoned" for a time that may be
    the midnight of the next day somewhere east of Greenwich.
    """

    kind: str
    year: int
    first: int = 1
    second: int = 1
    clock: str = ""


_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "ינואר פברואר מרץ אפריל מאי יוני יולי אוגוסט ספטמבר אוקטובר נובמבר דצמבר",
    "ינואר פברואר מרס",  # the other spelling of March
    "januar februar märz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
)
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "א": 1, "ב": 2, "ג": 3, "ד": 4}
_ROMAN_SPANS = {"i-iii": 1, "iv-vi": 2, "vii-ix": 3, "x-xii": 4}
_NAMED_SPANS = {"jan-mar": 1, "apr-jun": 2, "jul-sep": 3, "oct-dec": 4}
_QUARTER_NAMES = _ROMAN | _ROMAN_SPANS | _NAMED_SPANS
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u061c"))
_INVISIBLE |= dict.fromkeys(map(ord, "\u2066\u2067\u2068\u2069\ufeff\u00ad"))

_YEAR = r"(?P<year>[12]\d{3})"
_ANY_YEAR = r"'?(?P<year>[12]\d{3}|\d\d)"
_GAP = r"[-/.,:_ ]{0,3}"
_MONTH = r"(?P<name>[^\W\d_]{3,10})['׳]?"
_DAY = r"(?P<second>\d\d?)(?:st|nd|rd|th)?"
_TIME = r"(?:[t, ]+\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]m)? ?(?:z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
_QUARTER = r"(?:q|qtr|quarter|quartal|t|trim|trimestre|k|רבעון)"
_QUARTER_NAME = rf"(?:{_QUARTER} ?)?(?P<quarter>{'|'.join(_QUARTER_NAMES)})['׳]?"
_PATTERNS = [
    (kind, re.compile(pattern))
    for kind, pattern in [
        ("quarter", rf"{_ANY_YEAR}{_GAP}{_QUARTER} ?0?(?P<first>[1-4])"),
        ("day", rf"{_YEAR}[-/.](?P<first>\d\d?)[-/.](?P<second>\d\d?){_TIME}"),
        ("month", rf"{_YEAR}{_GAP}m(?P<first>\d\d?)"),
        ("iso month", rf"{_YEAR}[-/](?P<first>\d\d)"),
        ("year", rf"{_YEAR}(?:[ay]1?|[.,]0*| \[yr\d{{4}}\])?"),
        ("decimal", rf"{_YEAR}[.,](?P<first>\d{{1,15}})"),
        ("part", rf"{_YEAR}[-/: ](?P<first>\d\d?)"),
        ("quarter", rf"{_QUARTER} ?(?P<first>[1-4]){_GAP}{_ANY_YEAR}"),
        ("quarter", rf"(?P<first>[1-4])(?:st|nd|rd|th|\.)? ?{_QUARTER}{_GAP}{_ANY_YEAR}"),
        ("quarter", rf"{_YEAR}{_GAP}(?P<first>[1-4])q"),
        ("quarter", rf"{_YEAR}{_GAP}{_QUARTER_NAME}"),
        ("quarter", rf"{_QUARTER_NAME}{_GAP}{_YEAR}"),
        ("month", rf"m(?P<first>\d\d?)[-/ ]{_YEAR}"),
        ("iso month", rf"(?P<first>\d\d)[-/]{_YEAR}"),
        ("part", rf"(?P<first>\d)[-/]{_YEAR}"),
        ("day or month", rf"(?P<first>\d\d?)[-/.] ?(?P<second>\d\d?)[-/.] ?{_ANY_YEAR}{_TIME}"),
        ("named month", rf"{_MONTH}{_GAP}{_ANY_YEAR}"),
        ("named month", rf"{_YEAR}{_GAP}{_MONTH}"),
        ("day", rf"(?:[a-z]+,? )?{_DAY}{_GAP}{_MONTH}{_GAP}{_ANY_YEAR}{_TIME}"),
        ("day", rf"(?:[a-z]+,? )?{_MONTH}{_GAP}{_DAY}[-/, ]+{_ANY_YEAR}{_TIME}"),
        ("day", rf"{_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}"),
    ]
]
_COMPACT = [
    (kind, re.compile(rf"(?P<year>(?:19|20)\d\d){rest}"))
    for kind, rest in [
        ("day", r"(?P<first>\d\d)(?P<second>\d\d)"),
        ("part", r"(?P<first>\d\d)"),
        ("quarter", r"(?P<first>[1-4])"),
    ]
]
_OTHER_NUMBER = re.compile(r"(?:-\d+|\d{1,3}|\d{5,})(?:[.,]\d*)?")
_FOOTNOTE = re.compile(r" ?(\*+|[(\[][a-z][)\]]|(?<=[\d ])[pefr])$")
_LATE = re.compile(r"[t ](?P<hour>[12]\d):[03]0(?::00(?:\.0+)?)? ?(?P<utc>z|utc|gmt|\+00(?::?00)?)?$")
_EXCEL_EPOCH = dt.date(1899, 12, 30)


def tidy(text: str) -> str:
    """Return `text` without direction marks and with single plain spaces."""
    return " ".join((text if text.isascii() else text.translate(_INVISIBLE)).split())


def month_number(name: str) -> int | None:
    """The month that a name or its first letters stand for."""
    start = name.lower().rstrip(".'׳")
    found = {
        number
        for names in _MONTH_NAMES
        for number, full in enumerate(names.split(), 1)
        if len(start) >= 3 and full.startswith(start)
    }
    return found.pop() if len(found) == 1 else None


def stamp(cell: object) -> Stamp | None:
    """Read a cell as a date, or return None."""
    if isinstance(cell, pd.Period):
        cell = str(cell) if cell.freqstr in ("Y-DEC", "Q-DEC", "M", "D") else cell.end_time
    if isinstance(cell, dt.date):
        return None if cell is pd.NaT else day_stamp(cell)
    if isinstance(cell, float) and not 1500 <= cell < 2301:
        return None
    return None if isinstance(cell, str) and _OTHER_NUMBER.fullmatch(cell) else _text_stamp(_text(cell))


def day_stamp(day: dt.date) -> Stamp:
    return Stamp("day", day.year, day.month, day.day, _clock(str(day)) if getattr(day, "hour", 0) else "")


@lru_cache(maxsize=100_000)
def _text_stamp(text: str) -> Stamp | None:
    found = _match(text, _PATTERNS) or _match(_FOOTNOTE.sub("", text), _PATTERNS)
    return found._replace(clock=_clock(text)) if found else None


def _clock(text: str) -> str:
    late = _LATE.search(text)
    if late and late["utc"]:
        return "UTC"
    return "unzoned" if late and int(late["hour"]) > 12 else ""


def part_of_year(cell: object, year: int) -> Stamp | None:
    """Read a quarter or month that is written apart from its year: 1, Q1, I, M01 or Jan."""
    text = _text(cell).removesuffix(".0")
    return _text_stamp(f"{year}:{text}") if text else None


def compact_stamp(cell: object) -> Stamp | None:
    """Read 19950331, 199503 or 19951."""
    return _match(_text(cell), _COMPACT)


def serial_stamp(cell: object) -> Stamp | None:
    """Read Excel's count of days, from 1910 to 2119."""
    match = re.fullmatch(r"(\d{4,5})(?:[.,]0*)?", _text(cell))
    if not match or not 3654 <= int(match[1]) <= 80000:
        return None
    return stamp(_EXCEL_EPOCH + dt.timedelta(int(match[1])))


def _text(cell: object) -> str:
    if isinstance(cell, str):
        return tidy(cell).lower().replace("–", "-") if len(cell) < 60 else ""
    return f"{float(cell):.12g}" if isinstance(cell, Real) and cell < 1e9 and not cell < 0 else ""


def _match(text: str, patterns: list[tuple[str, re.Pattern[str]]]) -> Stamp | None:
    for kind, pattern in patterns if len(text) > 3 else ():
        if (match := pattern.fullmatch(text)) and (found := _build(kind, match.groupdict())):
            return found
    return None


def _build(kind: str, parts: dict[str, str]) -> Stamp | None:
    year, second = int(parts["year"]), int(parts.get("second", 1))
    first = month_number(parts["name"]) if "name" in parts else int(parts.get("first", 1))
    first = _QUARTER_NAMES[parts["quarter"]] if "quarter" in parts else first
    if first is None or not (year < 100 or 1500 <= year <= 2300):
        return None
    if kind == "decimal":
        return Stamp(kind, year, first, len(parts["first"]))
    if kind == "day or month":
        possible = is_day(year, first, second) or is_day(year, second, first)
    else:
        possible = is_day(year, first, second)
    return Stamp(kind, year, first, second) if possible else None


def is_day(year: int, month: int, day: int) -> bool:
    """Whether the calendar has this day."""
    try:
        dt.date(year if year > 99 else 2000 + year, month, day)
    except ValueError:
        return False
    return True
