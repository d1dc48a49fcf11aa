"""The price index by component: monthly changes, weights by year, and the core as what remains."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from qpm.errors import DataError, InputError, suggestion
from qpm.nearterm.cpi.system import CORE, Component, CpiSystem
from qpm.notices import notify

FEWEST_MONTHS = 36


@dataclass(frozen=True, eq=False)
class Basket:
    """Unadjusted changes in percent a month. Weights are shares, and sum(weights * changes) = headline."""

    headline: pd.Series
    changes: pd.DataFrame
    weights: pd.DataFrame


def matching(patterns: Sequence[str], columns: Iterable[str]) -> list[str]:
    """The columns that these names or patterns stand for; none if one of them finds nothing."""
    columns = sorted(columns)
    found = [
        [pattern] if pattern in columns else [name for name in columns if fnmatchcase(name, pattern)]
        for pattern in patterns
    ]
    return [name for names in found for name in names] if all(found) else []


def price_changes(data: pd.DataFrame, column: str) -> pd.Series:
    """The percent change of a price index on the month before."""
    if column not in data:
        raise DataError(f"The monthly data have no column '{column}'.{suggestion(column, data)}")
    prices = data[column].to_numpy(dtype=float)
    for row in np.flatnonzero(prices <= 0):
        raise DataError(
            f"'{column}' is {prices[row]:g} in {data.index[row]}. It should be a price index, not a change."
        )
    return pd.Series(100 * (prices / np.r_[np.nan, prices[:-1]] - 1), data.index, name=column)


def build_basket(system: CpiSystem, origin: pd.Period) -> Basket:
    """The basket up to `origin`, from the first month after which no price is missing."""
    data = system.data.loc[:origin]
    headline = price_changes(data, system.headline)
    changes, weights = pd.DataFrame(index=data.index), pd.DataFrame(index=data.index)
    for name, component in system.components.items():
        parts = matching(component.prices, data)
        shares = _shares(system, name, component, parts, data.index)
        total = shares.sum(axis=1)
        moves = np.column_stack([price_changes(data, part) for part in parts])
        changes[name], weights[name] = (shares * moves).sum(axis=1) / total, total
    rest = 1 - weights.sum(axis=1, skipna=False)
    if (rest <= 0).any():
        month = rest.index[rest <= 0][0]
        raise InputError(
            f"The components' weights in {month.year} sum to {(1 - rest[month]) * system.weights_total:g} of "
            f"{system.weights_total:g}, which leaves nothing for the core. Is `weights_total` right?"
        )
    changes.insert(0, CORE, (headline - (weights * changes).sum(axis=1, skipna=False)) / rest)
    weights.insert(0, CORE, rest)
    whole = _unbroken_end(changes, origin)
    return Basket(headline, changes.loc[whole:], weights.loc[whole:])


def _unbroken_end(changes: pd.DataFrame, origin: pd.Period) -> pd.Period:
    start = changes.index[changes[CORE].isna()][-1] + 1  # the very first month has no change
    lacking = [name for name in changes.columns[1:] if np.isnan(changes.loc[start - 1, name])]
    gap = f"the change in {', '.join(lacking) or 'the headline index'}, or its weight, is not known for {start - 1}"
    if (origin - start).n + 1 < FEWEST_MONTHS:
        raise DataError(
            f"A forecast from {origin} needs three unbroken years of prices and weights, but {gap}."
        )
    if changes[CORE].first_valid_index() < start:
        notify(f"Only the prices from {start} on are used, because {gap}.")
    return start


def _shares(
    system: CpiSystem, name: str, component: Component, parts: Sequence[str], months: pd.PeriodIndex
) -> np.ndarray:
    """(months, parts). A year's weights hold until the next that are given, and never before their year."""
    yearly = _yearly_weights(system, name, component, months[0].year)
    if yearly.shape[1] != len(parts):
        raise InputError(
            f"The component '{name}' has {len(parts)} price series ({', '.join(parts)}) but "
            f"{yearly.shape[1]} weights. Give one column of weights for each, in the same order."
        )
    if (yearly < 0).any(axis=None) or (yearly.sum(axis=1, skipna=False) == 0).any():
        raise InputError(f"The weight of the component '{name}' must be positive in every year.")
    held = yearly.sort_index().ffill().reindex(months.year, method="ffill")
    return held.to_numpy(dtype=float) / system.weights_total


def _yearly_weights(system: CpiSystem, name: str, component: Component, first_year: int) -> pd.DataFrame:
    given = [component.weights] if isinstance(component.weights, str) else component.weights
    if isinstance(given, int | float):
        return pd.DataFrame([given], index=[first_year])
    if isinstance(given, dict):
        if not given or not all(str(year).isdecimal() for year in given):
            raise InputError(f"Write the weights of '{name}' by year, like {{ 2020 = 24.5, 2021 = 24.7 }}.")
        return pd.DataFrame(list(given.values()), index=[int(year) for year in given])
    if system.weights is None:
        raise InputError(f"The weights of '{name}' name columns, but there is no file of `weights`.")
    columns = matching(given, system.weights)
    if not columns:
        lacking = next(pattern for pattern in given if not matching([pattern], system.weights))
        raise DataError(
            f"The file of weights has no column '{lacking}' for the component '{name}'."
            f"{suggestion(lacking, system.weights)}"
        )
    return system.weights[columns].set_axis(system.weights.index.year)
