"""A decomposition as it is asked for: of what, by what, in which groups, since when and for which dates."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from qpm.analysis.forecasting.calendar import summary_weights
from qpm.analysis.history.decomposition import columns as made
from qpm.analysis.history.decomposition.groups import Groups, group_members, named_groups
from qpm.analysis.history.decomposition.story import Story
from qpm.analysis.history.decomposition.terms import (
    CONSTANT,
    equation_terms,
    find_equation,
    linear_formula,
    solved_for,
    term_groups,
    term_name,
)
from qpm.analysis.judgment.entry import position
from qpm.data.dates import position_label
from qpm.errors import InputError
from qpm.language.model import Model

By = Literal["shock", "series", "equation"]
Per = Literal["period", "year", "year_end"]


class Table(NamedTuple):
    """`values` is (rows, columns, draws)."""

    values: np.ndarray
    index: pd.Index
    columns: list[str]


@dataclass(frozen=True)
class Request:
    """The arguments of `decompose`."""

    variable: str
    groups: Groups = None
    by: By = "shock"
    equation: str | int | None = None
    since: str | int | None = None
    per: Per = "period"

    def __post_init__(self) -> None:
        if self.by not in ("shock", "series", "equation"):
            raise InputError(f"by should be 'shock', 'series' or 'equation', not {self.by!r}.")
        if self.per not in ("period", "year", "year_end"):
            raise InputError(f"per should be 'period', 'year' or 'year_end', not {self.per!r}.")
        if self.equation is not None and self.by != "equation":
            raise InputError("`equation` goes with by='equation'.")
        if self.by == "equation" and self.groups and not isinstance(self.groups, Mapping):
            raise InputError("""Give the groups of an equation's terms like {"Inertia": ["pi(-1)"]}.""")

    def check(self, model: Model, index: pd.Index | None = None) -> None:
        """Refuse what is wrong whatever the values of the parameters and, given their `index`, of the data."""
        if index is not None:
            self._weights(index, 0)
        if self.by == "equation":
            terms = equation_terms(model, self.variable, find_equation(model, self.variable, self.equation))
            self._members(model, [*map(term_name, terms), CONSTANT])
        else:
            linear_formula(self.variable, model, check_values=False)
            self._members(model, list(model.shocks if self.by == "shock" else model.observables))

    def table(self, story: Story) -> Table:
        """The decomposition of each of the story's draws."""
        weights, base_row = self._weights(story.index, story.first)
        columns = self._columns(story, base_row)
        members = self._members(story.solution.model, list(columns))
        empty = np.zeros((story.last, story.draws))
        values = np.stack(
            [sum((columns[name] for name in names), empty) for names in members.values()], axis=1
        )
        # A row is missing only if it rests on a period that is.
        weighted = np.tensordot(weights.to_numpy(), np.nan_to_num(values), axes=1)
        weighted[weights.to_numpy()[:, np.isnan(values).any(axis=(1, 2))].any(axis=1)] = np.nan
        return Table(weighted, weights.index, list(members))

    def _columns(self, story: Story, base_row: int | None) -> made.Columns:
        model = story.solution.model
        row = find_equation(model, self.variable, self.equation) if self.by == "equation" else None
        formula = linear_formula(self.variable, model)
        if row is not None:
            columns = made.by_equation(story, self.variable, solved_for(model, self.variable, row))
        elif self.by == "series":
            columns = made.by_series(story, formula)
        elif base_row is None:
            columns = made.by_shock(story, formula)
        else:
            columns = made.change_by_shock(story, formula, base_row)
        return columns | made.measurement_errors(story, formula)

    def _members(self, model: Model, columns: list[str]) -> dict[str, list[str]]:
        if self.by != "equation":
            members = model.shocks if self.by == "shock" else model.observables
            return group_members(columns, model, self.groups, members)
        if not self.groups:
            return group_members(columns, model, None, [])
        terms = columns[: columns.index(CONSTANT)]
        groups = term_groups(named_groups(model, self.groups), [*terms, CONSTANT])
        has_constant = any(CONSTANT in names for names in groups.values())
        return group_members(columns, model, groups, [*terms, *[CONSTANT] * has_constant])

    def _weights(self, index: pd.Index, first: int) -> tuple[pd.DataFrame, int | None]:
        """Weights (rows, periods) that make each row of the table, and the last period of `since`."""
        if self.since is None:
            return self._rows(index, first), None
        row = position(index, position_label(index, self.since, edge="end")) if len(index) else -1
        if not 0 <= row < len(index) - 1:
            span = f"from {index[0]} to {index[-1] - 1}" if len(index) > 1 else "before the last period"
            raise InputError(f"`since` should be a date {span}, not {self.since}.")
        weights, base = self._rows(index, max(first, row + 1)), np.eye(len(index))[row]
        if self.per == "year" and re.fullmatch(r"\d{4}Y?", str(self.since)):
            years = summary_weights(index, 0, "year")
            if index[row].year not in years.index:
                raise InputError(f"`since` is {self.since}, but the data do not cover that year.")
            base = years.loc[index[row].year].to_numpy()
        return weights - base, row

    def _rows(self, index: pd.Index, first: int) -> pd.DataFrame:
        weights = summary_weights(index, first, self.per)
        if self.per != "period" and not len(weights):
            raise InputError(f"No calendar year ends between {index[first:].min()} and {index.max()}.")
        return weights
