"""Reporting formulas on many paths at once.

They have the grammar of the data's formulas. A value is an array (periods, paths), where 1 stands for all.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from lark import Tree

from qpm.analysis.judgment.entry import position
from qpm.data.dates import periods_per_year, position_label
from qpm.data.formulas.grammar import name_of, parse_formula
from qpm.errors import InputError, suggestion

Lookup = Callable[[str], np.ndarray]
_OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide}
_MOST_LAGS = 10_000


@dataclass(frozen=True)
class Functions:
    """What a formula may call, on the periods of `index`, of which the first `origin` are history."""

    index: pd.Index
    origin: int

    def log(self, x: np.ndarray) -> np.ndarray:
        return np.log(x)

    ln = log

    def exp(self, x: np.ndarray) -> np.ndarray:
        return np.exp(x)

    def sqrt(self, x: np.ndarray) -> np.ndarray:
        return np.sqrt(x)

    def abs(self, x: np.ndarray) -> np.ndarray:
        return np.abs(x)

    def min(self, x: np.ndarray, *others: np.ndarray) -> np.ndarray:
        return reduce(np.minimum, others, x)

    def max(self, x: np.ndarray, *others: np.ndarray) -> np.ndarray:
        return reduce(np.maximum, others, x)

    def lag(self, x: np.ndarray, periods: Any = 1) -> np.ndarray:
        x, count = self._series(x), _whole(periods)
        rows = np.arange(len(x)) - count
        return np.where(((rows >= 0) & (rows < len(x)))[:, None], x[rows % len(x)], np.nan)

    def diff(self, x: np.ndarray, periods: Any = 1) -> np.ndarray:
        return x - self.lag(x, _whole(periods, lowest=1))

    def dlog(self, x: np.ndarray, periods: Any = 1) -> np.ndarray:
        return self.diff(np.log(x), periods)

    def growth(self, x: np.ndarray, periods: Any = 1) -> np.ndarray:
        return 100 * self._per_year * self.dlog(x, periods) / periods

    def pct(self, x: np.ndarray, periods: Any = 1) -> np.ndarray:
        return 100 * self._per_year * (x / self.lag(x, _whole(periods, lowest=1)) - 1) / periods

    def yoy(self, x: np.ndarray) -> np.ndarray:
        return self.pct(x, self._per_year)

    def movsum(self, x: np.ndarray, periods: Any) -> np.ndarray:
        count = min(_whole(periods, lowest=1), len(self.index) + 1)
        return reduce(np.add, (self.lag(x, lag) for lag in range(count)))

    def movavg(self, x: np.ndarray, periods: Any) -> np.ndarray:
        return self.movsum(x, periods) / periods

    def cumsum(self, x: np.ndarray) -> np.ndarray:
        begun = np.maximum.accumulate(np.isfinite(x := self._series(x)), axis=0)
        return np.where(begun, np.cumsum(np.where(begun, x, 0.0), axis=0), np.nan)

    def hold(self, x: np.ndarray) -> np.ndarray:
        x = self._series(x)
        latest = np.maximum.accumulate(np.isfinite(x) * np.arange(len(x))[:, None], axis=0)
        return np.take_along_axis(x, latest, axis=0)

    def fill(self, x: np.ndarray, *others: np.ndarray) -> np.ndarray:
        return reduce(lambda first, other: np.where(np.isnan(first), other, first), others, x)

    def level(self, rate: np.ndarray, anchor: Any = None, date: str | None = None) -> np.ndarray:
        """The level whose annualised log growth, in percent, is `rate`.

        It continues a series from its last datum in history; or it equals a number, 100 unless given, on a `date`
        or else in history's last period.
        """
        steps = self._series(rate) / (100 * self._per_year)
        anchor = np.full((1, 1), 100.0) if anchor is None else anchor
        if len(anchor) == 1:
            base, value = self.origin - 1 if date is None else self._row(date), anchor[0]
            # Back from the base, each period's level lacks the growth of the periods after it.
            behind = np.cumsum(steps[1 : base + 1][::-1], axis=0)[::-1]
            past = value * np.exp(-np.vstack([behind, np.zeros(steps.shape[1])]))[: base + 1]
        else:
            known = np.flatnonzero(np.isfinite(anchor[: self.origin]).all(axis=1))
            if not len(known) or date is not None:
                raise InputError(
                    "`level` continues a series that has a value before the forecast, and then takes no date."
                )
            base, value = known[-1], anchor[known[-1]]
            past = anchor[: base + 1]
        later = value * np.exp(np.cumsum(steps[base + 1 :], axis=0))
        return np.vstack([np.broadcast_to(past, (len(past), later.shape[1])), later])

    def _row(self, date: object) -> int:
        if not isinstance(date, str):
            raise InputError("a date goes between quotes, as in level(pi, 100, '2019Q4').")
        row = position(self.index, position_label(self.index, date))
        if not -1 <= row < len(self.index):
            raise InputError(
                f"{date} is outside the path, which runs from {self.index[0]} to {self.index[-1]}."
            )
        return row

    def _series(self, x: np.ndarray) -> np.ndarray:
        return np.broadcast_to(x, (len(self.index), x.shape[1]))

    @property
    def _per_year(self) -> int:
        if not isinstance(self.index, pd.PeriodIndex):
            raise InputError("an annual rate needs dates, and the data have none.")
        return periods_per_year(self.index)


FUNCTIONS = tuple(name for name, member in vars(Functions).items() if callable(member) and name[0] != "_")


def _whole(value: Any, lowest: int = -_MOST_LAGS) -> int:
    if np.size(value) != 1 or not float(np.ravel(value)[0]).is_integer():
        raise InputError("a number of periods should be a whole number.")
    count = int(np.ravel(value)[0])
    if not lowest <= count <= _MOST_LAGS:
        raise InputError(f"a number of periods should be from {lowest:,} to {_MOST_LAGS:,}, not {count}.")
    return count


def names_in(formula: str, series: Collection[str]) -> tuple[list[str], list[str]]:
    """The names whose values a formula uses, and those of the data that it continues with `level`."""
    used: list[str] = []
    anchors: list[str] = []

    def visit(node: Tree, into: list[str]) -> None:
        parts = [child for child in node.children if isinstance(child, Tree)]
        if node.data == "name" or (node.data == "call" and _is_shift(node, series)):
            into.append(name_of(node))
            return
        is_level = node.data == "call" and name_of(node) == "level"
        for place, part in enumerate(parts):
            visit(part, anchors if is_level and place else into)

    visit(parse_formula(formula), used)
    return list(dict.fromkeys(used)), list(dict.fromkeys(anchors))


def _is_shift(call: Tree, series: Collection[str]) -> bool:
    """Whether a call is like x(-1) or x(ss), and no function's."""
    name, arguments = name_of(call), call.children[1:]
    if len(arguments) != 1:
        return False
    only: Any = arguments[0]
    number = only.children[-1] if only.data == "signed" else only
    fits = number.data == "number" or (only.data == "name" and name_of(only) == "ss")
    return fits and (name in series or name not in FUNCTIONS)


