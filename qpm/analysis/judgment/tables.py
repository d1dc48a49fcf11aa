"""The tables of a judgment file."""

import math
from numbers import Real
from typing import Annotated, Any, Literal, cast

from pydantic import Field, PlainValidator

from qpm.settings.table import Date, File, StudyTable

FORMAT = 1
LARGEST = 1e12
Numbers = float | list[float] | dict[str, float]


def _number(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{str(value)[:40]!r} should be a number, without quotes")
    if not (-LARGEST <= cast(float, value) <= LARGEST or value == -math.inf):
        raise ValueError(f"{str(value)[:40]} is not a usable number")
    return float(value)


def numbers(given: Any) -> Numbers:
    """One number, a list of them, or a table or Series of them by date."""
    if hasattr(given, "items"):
        found: Numbers = {str(date): _number(value) for date, value in given.items()}
    elif isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0:
        found = [_number(value) for value in given]
    else:
        return _number(given)
    if not found:
        raise ValueError("there are no numbers")
    return found


Values = Annotated[Any, PlainValidator(numbers)]


class Item(StudyTable):
    values: Values
    start: Date | None = None
    known: Date | None = None
    note: str = ""


class Assumption(Item):
    end: Date | None = None
    stderr: Values = 0.0
    revises: bool = False
    credibility: float = Field(default=1.0, ge=0, le=1)
    add_to: Literal["baseline", "previous"] | None = None
    year: Literal["average", "growth", "end", "each"] | None = None


class Fix(Assumption):
    variable: str
    shocks: list[str] | None = None
    as_data: bool = False


class Shock(Assumption):
    shock: str


class Floor(Item):
    variable: str
    equation: str | None = None


class Outside(StudyTable):
    """A data file that holds someone else's forecast."""

    file: File | None = None
    data: Any = None  # a DataFrame in place of the file
    sheet: str | int | None = None
    series: dict[str, str] = {}
    start: Date | None = None
    end: Date | None = None
    shocks: list[str] | None = None
    known: Date | None = None
    credibility: float = Field(default=1.0, ge=0, le=1)
    stderr: float = Field(default=0.0, ge=0)
    note: str = ""


class JudgmentFile(StudyTable):
    file: File
    sheet: str | None = None


class Judgment(StudyTable):
    format: int = FORMAT
    fix: list[Fix] = []
    shock: list[Shock] = []
    floor: list[Floor] = []
    outside: list[Outside] = []
