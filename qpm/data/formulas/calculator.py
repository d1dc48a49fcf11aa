"""The value of a formula or schedule, given named series."""

import inspect
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from lark import Tree

from qpm.data.dates import position_label
from qpm.data.formulas.bank import Bank, code_of, conversion_advice
from qpm.data.formulas.functions import FUNCTIONS, MAX_PERIODS, Value, per_head, refuse
from qpm.data.formulas.grammar import name_of, parse_formula
from qpm.data.hp_filter import Conditions
from qpm.errors import DataError, InputError, suggestion

Formula = str | Mapping[str, float]
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_WANTED: dict[object, str] = {
    str: "text in quotes",
    int: f"a whole number up to {MAX_PERIODS:,}",
    float: "a number",
}


@dataclass(frozen=True)
class Calculator:
    """Walks a formula's tree. Whatever would give an infinite or undefined value is an error with its date."""

    bank: Bank

    def compute(self, name: str, formula: Formula) -> pd.Series:
        try:
            with np.errstate(all="ignore"):
                if isinstance(formula, Mapping):
                    return self._schedule(formula).rename(name)
                return self._as_series(self._number(parse_formula(str(formula)))).rename(name)
        except InputError as failure:
            written = name if name == formula or not isinstance(formula, str) else f"{name} = {formula}"
            raise DataError(f"In {written[:200]}: {failure}") from None

    def _schedule(self, steps: Mapping[str, float]) -> pd.Series:
        index = self.bank.calendar()
        refuse(not steps, "the schedule is empty")
        refuse(not all(isinstance(value, Real) for value in steps.values()), "a schedule holds numbers only")
        starts = {position_label(index, date, edge="start"): value for date, value in steps.items()}
        refuse(len(starts) < len(steps), "two dates of the schedule start in the same period")
        return pd.Series(starts, dtype=float).sort_index().reindex(index, method="ffill")

    def _as_series(self, value: Value) -> pd.Series:
        return value if isinstance(value, pd.Series) else pd.Series(value, self.bank.calendar())

    def _number(self, node: Tree) -> Value:
        value = self._value(node)
        if isinstance(value, str):
            raise DataError(f"'{value}' is text. Write a series' name bare, or between backticks.")
        return value

    def _value(self, node: Tree) -> Value | str:
        first: Any = node.children[0]
        rest: list[Any] = node.children[1:]
        if node.data == "text":
            return first.value[1:-1]
        if node.data == "name":
            return self.bank.lookup(name_of(node))
        if node.data == "number":
            return self._apply(np.float64, first.value)
        if node.data == "call":
            return self._call(name_of(node), rest)
        if node.data == "signed":
            return self._number(rest[0]) * (-1 if first == "-" else 1)
        if node.data == "power":
            base, exponent = self._number(first), self._number(rest[0])
            return self._apply(_power, base, exponent)
        value = self._number(first)
        for sign, term in zip(rest[::2], rest[1::2], strict=True):
            value = self._apply(_divide if sign == "/" else _OPERATORS[sign.value], value, self._number(term))
        return value

    def _call(self, name: str, nodes: list[Tree]) -> Value:
        values = [self._argument(node) for node in nodes if node.data != "keyword"]
        keywords = {
            name_of(node): self._argument(node.children[1]) for node in nodes if node.data == "keyword"
        }
        shifted = len(nodes) == len(values) == 1 and isinstance(values[0], float)
        if shifted and (name in self.bank.names or name not in FUNCTIONS):
            return self.bank.lookup(name).shift(-self._coerce(name, values[0], int))
        if name not in FUNCTIONS:
            raise DataError(f"there is no function '{name}'.{suggestion(name, FUNCTIONS)}")
        refuse(len(values) + len(keywords) < len(nodes), f"{name} is given an argument twice")
        signature = inspect.signature(FUNCTIONS[name])
        try:
            bound = signature.bind(*values, **keywords)
        except TypeError:
            given = " and ".join([f"{len(values)} arguments", *keywords])
            raise DataError(
                f"{name} takes ({', '.join(signature.parameters)}), and was given {given}."
            ) from None
        arguments = []
        for key, parameter in signature.parameters.items():
            if key in bound.arguments:
                several = parameter.kind is parameter.VAR_POSITIONAL
                items = bound.arguments[key] if several else [bound.arguments[key]]
                arguments += [self._coerce(name, item, parameter.annotation) for item in items]
            elif parameter.default is not parameter.empty:
                arguments.append(parameter.default)
        return self._apply(FUNCTIONS[name], *arguments)

    def _argument(self, node: Any) -> Value | str | dict[str, float]:
        """Besides a value, this may be {'2019Q4': 0.5}, where a series stands for its value at that date."""
        if node.data != "dated":
            return self._value(node)
        dated = {}
        for text, term in zip(node.children[::2], node.children[1::2], strict=True):
            date, value = text.value[1:-1], self._number(term)
            refuse(date in dated, f"{date} is given twice")
            dated[date] = (
                value.get(position_label(value.index, date)) if isinstance(value, pd.Series) else value
            )
            refuse(pd.isna(dated[date]), f"a series has no value in {date}")
        return dated

    def _coerce(self, function: str, value: Any, kind: object) -> Any:
        if kind is Conditions and not isinstance(value, str):
            return value if isinstance(value, dict) else self._as_series(value)
        refuse(isinstance(value, dict), f"{function} takes no values by date there")
        if kind is str and not isinstance(value, pd.Series):
            return value if isinstance(value, str) else f"{value:g}"
        if kind is int and isinstance(value, float) and value.is_integer() and abs(value) <= MAX_PERIODS:
            return int(value)
        if kind is float and isinstance(value, float):
            return value
        if kind in (pd.Series, Value) and not isinstance(value, str):
            return self._as_series(value) if kind is pd.Series else value
        given = "a series" if isinstance(value, pd.Series) else f"'{value}'"
        raise DataError(f"{function} needs {_WANTED.get(kind, 'a series')} where it was given {given}.")

    def _apply(self, function: Callable[..., Value], *values: Any) -> Value:
        codes = list(dict.fromkeys(code_of(value) for value in values if isinstance(value, pd.Series)))
        if len(codes) > 1 and function is not per_head:
            wanted, other = sorted(codes, key=lambda code: code != self.bank.code)[:2]
            raise DataError(f"one of the series is {conversion_advice(other, wanted)}")
        result = function(*values)
        refuse(np.isinf(result), "the result is infinite")
        if isinstance(result, pd.Series):
            return result.reindex(self.bank.calendar(code_of(result)))
        refuse(np.isnan(result), "the result is not a number")
        return np.float64(result)


def _divide(top: Value, bottom: Value) -> Value:
    refuse((bottom == 0) & pd.notna(top), "there is a division by zero")
    return top / bottom


def _power(base: Value, exponent: Value) -> Value:
    refuse((base < 0) & (exponent % 1 > 0), "a negative value is raised to a fraction")
    return base**exponent + 0 * base + 0 * exponent  # NaN^0 and 1^NaN stay missing
