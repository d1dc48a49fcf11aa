"""Series that are reported beside a model's variables, and how each makes a calendar year."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from qpm.analysis.forecasting import calendar
from qpm.analysis.forecasting.calendar import By
from qpm.analysis.forecasting.reporting.formulas import Evaluator, Functions, names_in
from qpm.analysis.forecasting.reporting.measures import Measure
from qpm.data.matching import find_name
from qpm.errors import InputError, suggestion
from qpm.solver.solution import Solution


class FormulaError(InputError):
    """The formula of the series `name` cannot be worked out, for a `reason`."""

    name: str = ""
    reason: str = ""


@contextmanager
def in_formula(name: str, formula: str) -> Iterator[None]:
    """Say which formula an error concerns."""
    try:
        yield
    except InputError as error:
        named = FormulaError(f"In the reporting series {name} = {formula[:200]}: {error}")
        named.name, named.reason = name, str(error)
        raise named from None


@dataclass(frozen=True, eq=False)
class Reporting:
    """`formulas` in their order, and the `data` that they may use besides the variables and parameters."""

    formulas: Mapping[str, str] = field(default_factory=dict)
    data: pd.DataFrame = field(default_factory=pd.DataFrame)
    long_names: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    measures: Mapping[str, Measure] = field(default_factory=dict)

    def measure(self, name: str, by: By = "calendar") -> tuple[str | None, str]:
        """The kind of year that a table `by` shows for a series, or None for periods; and of which series."""
        if by == "calendar":
            return self.measures.get(name, Measure("average", name))
        return {"year": "average", "year_end": "end"}.get(by), name

    def summary(
        self, series: Callable[[str], np.ndarray], name: str, index: pd.Index, rows: pd.Index, by: By
    ) -> np.ndarray:
        """A series on a table's `rows`, given a way to each series' values (periods of `index`, ...)."""
        kind, source = self.measure(name, by)
        return calendar.summarise(series(source), index, rows, kind)

    @cached_property
    def uses(self) -> dict[str, tuple[list[str], list[str]]]:
        """For each formula, the names that it uses and those that it continues with `level`."""
        found = {}
        for name, formula in self.formulas.items():
            with in_formula(name, formula):
                found[name] = names_in(formula, self.formulas)
        return found

    def evaluate(self, solution: Solution, values: np.ndarray, index: pd.Index, origin: int) -> np.ndarray:
        """The series (periods, formulas, paths), from the variables' `values` (periods, variables, paths)."""
        sheet = _Worksheet(self, solution, values, index, origin)
        order = list(self.formulas)
        recursive = any(set(self.uses[name][0]) & set(order[place:]) for place, name in enumerate(order))
        missing = -1
        # A formula that uses its own past gains at least one period in each sweep.
        for _ in range(len(index) * len(order) if recursive else 1):
            for name, formula in self.formulas.items():
                with in_formula(name, formula):
                    sheet.enter(name, formula)
            before, missing = missing, sum(int(np.isnan(made).sum()) for made in sheet.made.values())
            if missing == before:
                break
        series = np.empty((len(index), len(order), values.shape[2]))
        for place, name in enumerate(order):
            series[:, place] = sheet.made[name]
        return series


class _Worksheet:
    """The names that formulas can use, on one set of paths."""

    def __init__(
        self, reporting: Reporting, solution: Solution, values: np.ndarray, index: pd.Index, origin: int
    ) -> None:
        self.reporting, self.solution, self.values = reporting, solution, values
        self.index, self.origin = index, origin
        self.made: dict[str, np.ndarray] = {}
        self._seeded: set[str] = set()
        self._columns: dict[str, np.ndarray | None] = {}
        names = {*solution.model.variables, *reporting.formulas, *reporting.data.columns}
        self._evaluator = Evaluator(Functions(index, origin), names, self._value, self._datum, self._steady)

    def enter(self, name: str, formula: str) -> None:
        values = self._evaluator.compute(formula)
        if name in self._seeded:
            given = self._seed(name)
            values = np.where(np.isnan(given), values, given)
        self.made[name] = values

    def _value(self, name: str) -> np.ndarray:
        model = self.solution.model
        if name in self.reporting.formulas:
            if name not in self.made:
                self._seeded.add(name)
                self.made[name] = self._seed(name)
            return self.made[name]
        if name in model.variables:
            return self.values[:, model.variables.index(name)]
        if name in model.params:
            return np.full((1, 1), model.params[name])
        if (column := self._column(name)) is not None:
            return column
        if name in model.shocks:
            raise InputError(
                f"'{name}' is a shock. Formulas take variables, parameters and the data's series."
            )
        known = [
            *model.variables,
            *self.reporting.formulas,
            *model.parameters,
            *map(str, self.reporting.data),
        ]
        raise InputError(f"neither the model nor the data have '{name}'.{suggestion(name, known)}")

    def _datum(self, name: str) -> np.ndarray:
        column = self._column(name)
        if column is None and name in self.reporting.formulas and name not in self.made:
            raise InputError(f"the data have no series '{name}' for `level` to continue.")
        return self._value(name) if column is None else column

    def _seed(self, name: str) -> np.ndarray:
        """A series that uses its own past takes its history from the data."""
        column, seed = self._column(name), np.full((len(self.index), 1), np.nan)
        if column is not None:
            seed[: self.origin] = column[: self.origin]
        return seed

    def _column(self, name: str) -> np.ndarray | None:
        if name not in self._columns:
            data = self.reporting.data
            header = find_name(name, map(str, data.columns))
            self._columns[name] = (
                None if header is None else data[header].reindex(self.index).to_numpy()[:, None]
            )
        return self._columns[name]

    def _steady(self, name: str) -> np.ndarray:
        self.solution.index(name)
        return np.full((1, 1), self.solution.steady_state[name])
