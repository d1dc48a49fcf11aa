"""The tables of a judgment file."""

import math
from numbers import Real
from typing import Annotated, Any, cast

from pydantic import PlainValidator

from qpm.settings.table import Date, StudyTable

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


class Fix(Assumption):
    variable: str
    shocks: list[str] | None = None
    as_data: bool = False


class Shock(Assumption):
    shock: str


class Floor(Item):
    variable: str
    equation: str | None = None


class Judgment(StudyTable):
    format: int = FORMAT
    fix: list[Fix] = []
    shock: list[Shock] = []
    floor: list[Floor] = []