@dataclass(frozen=True)
class Evaluator:
    """Walks a formula. `value`, `datum` and `steady` look a name up: as usual, in the data first, and at rest."""

    functions: Functions
    series: Collection[str]
    value: Lookup
    datum: Lookup
    steady: Lookup

    def compute(self, formula: str) -> np.ndarray:
        """(periods, paths); NaN where the formula is not defined."""
        with np.errstate(all="ignore"):
            values = self._walk(parse_formula(formula), self.value)
        values = np.where(np.isfinite(values), values, np.nan)
        return np.broadcast_to(values, (len(self.functions.index), values.shape[1]))

    def _walk(self, node: Tree, lookup: Lookup) -> np.ndarray:
        first: Any = node.children[0]
        rest: list[Any] = node.children[1:]
        if node.data == "text":
            raise InputError(f"{first} is text. Write a series' name bare, or between backticks.")
        if node.data == "name":
            return lookup(name_of(node))
        if node.data == "number":
            return np.full((1, 1), float(first))
        if node.data == "call":
            return self._call(node, lookup)
        if node.data == "signed":
            return self._walk(rest[0], lookup) * (-1 if first == "-" else 1)
        if node.data == "power":
            base, exponent = self._walk(first, lookup), self._walk(rest[0], lookup)
            return base**exponent + 0 * base + 0 * exponent  # NaN^0 and 1^NaN stay missing
        value = self._walk(first, lookup)
        for sign, part in zip(rest[::2], rest[1::2], strict=True):
            value = _OPERATORS[sign.value](value, self._walk(part, lookup))
        return value

    def _call(self, node: Tree, lookup: Lookup) -> np.ndarray:
        name = name_of(node)
        parts: list[Any] = node.children[1:]
        if _is_shift(node, self.series):
            if parts[0].data == "name":
                return self.steady(name)
            return self.functions.lag(lookup(name), -self._walk(parts[0], lookup))
        if name not in FUNCTIONS:
            raise InputError(
                f"there is no function '{name}' for results.{suggestion(name, FUNCTIONS)} "
                "What works on the data alone, such as sa, belongs among the data's formulas."
            )
        function = getattr(self.functions, name)
        if name == "level":
            dates = [part.children[0][1:-1] for part in parts[2:] if part.data == "text"]
            numbers = parts[: len(parts) - len(dates)]
            values = [
                *(self._walk(part, self.datum if place else lookup) for place, part in enumerate(numbers)),
                *dates,
            ]
        else:
            values = [self._walk(part, lookup) for part in parts]
        try:
            inspect.signature(function).bind(*values)
        except TypeError:
            usage = ", ".join(inspect.signature(function).parameters)
            raise InputError(f"{name} takes ({usage}), and was given {len(values)} arguments.") from None
        return np.asarray(function(*values))
